package errtree

import (
	"context"
	"errors"
	"fmt"

	"github.com/baton/baton/sched"
)

// JoinFailure is [errors.Join] for an earlier error, which may be nil, and a failure that
// followed it. The result matches [context.Canceled] or [*sched.CanceledError] only if
// the failure does, because a caller that ignores cancellations would otherwise ignore
// the failure too.
func JoinFailure(earlier, failure error) error {
	if earlier == nil {
		return errors.Join(failure)
	}
	return &joinError{earlier: earlier, failure: failure}
}

// A joinError is the result of JoinFailure.
type joinError struct{ earlier, failure error }

// Error uses fmt, which recovers if either error is a nil pointer.
func (e *joinError) Error() string { return fmt.Sprintf("%v\n%v", e.earlier, e.failure) }

func (e *joinError) Unwrap() []error { return []error{&notCanceledError{e.earlier}, e.failure} }

// A notCanceledError matches everything that err does, apart from cancellation. It has no
// Unwrap method, since package errors would find the cancellation through that.
type notCanceledError struct{ err error }

func (e *notCanceledError) Error() string { return fmt.Sprint(e.err) }

func (e *notCanceledError) Is(target error) bool {
	return target != context.Canceled && Is(e.err, target)
}

func (e *notCanceledError) As(target any) bool {
	_, wantsCancellation := target.(**sched.CanceledError)
	if wantsCancellation {
		return false
	}
	return search(e.err, func(part error) bool { return errors.As(part, target) })
}
