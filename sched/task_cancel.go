package sched

import (
	"context"
	"errors"
	"os"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/unwind"
)

// A cancellation is one act of canceling. All the tasks that it reaches point to the same
// value, so comparing pointers shows whether two tasks were canceled together.
//
// A task's first cancellation is permanent. If a task is canceled, so are its descendants,
// except those that are shielded or below a shielded one.
type cancellation struct {
	err     CanceledError
	expired bool // The contexts that it ends report DeadlineExceeded.
}

// finishedCancellation ends the context of a task that completes without being canceled.
var finishedCancellation = newCancellation(ErrFinished)

func newCancellation(cause error) *cancellation {
	if cause == nil {
		cause = context.Canceled
	}
	return &cancellation{
		err:     CanceledError{Cause: cause},
		expired: sameError(cause, context.DeadlineExceeded),
	}
}

// cancellationOf returns a cancellation with the cause and the error of a context that is done.
func cancellationOf(ctx context.Context) *cancellation {
	c := newCancellation(context.Cause(ctx))
	c.expired = errors.Is(ctx.Err(), context.DeadlineExceeded)
	return c
}

// isDone reports whether ctx is done. It does not call Err, which on a context of a
// clock.Mock is a data race until Done has been closed.
func isDone(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return true
	default:
		return false
	}
}

// contextErr returns what Err returns for a context that c has ended.
func (c *cancellation) contextErr() error {
	if c.expired {
		return context.DeadlineExceeded
	}
	return context.Canceled
}

// Cancel marks t and its descendants, except shielded ones, as canceled, and interrupts their
// waits. From then on each of their checkpoints returns a [*CanceledError]. Cancel runs no task
// code and does not wait. A nil cause means [context.Canceled]. Cancel does nothing to a task
// that has completed or is already canceled, so the first cause is kept.
func (t *Task) Cancel(cause error) {
	if t.canceled == nil && !t.isCompleted() {
		t.cancel(newCancellation(cause))
	}
}

// cancelFromContext is Cancel with the cause and the error of a context that is done.
func (t *Task) cancelFromContext(ctx context.Context) {
	if !t.isCompleted() {
		t.cancel(cancellationOf(ctx))
	}
}

func (t *Task) cancel(c *cancellation) {
	if t.canceled != nil {
		return
	}
	t.markCanceled(c)
	t.observe(EventCancel, c.err.Cause)
	t.endPause()
	if t.isInnermost() {
		t.coroutine.interruptWait()
	}
	t.cancelChildren(c)
}

// markCanceled is the part of cancel that also applies to a task which has not started.
func (t *Task) markCanceled(c *cancellation) {
	t.canceled = c
	t.endContext(c)
	t.stopDeadlineTimer()
}

func (t *Task) cancelChildren(c *cancellation) {
	for child := range t.children {
		if !child.flags.shielded {
			child.cancel(c)
		}
	}
}

// cancelThroughShields cancels all of t's subtree. It is the last resort of a deadlocked Run
// and of Close, when nothing else can make progress.
func (t *Task) cancelThroughShields(c *cancellation) {
	t.cancel(c)
	for child := range t.children {
		child.cancelThroughShields(c)
	}
}

// cancelChildrenAfterFailure cancels the children of a task that is bound to fail.
func (t *Task) cancelChildrenAfterFailure() {
	if !t.mayHaveWorkAfterBody() {
		return
	}
	failed := t
	if !t.hasFailed() && t.hasFailureForCheckpoint() {
		failed = t.extra.childFailures.forCheckpoint.oldest()
	}
	t.cancelChildrenPermanently(&taskFailedError{failed})
}

// cancelChildrenPermanently cancels t's children, including future ones, but not t itself.
func (t *Task) cancelChildrenPermanently(cause error) {
	if t.cancelsNewChildren() {
		return
	}
	c := newCancellation(cause)
	t.ensureExtra().childCancellation = c
	t.cancelChildren(c)
}

// cancelsNewChildren reports whether cancelChildrenPermanently has been called.
func (t *Task) cancelsNewChildren() bool { return t.extra != nil && t.extra.childCancellation != nil }

// cancelDaemons cancels t's daemons, including shielded and future ones. The caller has checked
// that t has no other children.
func (t *Task) cancelDaemons() {
	extra := t.ensureExtra()
	if extra.daemonCancellation != nil {
		return
	}
	extra.daemonCancellation = newCancellation(ErrDismissed)
	for daemon := range t.children {
		daemon.cancel(extra.daemonCancellation)
	}
}

// inheritedCancellation returns the cancellation that applies to t as a child of its parent,
// or nil.
func (t *Task) inheritedCancellation() *cancellation {
	parent := t.parent
	switch {
	case parent.canceled != nil && !t.flags.shielded:
		return parent.canceled
	case parent.extra == nil:
		return nil
	case parent.extra.childCancellation != nil && !t.flags.shielded:
		return parent.extra.childCancellation
	case t.flags.daemon:
		return parent.extra.daemonCancellation
	}
	return nil
}

// isOnlyCancellation reports whether err, which the body of the canceled task t returned, says
// nothing but that t was canceled. errors.Is cannot answer this: it asks whether any part of a
// joined error matches, and here every part must.
func (t *Task) isOnlyCancellation(err error) bool {
	switch err.(type) { //nolint:errorlint // This function does the unwrapping.
	case *ChildError, *PanicError:
		return false
	case *CanceledError:
		return true
	}
	if t.isFailureAfterBody(err) && !errtree.Is(err, context.Canceled) {
		return false // A cleanup that timed out has failed, even if t's own deadline passed too.
	}
	// The task's cancellation differs from its context's if a deadline ended the context, and
	// then something else canceled the task.
	ofTask := t.canceled
	ofContext := t.context.endedBy.Load()
	if sameError(err, ofTask.err.Cause) || sameError(err, ofContext.err.Cause) {
		return true
	}
	if parts := errtree.Unwrap(err); len(parts) > 0 {
		for _, part := range parts {
			if !t.isOnlyCancellation(part) {
				return false
			}
		}
		return true
	}
	if ofContext.expired && t.loop.time.real && errtree.Is(err, os.ErrDeadlineExceeded) {
		return true // Package net returns this when it has acted on the task's deadline.
	}
	return errtree.Is(err, context.Canceled) || ofTask.matches(err) || ofContext.matches(err)
}

// isFailureAfterBody reports whether err is known to come from a cleanup or a child of some
// other task or scope, and not from a body. If that task was canceled, err has a wrapper that
// says so. The error of a scope that was not canceled reaches its caller with no wrapper, so the
// coroutine remembers it instead.
func (t *Task) isFailureAfterBody(err error) bool {
	if _, ok := err.(*unwind.Failure); ok { //nolint:errorlint // The caller does the unwrapping.
		return true
	}
	extra := t.coroutine.extra
	return extra != nil && sameError(err, extra.scopeErrAfterBody)
}

// matches reports whether err is c's context error or its cause.
func (c *cancellation) matches(err error) bool {
	return errtree.Is(err, c.contextErr()) || errtree.Is(err, c.err.Cause)
}
