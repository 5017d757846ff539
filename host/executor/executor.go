package executor

import (
	"context"

	"github.com/baton/baton/sched"
)

// An Executor admits jobs, runs them, and keeps their completions until they are drained. It is
// safe for concurrent use, and must be shut down. WaitIdle and Shutdown block the calling
// goroutine, so a task must call [Port.WaitIdle] and [Port.Shutdown] instead.
type Executor[T any] interface {
	// TrySubmit admits a job and returns its ID. IDs count from 1. TrySubmit never waits, and
	// never runs the job. An error matches [ErrFull] or [ErrClosed], and means that neither Work
	// nor Done will be called.
	TrySubmit(Job[T]) (id uint64, err error)

	// RunReady removes and returns at most limit completions, oldest first. A limit of 0 means
	// no limit.
	//
	// Despite its name, RunReady runs jobs only on a deterministic executor that is not attached.
	// There it produces the completions by running, on the calling goroutine, the jobs that were
	// pending at the time of the call.
	//
	// If ctx has ended, or ends between two jobs, RunReady cancels the pending jobs and still
	// returns what has completed.
	RunReady(ctx context.Context, limit int) []Completion[T]

	// CancelPending cancels the jobs that have not started, and returns how many there were.
	CancelPending() int

	// WaitIdle returns nil once no job is pending or active, or ctx's cause if ctx ends first. A
	// deterministic executor that is not attached runs its jobs on the calling goroutine. WaitIdle
	// drains no completions. If a job calls it, it cannot return until ctx ends.
	WaitIdle(ctx context.Context) error

	// Shutdown stops admitting jobs, applies the [ShutdownPolicy], waits as WaitIdle does, and
	// waits for the workers to exit. If ctx ends first, Shutdown cancels the pending jobs and the
	// context of the active ones, and returns ctx's cause without waiting any longer.
	//
	// Shutdown may be called more than once, and completions can still be drained afterward. If
	// another goroutine is canceling jobs, Shutdown does not wait for their Done functions.
	Shutdown(ctx context.Context) error

	// Stats returns a consistent snapshot of the counters.
	Stats() Stats

	// Attach connects the executor to owner's loop, and must be called on that loop. From then on
	// the executor publishes its completions to a queue of the given capacity, measures its budget
	// on the loop's clock, and ends when owner does. Attach panics if the executor is already
	// attached or has admitted a job.
	Attach(owner *sched.Task, capacity int) *Port[T]

	// sealed prevents other implementations, so that a later release can add methods.
	sealed()
}

// NewThreaded returns an executor that runs jobs on at most min(Workers, MaxInflight) goroutines.
// The goroutines are started as they are needed, and last until Shutdown.
//
// If the executor is attached to a loop in virtual time, its workers are tasks instead, so that a
// run can be replayed and its schedules searched. As with [sched.Offload], a job then runs to its
// end before anything else runs, so it must not wait for its context or for the loop.
func NewThreaded[T any](config Config) (Executor[T], error) {
	return newCore[T](config, runOnPool)
}

// NewDeterministic returns an executor that starts no goroutines. It runs one job at a time, in
// order, inside calls of RunReady, WaitIdle and Shutdown. Once attached, it runs the jobs on the
// loop instead and yields before each one. A slow job then delays every task.
func NewDeterministic[T any](config Config) (Executor[T], error) {
	return newCore[T](config, runOnCaller)
}
