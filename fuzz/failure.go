package fuzz

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/baton/baton/fuzz/internal/plural"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// A Failure is a run that failed, after shrinking. Any goroutine may read it.
type Failure struct {
	Run        int    // the number of the run that found it, from 1; 0 if no search found it
	Err        error  // the error of the shrunk run
	Token      string // the token of the shrunk run, for [Replay]
	Deviations int    // the deviations of the shrunk run, including the Sim's choices that are not 0
	Unshrunk   int    // the deviations of the run that found it

	// Story describes the shrunk run, step by step, as plain text.
	Story string

	trace string // empty if there is none
}

func newFailure(finding *search.Finding) *Failure {
	return &Failure{
		Err:        finding.Err,
		Token:      finding.Token.String(),
		Deviations: len(finding.Token.Deviations),
		Unshrunk:   finding.OriginalDeviations,
		Story:      finding.Story,
		trace:      finding.Trace,
	}
}

// WriteTrace writes the recording of the shrunk run, for package trace. The recording covers up to
// 20,000 steps before the failure. WriteTrace returns an error if the run stalled or was not
// deterministic.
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
	text.WriteString(sanitize.Block(panicStack(f.Err)))
	if errtree.Is(f.Err, sched.ErrGoexit) {
		text.WriteString("If that was require or FailNow, give require the Sim, not the test's own T.\n")
	}
	if f.Story != "" {
		fmt.Fprintf(&text, "\n%s:\n%s", f.storyHeading(), f.Story)
	}
	return text.String()
}

func (f *Failure) storyHeading() string {
	switch {
	case f.Deviations == 0:
		return "It fails in the default order"
	case f.Deviations < f.Unshrunk:
		return fmt.Sprintf("The order, shrunk from %d deviations to %d, marked with >", f.Unshrunk, f.Deviations)
	}
	return fmt.Sprintf("The order has %s, marked with >", plural.Count(f.Deviations, "deviation"))
}

// panicStack returns the user's part of the stack of a panic that err wraps, or "" if it wraps
// none.
func panicStack(err error) string {
	defer func() { _ = recover() }() // An error may be a nil pointer whose Unwrap method panics.
	if panicked, ok := errors.AsType[*sched.PanicError](err); ok {
		return stacks.DropBatonAndRuntime(string(panicked.Stack))
	}
	return ""
}
