package fuzz

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// A Failure is a run that failed, after shrinking. Any goroutine may read it.
type Failure struct {
	Run        int    // the run that found it, from 1; 0 if it was not found by searching
	Err        error  // as the shrunk run gave it
	Token      string // the shrunk run, for [Replay]
	Deviations int    // from the default order, counting the Sim's choices that are not 0
	Unshrunk   int    // the deviations of the run that found it

	// Story tells the shrunk run, step by step, as plain text.
	Story string

	trace string
}

// WriteTrace writes the recording of the shrunk run, for package trace: up to 20,000
// steps before the failure. It is an error if the run stalled or was not deterministic.
func (f *Failure) WriteTrace(w io.Writer) error {
	if f.trace == "" {
		return errors.New("fuzz: this failure has no trace, since its run could not be made again")
	}
	_, err := io.WriteString(w, f.trace)
	return err
}

// String returns the error and the story, as plain text.
func (f *Failure) String() string {
	var text strings.Builder
	text.WriteString(sanitize.Block(fmt.Sprint(f.Err)) + "\n")
	if stack := panicStack(f.Err); stack != "" {
		text.WriteString(sanitize.Block(stack))
	}
	if errtree.Is(f.Err, sched.ErrGoexit) {
		text.WriteString("If that was require or FailNow, give require the Sim, not the test's own T.\n")
	}
	switch {
	case f.Story == "":
		return text.String()
	case f.Deviations == 0:
		text.WriteString("\nIt fails in the default order:\n")
	case f.Deviations < f.Unshrunk:
		fmt.Fprintf(&text, "\nThe order, shrunk from %d deviations to %d, marked with >:\n", f.Unshrunk, f.Deviations)
	default:
		fmt.Fprintf(&text, "\nThe order has %s, marked with >:\n", counted(f.Deviations, "deviation"))
	}
	return text.String() + f.Story
}

func panicStack(err error) string {
	defer func() { _ = recover() }() // err may be a nil pointer whose Unwrap panics
	if crash, ok := errors.AsType[*sched.PanicError](err); ok {
		return stacks.WithoutMachinery(string(crash.Stack))
	}
	return ""
}

// conclude makes sure of a failure, shrinks it and tells it.
func (rn *runner) conclude(found *result, run int) *Failure {
	f := rn.confirm(found)
	f.Run, f.Unshrunk = run, costOf(found).deviations
	return f
}

func (rn *runner) confirm(found *result) *Failure {
	if found.verdict.final {
		return rn.failureOf(found)
	}
	if rival := found.verdict.rival; rival != nil {
		return rn.unrepeatable(found, rival)
	}
	again := rn.follow(deviationsOf(found.steps), nil)
	if differ(found, again) {
		return rn.unrepeatable(found, again)
	}
	best := rn.shrink(found, found.verdict.sameAs(again.verdict))
	told := rn.follow(deviationsOf(best.steps), newNarrator(best.length))
	if differ(best, told) {
		return rn.unrepeatable(best, told)
	}
	// A token should fail every time, and one repeat would often miss a map's order.
	if rival := rn.repeat(best, min(40, rn.shrinkRuns)); rival != nil {
		return rn.unrepeatable(best, rival)
	}
	return rn.failureOf(told)
}

// unrepeatable is the failure of a scenario that gave res and rival for one order.
func (rn *runner) unrepeatable(res, rival *result) *Failure {
	f := rn.failureOf(res)
	f.Err, f.Story = rn.explainDifference(res, rival), ""
	return f
}

func (rn *runner) failureOf(res *result) *Failure {
	t := token{
		maxSteps: rn.maxSteps, jitter: rn.jitter, deviations: deviationsOf(res.steps),
		length: res.length, fingerprint: fingerprint(res.steps[:res.length]),
	}
	f := &Failure{Err: res.verdict.err, Token: t.String(), Deviations: len(t.deviations), Story: res.story()}
	if res.told != nil {
		f.trace = res.told.trace.String()
	}
	return f
}

// Replay makes the one run that a token stands for, and returns its error: nil if
// it passes now. The token brings its own [MaxSteps] and [Jitter], unless opts give others.
//
// If fn's steps up to the failure are no longer those that the token recorded, the run
// is no replay, and whatever it did, the error is [ErrStale]. Edits that leave tasks and
// checkpoints alone do not cause that, so nil says only that this one order passes:
// search again to trust a mend. Spaces, quotes and line breaks in the token are ignored.
// One that cannot be read gives [ErrInvalid].
func Replay(token string, fn Scenario, opts ...Option) error {
	t, err := parseToken(token)
	if err != nil {
		return invalidToken{err}
	}
	c := newConfig(append([]Option{MaxSteps(t.maxSteps), Jitter(t.jitter)}, opts...))
	if err := c.check(fn); err != nil {
		return err
	}
	rn := &runner{config: c, scenario: fn}
	defer rn.close()
	res, err := rn.replay(t, nil)
	if err == nil && res.verdict != nil {
		return res.verdict.err
	}
	return err
}

// replay returns the run that was made, even if it was not the token's.
func (rn *runner) replay(t token, told *narrator) (*result, error) {
	res := rn.follow(t.deviations, told)
	if len(res.steps) >= t.length && fingerprint(res.steps[:t.length]) == t.fingerprint {
		return res, nil
	}
	outcome := "passed"
	if res.verdict != nil {
		outcome = fmt.Sprint("failed with: ", res.verdict.err)
	}
	return res, fmt.Errorf("%w: the first %s differed from what was recorded, so the code or the options have changed, "+
		"or the scenario is not deterministic. The run that was made instead %s", ErrStale, counted(t.length, "step"), outcome)
}
