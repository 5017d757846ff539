// Package executor runs blocking jobs behind a bound, so that a flood of work is
// refused or made to wait, and never piles up.
//
// [NewThreaded] runs jobs on a pool of goroutines. [NewDeterministic] starts none,
// and runs them in order on whoever asks. Either can stand alone, or be attached
// to a loop, where a [Port] lets tasks wait for room and read the completions.
//
// # The bound
//
// A job is pending once it is admitted, then active, and then a completion that
// waits to be drained. All three are outstanding, and at most
// MaxInflight + QueueCapacity jobs are outstanding at once. So an executor that
// nobody drains fills up and refuses work. [Overflow] says what happens then.
//
// # Canceling
//
// Only a pending job can be canceled. Its Done function is told, and it leaves no
// completion to drain. An active job always runs until it returns.
package executor

import (
	"context"
	"errors"
	"fmt"

	"github.com/baton/baton/sched"
)

// An Executor admits jobs, runs them and keeps their completions until they are
// drained. It is safe from any goroutine, and must be shut down. WaitIdle and
// Shutdown block their goroutine, so a task uses those of a [Port].
type Executor[T any] interface {
	// TrySubmit admits a job and returns its ID, counting from 1. It never waits, and
	// never runs the job. An error matches [ErrFull] or [ErrClosed], and means that
	// neither Work nor Done will be called.
	TrySubmit(Job[T]) (id uint64, err error)

	// RunReady drains at most limit completions, oldest first; with 0, all. A
	// deterministic executor that is not attached makes them now, on the caller, from
	// the jobs that were pending at the call. If ctx has ended, or ends between two
	// jobs, the pending ones are canceled, and what has completed is still returned.
	RunReady(ctx context.Context, limit int) []Completion[T]

	// CancelPending cancels the jobs that have not started, and returns how many.
	CancelPending() int

	// WaitIdle returns nil once no job is pending or active, or else ctx's cause. A
	// deterministic executor that is not attached runs its jobs on the caller. It
	// drains nothing. Called from a job, it could only wait for ctx.
	WaitIdle(ctx context.Context) error

	// Shutdown stops admission, applies the [ShutdownPolicy], and waits as WaitIdle
	// does, and for the workers to end. If ctx ends first, it cancels the pending jobs
	// and the context of the active ones, and returns ctx's cause without waiting. It
	// may be called again, and completions can still be drained. It does not wait for
	// the Done functions that another goroutine's canceling is calling.
	Shutdown(ctx context.Context) error

	// Stats returns the counters, all as of one moment.
	Stats() Stats

	// Attach hands the executor to owner's loop, on which it must be called. From
	// then on its completions are published to a queue of the given capacity, its
	// budget is measured on the loop's clock, and it ends with owner. It panics if
	// the executor is already attached, or has admitted a job.
	Attach(owner *sched.Task, capacity int) *Port[T]

	sealed() // so that a later release can add methods
}

// A Job is a piece of work to submit. It is plain data, for any goroutine.
type Job[T any] struct {
	// Work may block, and must not touch what belongs to a loop. Its context ends
	// only when the executor is abandoned: by a Shutdown that gave up, or by the
	// cancellation or failure of the owner.
	Work func(context.Context) (T, error)

	// Done, if not nil, is called exactly once for an admitted job, with no lock held.
	// It is called by the goroutine that ran the job, before the completion can be
	// drained, or by the one that canceled it. A completion must be drained all the same.
	// Its panic is joined to the completion's error, or logged if there is no completion.
	Done func(Completion[T])

	// Correlation ties the job to the request that it serves. If it is empty, a
	// [Port] takes the submitting task's: see [Correlated].
	Correlation string
}

// A Completion is how a job ended. It is plain data, for any goroutine.
type Completion[T any] struct {
	ID          uint64
	Correlation string
	Value       T

	// Err is Work's error, a [*sched.PanicError] or [sched.ErrGoexit]. For a job that
	// never ran it matches [ErrCanceled].
	Err error
}

// Match these with [errors.Is].
var (
	// ErrFull refuses a job for lack of room.
	ErrFull = errors.New("executor: the queue is full")
	// ErrCapacityExceeded is the form of ErrFull that [FailFast] gives.
	ErrCapacityExceeded = fmt.Errorf("%w: capacity exceeded", ErrFull)
	// ErrClosed refuses a job because shutdown has begun.
	ErrClosed = errors.New("executor: shut down")
	// ErrCanceled is what Done is told of a job that never ran.
	ErrCanceled = errors.New("executor: the job was canceled before it started")
	// ErrDropped is the form of ErrCanceled for a job that made way for a newer one.
	ErrDropped = fmt.Errorf("%w, to make room", ErrCanceled)
)

// NewDeterministic returns an executor that starts no goroutine. It runs one job at
// a time, in order, inside RunReady, WaitIdle and Shutdown. Once attached it runs
// them on the loop, one a turn, where a slow job holds up every task.
func NewDeterministic[T any](config Config) (Executor[T], error) {
	return newCore[T](config, onCallers)
}

// NewThreaded returns an executor with at most min(Workers, MaxInflight) goroutines.
// They are started as they are needed, and last until Shutdown.
//
// Attached to a loop in virtual time, its workers are tasks instead, so that a run
// can be replayed and its orders searched. As with [sched.Offload], a job then runs
// to its end before anything else does, and must not wait for its context or the loop.
func NewThreaded[T any](config Config) (Executor[T], error) {
	return newCore[T](config, onGoroutines)
}

func mustHave(present bool, call, what string) {
	if !present {
		panic("executor: " + call + " with a nil " + what)
	}
}
