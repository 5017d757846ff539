package executor

import (
	"context"
	"runtime/debug"

	"github.com/baton/baton/sched"
)

// A Job is a piece of work to submit. It is plain data that any goroutine may use.
type Job[T any] struct {
	// Work does the job. It may block, and must not touch anything that belongs to a loop. Its
	// context ends only if the executor is aborted, which happens when the context given to
	// Shutdown ends, or when the owner fails or is canceled.
	Work func(context.Context) (T, error)

	// Done, if not nil, is called exactly once for an admitted job, with no lock held. The
	// goroutine that ran the job calls it before the completion can be drained, and that
	// completion must still be drained. For a canceled job, the goroutine that canceled it calls
	// Done. If Done panics, the panic is joined to the completion's error, or logged if the job
	// was canceled.
	Done func(Completion[T])

	// Correlation ties the job to the request that it serves. If it is empty, a [Port] uses the
	// correlation ID of the submitting task. See [Correlated].
	Correlation string
}

// A Completion describes how a job ended. It is plain data that any goroutine may use.
type Completion[T any] struct {
	ID          uint64
	Correlation string
	Value       T

	// Err is Work's error, a [*sched.PanicError] or [sched.ErrGoexit]. For a job that never ran,
	// it matches [ErrCanceled].
	Err error
}

// An entry is an admitted job together with its ID.
type entry[T any] struct {
	job Job[T]
	id  uint64
}

// completion returns a completion for the job with the given error and no value.
func (e entry[T]) completion(err error) Completion[T] {
	return Completion[T]{ID: e.id, Correlation: e.job.Correlation, Err: err}
}

// callDone calls the job's Done function, if it has one, and returns any panic as an error.
func (e entry[T]) callDone(result Completion[T]) (err error) {
	if e.job.Done == nil {
		return nil
	}
	defer func() {
		if value := recover(); value != nil {
			err = newPanicError(value)
		}
	}()
	e.job.Done(result)
	return nil
}

// newPanicError must be called by the deferred function that recovered value, while the stack
// still shows where the panic happened.
func newPanicError(value any) error {
	return &sched.PanicError{Value: value, Stack: debug.Stack()}
}
