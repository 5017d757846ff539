package fuzz

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"runtime/debug"

	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// Match these with [errors.Is]. A deadlock is [sched.ErrDeadlock], and a panic a [*sched.PanicError].
var (
	// ErrStepLimit is the failure of a run that does not end within [MaxSteps].
	ErrStepLimit = errors.New("fuzz: the run reached the step limit")
	// ErrStalled is the failure of a run that takes no step within [StallLimit].
	ErrStalled = errors.New("fuzz: the run has stalled")
	// ErrNondeterministic is the failure of a scenario that does two things in one order.
	ErrNondeterministic = errors.New("fuzz: the scenario is not deterministic")
	// ErrInvalid means that an option, a variable, a token or the scenario makes no sense, and nothing was run.
	ErrInvalid = errors.New("fuzz: invalid setting")
	// ErrStale means that a token was made by a scenario whose steps were not this one's.
	ErrStale = errors.New("fuzz: the token does not fit this scenario")
)

// A verdict is why a run failed, and what makes another run's failure the same.
type verdict struct {
	err     error
	kind    string  // what failed, and where
	cause   error   // the error at the bottom, if the scenario's own
	message error   // the cause with its wrappers, as one task returned it
	hang    *hang   // set for a deadlock or the step limit
	final   bool    // it must not be run again
	rival   *result // set if the run passed, but did something else when it was made again
}

// failedWith judges an error that a task returned, and finds the task, unless that is the main one.
func failedWith(err error) (v *verdict, origin *sched.Task) {
	v = &verdict{err: err, cause: err, message: err}
	defer func() { _ = recover() }() // err may be a nil pointer whose Unwrap panics
	for next := err; next != nil; next = firstFailure(next) {
		switch v.cause = next; e := next.(type) { //nolint:errorlint // this is the walk over the wrapped errors
		case interface{ Unwrap() []error }:
			v.message = cmp.Or(firstFailure(next), next)
		case *sched.ChildError:
			v.message = e.Err
			if origin = e.Task(); origin != nil {
				v.kind = stacks.Position(origin.Source())
			}
		case *sched.PanicError:
			v.kind = sourcePosition.FindString(e.Error())
			return v, origin
		}
	}
	return v, origin
}

// firstFailure unwraps err, passing over the cancellations that a failure causes.
func firstFailure(err error) error {
	parts, ok := err.(interface{ Unwrap() []error })
	if !ok {
		return errors.Unwrap(err)
	}
	for _, part := range parts.Unwrap() {
		if _, canceled := part.(*sched.CanceledError); !canceled { //nolint:errorlint // only a bare one
			return part
		}
	}
	return nil
}

var (
	sourcePosition = regexp.MustCompile(`\S+\.go:\d+`)
	// particulars are what differs between two cases of one failure.
	particulars = regexp.MustCompile(`0x[0-9a-f]+|-?\d[\d.]*([nµm]?s|[hm])?|\[[^\]]*\]|\{[^}]*\}|"[^"]*"`)
)

func (v *verdict) wording() string {
	if v.message == nil {
		return ""
	}
	return particulars.ReplaceAllString(fmt.Sprint(v.message), "")
}

// sameAs returns a test for the failure that one order gave twice, as v and again.
// What those two disagree on cannot be part of it.
func (v *verdict) sameAs(again *verdict) func(*verdict) bool {
	sentinel := v.cause != nil && reflect.TypeOf(v.cause).Kind() == reflect.Pointer && v.cause == again.cause //nolint:errorlint // identity
	wording := v.wording()
	steady := wording == again.wording()
	return func(other *verdict) bool {
		if other == nil || other.final || other.kind != v.kind || reflect.TypeOf(other.cause) != reflect.TypeOf(v.cause) {
			return false
		}
		//nolint:errorlint // identity
		return (!sentinel || other.cause == v.cause) && (!steady || other.wording() == wording) && v.hang.isLike(other.hang)
	}
}

func strategyFailed(err error) *verdict {
	return &verdict{err: fmt.Errorf("fuzz: the strategy failed: %w", err), final: true}
}

// crashed explains a panic or, given nil, a Goexit that no task could contain.
// It must be called from the deferred function that recovered value.
func crashed(value any) func() *verdict {
	err := fmt.Errorf("%w in a callback or an invariant", sched.ErrGoexit)
	if value != nil {
		err = &sched.PanicError{Value: value, Stack: debug.Stack()}
	}
	return func() *verdict { return &verdict{err: err} }
}
