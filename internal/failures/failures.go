// Package failures joins errors so that a cancellation cannot hide a failure.
package failures

import (
	"context"
	"errors"
	"fmt"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/sched"
)

// Join is [errors.Join] for an earlier error, which may be nil, and a failure that
// followed it. The result matches [context.Canceled] or [*sched.CanceledError] only if
// the failure does, because a caller that ignores cancellations would otherwise ignore
// the failure too.
func Join(earlier, failure error) error {
	if earlier == nil {
		return errors.Join(failure)
	}
	return &joinError{earlier: earlier, failure: failure}
}

// A joinError is the result of Join.
type joinError struct{ earlier, failure error }

// Error uses fmt, which recovers if either error is a nil pointer.
func (e *joinError) Error() string { return fmt.Sprintf("%v\n%v", e.earlier, e.failure) }

func (e *joinError) Unwrap() []error { return []error{&notCanceledError{e.earlier}, e.failure} }

// A notCanceledError matches everything that err does, apart from cancellation. It has no
// Unwrap method, since package errors would find the cancellation through that.
type notCanceledError struct{ err error }

func (e *notCanceledError) Error() string { return fmt.Sprint(e.err) }

func (e *notCanceledError) Is(target error) bool {
	return target != context.Canceled && errtree.Is(e.err, target)
}

func (e *notCanceledError) As(target any) bool {
	_, wantsCancellation := target.(**sched.CanceledError)
	if wantsCancellation {
		return false
	}
	return errtree.As(e.err, target)
}
