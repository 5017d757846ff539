package sched

import (
	"context"
	"sync/atomic"
)

// Call runs fn as a top-level task, waits for it to complete and returns its
// error. It is for other goroutines: from a task or callback of this loop it
// would wait forever, so it panics. It returns [ErrLimit] as [Loop.Post] does, and
// [ErrClosed] once the loop has begun to shut down.
//
// The task has ctx's values. If ctx ends before the task has started, fn never
// runs and Call returns a [*CanceledError] at once. If it ends later, the task
// is canceled and Call still waits for it.
func (l *Loop) Call(ctx context.Context, fn func(*Task) error) error {
	mustHave(ctx != nil, "Call", "context")
	mustHave(fn != nil, "Call", "function")
	if l.isCaller(ctx) {
		panic("sched: Call from inside the loop would block it: use Go or Scope, or Post from a callback")
	}
	if hasEnded(ctx) {
		return &CanceledError{Cause: context.Cause(ctx)}
	}

	var (
		decided atomic.Bool // by the loop to start the task, or by the caller to withdraw it
		job     *Job
		done    = make(chan error, 1)
	)
	err := l.inbox.post(callPost, func() {
		if !decided.CompareAndSwap(false, true) {
			return
		}
		job = l.newCall(ctx, fn)
		defer func() { // It is deferred so that a hook's Goexit cannot leave the caller waiting.
			job.OnDone(func(_ struct{}, err error) { done <- err })
		}()
		job.task.start(plainBody(fn))
	})
	if err != nil {
		return err
	}

	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	if decided.CompareAndSwap(false, true) {
		return &CanceledError{Cause: context.Cause(ctx)}
	}
	// If the inbox is sealed, every task has ended and the result is on its way.
	_ = l.inbox.post(internalPost, func() { job.task.cancelLike(ctx) })
	return <-done
}

// newCall prepares a top-level task that stands for a caller with a context.
func (l *Loop) newCall(ctx context.Context, fn func(*Task) error) *Job {
	job := new(Job)
	t := &job.task
	t.init(l, &l.root, entryOf(fn), nil)
	t.captured = true
	t.env = &env{base: context.WithoutCancel(ctx)}
	if at, ok := ctx.Deadline(); ok {
		t.setDeadline(&deadline{at: at, ctx: ctx})
	}
	if hasEnded(ctx) {
		t.mark(cancellationOf(ctx))
	}
	return job
}
