package fuzz

import (
	"fmt"
	"strings"
	"time"

	"github.com/baton/baton/internal/sanitize"
)

// audits reports whether a search's nth run, from 0, is made twice. A small map is
// iterated in the same order more often than not, so one check would not do.
func audits(n int) bool { return n < 16 || n%32 == 0 }

// parting returns the number of steps that two runs have in common.
func parting(a, b []step) int {
	named := map[*actor]bool{}
	for i := range min(len(a), len(b)) {
		x, y := &a[i], &b[i]
		if x.point() != y.point() || x.op != y.op || x.object != y.object || x.width != y.width || x.time != y.time {
			return i
		}
		if task := x.actor.task; task != nil && !named[x.actor] {
			if named[x.actor] = true; task.Name() != y.actor.task.Name() {
				return i
			}
		}
	}
	return min(len(a), len(b))
}

// differ reports whether two runs of one order did different things.
func differ(a, b *result) bool {
	if a.verdict == nil || b.verdict == nil {
		if a.verdict != b.verdict {
			return true
		}
	} else if a.verdict.kind != b.verdict.kind {
		return true
	}
	return parting(a.steps, b.steps) < max(len(a.steps), len(b.steps))
}

// repeat makes res's order again, up to limit times while that is cheap, and returns
// the first run that differs from it, or nil.
func (rn *runner) repeat(res *result, limit int) *result {
	deviations, began := deviationsOf(res.steps), time.Now()
	for n := 0; n < limit && n*len(res.steps) <= 50_000 && time.Since(began) < time.Second; n++ {
		var told *narrator
		if res.told != nil {
			told = newNarrator(0)
		}
		if again := rn.follow(deviations, told); differ(res, again) {
			return again
		}
	}
	return nil
}

// explainDifference shows where two runs of one order part. It looks for a pair
// that has source lines, which only a narrated run does.
func (rn *runner) explainDifference(a, b *result) error {
	failure := a.verdict
	if failure == nil || failure.rival != nil {
		failure = b.verdict
	}
	if first := rn.follow(deviationsOf(a.steps), newNarrator(0)); !first.isFinal() {
		if again := rn.repeat(first, 200); again != nil {
			a, b = first, again
		}
	}

	var text strings.Builder
	at := parting(a.steps, b.steps)
	fmt.Fprintf(&text, ": two runs with the same choices differ at step %d", at+1)
	if at > 0 {
		fmt.Fprintf(&text, "\n  the step before: %s", a.steps[at-1].sentence())
	}
	fmt.Fprintf(&text, "\n  one run:         %s\n  the other:       %s", a.tell(at), b.tell(at))
	text.WriteString("\nLook for iteration over a map, the wall clock, random numbers that are not the Sim's, " +
		"goroutines, and state that outlives a run, such as a counter that names tasks.")
	if failure != nil {
		return fmt.Errorf("%w%s\nA run failed with: %w", ErrNondeterministic, text.String(), failure.err)
	}
	return fmt.Errorf("%w%s", ErrNondeterministic, text.String())
}

func (res *result) isFinal() bool { return res.verdict != nil && res.verdict.final }

func (res *result) tell(i int) string {
	switch {
	case i < len(res.steps):
		return res.steps[i].sentence()
	case res.verdict == nil || res.verdict.rival != nil:
		return "ends, and passes"
	}
	return "ends, and fails: " + sanitize.Clip(sanitize.Text(fmt.Sprint(res.verdict.err)), 200)
}

func (s *step) sentence() string {
	text := s.actor.name() + " " + s.action()
	if s.object != 0 {
		text += fmt.Sprint(" on object ", s.object)
	}
	if s.at != "" {
		text += " at " + sanitize.Text(s.at)
	}
	return fmt.Sprintf("%s (at %v, of %s)", text, s.time, counted(int(min(s.width, 1<<31-1)), "choice"))
}
