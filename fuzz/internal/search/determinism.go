package search

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/baton/baton/fuzz/internal/story"
	"github.com/baton/baton/internal/sanitize"
)

// checksDeterminism reports whether a search's nth run, counting from 0, is made twice. A
// scenario that ranges over a small map usually gets the same order twice by chance, so a single
// check would not be enough.
func checksDeterminism(n int) bool { return n < 16 || n%32 == 0 }

// Differ reports whether two runs of the same choices took different steps or ended differently.
// Both must have kept their records.
func Differ(a, b *Result) bool {
	if (a.Failure == nil) != (b.Failure == nil) {
		return true
	}
	if a.Failure != nil && a.Failure.Signature.Site != b.Failure.Signature.Site {
		return true
	}
	return a.Record.CommonPrefix(&b.Record) < max(len(a.Record.Steps), len(b.Record.Steps))
}

// findMismatch repeats a run up to limit times, and returns the first repetition that differs from
// it, or nil. It gives up sooner if the runs are long or slow. It narrates the repetitions if the
// original was narrated.
func findMismatch(runner Runner, original *Result, limit int) *Result {
	const (
		maxSteps = 50_000
		maxTime  = time.Second
	)
	began := time.Now()
	for made := range limit {
		if made*len(original.Record.Steps) > maxSteps || time.Since(began) >= maxTime {
			break
		}
		plan := original.RepeatPlan()
		plan.Narrate = original.Narrated
		repeated := RunOne(runner, plan)
		if Differ(original, repeated) {
			return repeated
		}
	}
	return nil
}

// explainMismatch returns an error that shows where two runs of the same choices first differ. It
// also returns the last source position that either reached by then.
func explainMismatch(runner Runner, a, b *Result) (position string, err error) {
	failure := cmp.Or(a.Failure, b.Failure)

	// Only a narrated run has source positions, so try to get the mismatch again with a narrator.
	const attempts = 200
	narrated := RunOne(runner, a.RepeatPlan().withNarration(0))
	if !narrated.unrepeatable() {
		if mismatch := findMismatch(runner, narrated, attempts); mismatch != nil {
			a = narrated
			b = mismatch
		}
	}

	var text strings.Builder
	step := a.Record.CommonPrefix(&b.Record)
	fmt.Fprintf(&text, ": two runs with the same choices differ at step %d", step+1)
	if step > 0 {
		fmt.Fprintf(&text, "\n  the step before: %s", describeStep(a, step-1))
	}
	fmt.Fprintf(&text, "\n  one run:         %s", describeStep(a, step))
	fmt.Fprintf(&text, "\n  the other:       %s", describeStep(b, step))
	text.WriteString("\nLook for iteration over a map, the wall clock, random numbers that are not the Sim's, " +
		"goroutines, and state that outlives a run, such as a counter that names tasks.")
	for _, s := range a.Record.Steps[:min(step+1, len(a.Record.Steps))] {
		position = cmp.Or(s.Position, position)
	}
	if failure != nil {
		return position, fmt.Errorf("%w%s\nA run failed with: %w", ErrNondeterministic, text.String(), failure.Err)
	}
	return position, fmt.Errorf("%w%s", ErrNondeterministic, text.String())
}

// describeStep says what a run did at the given step, or how it ended if it had no such step.
func describeStep(result *Result, step int) string {
	const maxErrorBytes = 200
	switch {
	case step < len(result.Record.Steps):
		return story.DescribeStep(&result.Record, step)
	case result.Failure == nil:
		return "ends, and passes"
	}
	return "ends, and fails: " + sanitize.Clip(sanitize.Text(fmt.Sprint(result.Failure.Err)), maxErrorBytes)
}
