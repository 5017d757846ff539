package report

import (
	"errors"
	"fmt"
	"strings"

	"github.com/baton/baton/fuzz/internal/plural"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// A Failure is what a report shows. fuzz.Failure documents the fields.
type Failure struct {
	Err        error
	Token      string
	Deviations int
	Unshrunk   int
	Story      string
	Trace      string // empty if there is none
	Printed    string // what the run wrote to standard output and standard error, if that was kept from the user
}

// FailureOf returns what a report shows of a finding.
func FailureOf(finding *search.Finding) Failure {
	return Failure{
		Err:        finding.Err,
		Token:      finding.Token.String(),
		Deviations: len(finding.Token.Deviations),
		Unshrunk:   len(finding.Original.Deviations),
		Story:      finding.Story,
		Trace:      finding.Trace,
	}
}

func (f Failure) needsBatontest() bool { return errtree.Is(f.Err, search.ErrNeedsBatontest) }

// replayable reports whether the token stands for a bug, and can be expected to fail again.
func (f Failure) replayable() bool {
	return f.Token != "" && !f.needsBatontest() &&
		!errtree.Is(f.Err, search.ErrNondeterministic) && !errtree.Is(f.Err, search.ErrUnsupported)
}

// String returns the error and the story, as plain text.
func (f Failure) String() string {
	var text strings.Builder
	text.WriteString(sanitize.Block(fmt.Sprint(f.Err)) + "\n")
	text.WriteString(sanitize.Block(PanicStack(f.Err)))
	if errtree.Is(f.Err, sched.ErrGoexit) {
		text.WriteString("If that was require or FailNow, give require the Sim, not the test's own T.\n")
	}
	if f.Printed != "" {
		fmt.Fprintf(&text, "\nThe run printed:\n  %s\n", strings.ReplaceAll(sanitize.Block(f.Printed), "\n", "\n  "))
	}
	if f.Story != "" {
		fmt.Fprintf(&text, "\n%s:\n%s", f.storyHeading(), f.Story)
	}
	return text.String()
}

func (f Failure) storyHeading() string {
	switch {
	case f.Deviations == 0:
		return "It fails in the default order"
	case f.Deviations < f.Unshrunk:
		return fmt.Sprintf("The order, shrunk from %d deviations to %d, marked with >", f.Unshrunk, f.Deviations)
	}
	return fmt.Sprintf("The order has %s, marked with >", plural.Count(f.Deviations, "deviation"))
}

// PanicStack returns the user's part of the stack of a panic that err wraps, or "" if it wraps
// none.
func PanicStack(err error) string {
	defer func() { _ = recover() }() // An error may be a nil pointer whose Unwrap method panics.
	if panicked, ok := errors.AsType[*sched.PanicError](err); ok {
		return stacks.DropBatonAndRuntime(string(panicked.Stack))
	}
	return ""
}
