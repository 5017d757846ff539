package keyed

import (
	"errors"
	"fmt"
)

// These errors may be wrapped, so test for them with [errors.Is].
var (
	// ErrCanceled is the reason for a cancellation whose caller gave no reason.
	ErrCanceled = errors.New("keyed: canceled")
	// ErrReset is the reason with which [Reset] cancels the earlier job.
	ErrReset = errors.New("keyed: reset by a newer job")
	// ErrClosed means that a job was refused because the store's owner has been canceled or has
	// completed.
	ErrClosed = errors.New("keyed: the store's owner has gone")
	// ErrUndeclared means that a job was refused because [Declare] has not been called for its
	// stream.
	ErrUndeclared = errors.New("keyed: the stream is not declared")
	// ErrInvalid means that the arguments of a call, or the values that a job returned, do not
	// match the keys.
	ErrInvalid = errors.New("keyed: invalid")
)

// An ExitError is the failure of a job that was stopped or crashed, as opposed to an error that
// the job returned. Any goroutine may read it.
type ExitError struct {
	Reason error
}

func (e *ExitError) Error() string { return fmt.Sprint("job exited: ", e.Reason) }

// Unwrap returns the reason.
func (e *ExitError) Unwrap() error { return e.Reason }

// invalidCallf returns an ErrInvalid that describes a problem with a call's arguments.
func invalidCallf(format string, args ...any) error {
	return fmt.Errorf("%w call: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// invalidAnswerf returns an ErrInvalid that describes a problem with what a job returned.
func invalidAnswerf(format string, args ...any) error {
	return fmt.Errorf("%w answer: %s", ErrInvalid, fmt.Sprintf(format, args...))
}
