package harness

import (
	"encoding/gob"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/baton/baton/fuzz/goroutines/internal/driver"
	"github.com/baton/baton/fuzz/internal/report"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/stacks"
)

// A runError is the error of a run, in a form that can be sent to another process.
type runError struct {
	Kind errorKind
	Text string // for an unsupported subject, the reason

	// Position is set only for an unsupported subject.
	Position string
}

type errorKind int

const (
	kindFailure errorKind = iota
	kindUnsupported
	kindNondeterministic
	kindStepLimit
	kindSearchOnly // a leak or a data race, which a run as usual need not show
	kindCrash      // The child ended in the middle of the run.
)

func init() { gob.Register(new(runError)) }

func (e *runError) Error() string { return e.Text }

// Unwrap returns the error of package search that stands for the same kind, if there is one.
func (e *runError) Unwrap() error {
	switch e.Kind {
	case kindUnsupported:
		return search.ErrUnsupported
	case kindNondeterministic:
		return search.ErrNondeterministic
	case kindStepLimit:
		return search.ErrStepLimit
	}
	return nil
}

func unsupported(reason, position string) *runError {
	return &runError{Kind: kindUnsupported, Text: reason, Position: position}
}

// stalls is why a subject that reaches the stall limit is not searched.
var stalls = fmt.Sprintf("it computes, or waits for something outside the search, for over %v", stallLimit)

// asRunError converts the error of a run or of a finding.
func asRunError(err error) *runError {
	if converted, ok := err.(*runError); ok { //nolint:errorlint // One that is wrapped has more to say.
		return converted
	}
	text := fmt.Sprint(err)
	if errtree.Is(err, search.ErrNondeterministic) {
		return &runError{Kind: kindNondeterministic, Text: text}
	}
	if errtree.Is(err, search.ErrUnsupported) {
		if refusal, ok := errors.AsType[*driver.UnsupportedError](err); ok {
			return unsupported(refusal.Reason, refusal.Position)
		}
	}
	if errtree.Is(err, search.ErrStalled) {
		return unsupported(stalls, userPosition(text))
	}

	converted := &runError{Text: strings.TrimSpace(tidy(text + "\n" + report.PanicStack(err)))}
	if errtree.Is(err, search.ErrStepLimit) {
		converted.Kind = kindStepLimit
	} else if errtree.Is(err, errLeak) || errtree.Is(err, errRace) {
		converted.Kind = kindSearchOnly
	}
	return converted
}

// The path of each goroutine's task begins with the names of the main task and of its scope.
var (
	scopePath = regexp.QuoteMeta(stacks.FunctionName(stacks.EntryOf(mainTask)) + "/" + driver.ScopeName)

	// ownParts matches what an error says of those two tasks, and a call of package testing in a stack.
	ownParts = regexp.MustCompile(`\n +` + scopePath + ` #.*|` + scopePath + `/|\ntesting\..*\n\t.*`)
	// ownTraceLine matches a line of testify's stack that is in the driver.
	ownTraceLine = regexp.MustCompile(`\n\s+\S.*/fuzz/goroutines/internal/driver/\w+\.go:\d+`)
	// advice matches the advice on a step limit that only a scenario can follow.
	advice = regexp.MustCompile(`; if it only needs more, raise MaxSteps|^(?:sched|fuzz): `)
	// failedTask matches the word that introduces a task that has failed.
	failedTask = regexp.MustCompile(`^task (` + scopePath + `/)`)
)

// tidy removes from an error's text what concerns only the way that a subject is run.
func tidy(text string) string {
	text = failedTask.ReplaceAllString(text, "goroutine $1")
	for _, unwanted := range []*regexp.Regexp{ownParts, ownTraceLine, advice} {
		text = unwanted.ReplaceAllString(text, "")
	}
	// Those two tasks may have been the only ones under this heading.
	return strings.Replace(text, "\n  stuck:\n  spinning", "\n  spinning", 1)
}
