package sched

import (
	"context"
	"errors"
	"os"
	"slices"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/unwind"
)

// A cancellation is one act of canceling, shared by all the tasks that it
// marks. A task's first one is final. If a task is marked, so are its
// descendants, up to any shields.
type cancellation struct {
	err     CanceledError
	expired bool // its context error is DeadlineExceeded
}

// finished ends the context of a task that completes without being canceled.
var finished = newCancellation(ErrFinished)

var errCompleted = errors.New("the task was completed early")

func newCancellation(cause error) *cancellation {
	if cause == nil {
		cause = context.Canceled
	}
	return &cancellation{err: CanceledError{Cause: cause}, expired: same(cause, context.DeadlineExceeded)}
}

// hasEnded reports whether ctx is done. It does not call Err, which on a context of a
// clock.Mock is a data race until Done has been closed.
func hasEnded(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return true
	default:
		return false
	}
}

// cancellationOf mirrors a context that has ended.
func cancellationOf(ctx context.Context) *cancellation {
	c := newCancellation(context.Cause(ctx))
	c.expired = errors.Is(ctx.Err(), context.DeadlineExceeded)
	return c
}

// Cancel marks t and its descendants as canceled, shielded ones aside, and
// interrupts their waits. From then on each of their checkpoints returns a
// [*CanceledError]. It runs no task code and does not wait. A nil cause is
// [context.Canceled]. The first cause stands, and a completed task is unaffected.
func (t *Task) Cancel(cause error) {
	if t.canceled == nil && t.phase != completed {
		t.cancel(newCancellation(cause))
	}
}

func (t *Task) cancelLike(ctx context.Context) {
	if t.phase != completed {
		t.cancel(cancellationOf(ctx))
	}
}

func (t *Task) cancel(c *cancellation) {
	if t.canceled == nil {
		t.mark(c)
		t.observe(EventCancel, c.err.Cause)
		t.endPause()
		if s := t.strand; s != nil && s.top == t {
			s.interrupt()
		}
		t.cancelChildren(c)
	}
}

func (t *Task) mark(c *cancellation) {
	t.canceled = c
	t.endContext(c)
	t.stopDeadline()
}

func (t *Task) cancelChildren(c *cancellation) {
	for child := range t.children.all {
		if !child.shielded {
			child.cancel(c)
		}
	}
}

func (t *Task) cancelThroughShields(c *cancellation) {
	t.cancel(c)
	for child := range t.children.all {
		child.cancelThroughShields(c)
	}
}

// abortChildren cancels the children of a task that is going to fail.
func (t *Task) abortChildren() {
	if t.children.empty() && t.extra == nil {
		return // nothing to cancel, and nothing that would let it gain children
	}
	culprit := t
	if t.outcome != failed && t.hasUndelivered() {
		culprit = t.extra.undelivered.oldest()
	}
	t.cancelChildrenForGood(&failureCause{culprit})
}

// cancelChildrenForGood cancels t's children, and any that it gains, but not t.
func (t *Task) cancelChildrenForGood(cause error) {
	if !t.aborting() {
		t.more().aborted = newCancellation(cause)
		t.cancelChildren(t.extra.aborted)
	}
}

func (t *Task) aborting() bool { return t.extra != nil && t.extra.aborted != nil }

func (t *Task) dismissDaemons() {
	if t.more().dismissed != nil {
		return
	}
	t.extra.dismissed = newCancellation(ErrDismissed)
	for daemon := range t.children.all {
		daemon.cancel(t.extra.dismissed)
	}
}

// inheritedCancellation returns the cancellation that t gets by joining its parent.
func (t *Task) inheritedCancellation() *cancellation {
	parent, x := t.parent, t.parent.extra
	switch {
	case parent.canceled != nil && !t.shielded:
		return parent.canceled
	case x == nil:
		return nil
	case x.aborted != nil && !t.shielded:
		return x.aborted
	case t.daemon:
		return x.dismissed
	}
	return nil
}

func (c *cancellation) contextErr() error {
	if c.expired {
		return context.DeadlineExceeded
	}
	return context.Canceled
}

// isOnlyCancellation reports whether err, from the canceled task t, is nothing but that.
// errors.Is would not do: it asks whether any part of a joined error matches, and here all must.
func (t *Task) isOnlyCancellation(err error) bool {
	switch err.(type) { //nolint:errorlint // this is the walk over the wrapped errors
	case *ChildError, *PanicError:
		return false
	case *CanceledError:
		return true
	}
	if t.isFailureOfCleanup(err) && !errtree.Is(err, context.Canceled) {
		return false // It is a failure of its own, even if it is a timeout.
	}
	// These differ if a deadline ended the context, and then something else canceled the task.
	marked, ended := t.canceled, t.ended.Load()
	if same(err, marked.err.Cause) || same(err, ended.err.Cause) {
		return true
	}
	if parts := errtree.Unwrap(err); len(parts) > 0 {
		return !slices.ContainsFunc(parts, func(part error) bool { return !t.isOnlyCancellation(part) })
	}
	if ended.expired && t.loop.time.real && errtree.Is(err, os.ErrDeadlineExceeded) {
		return true // Package net gives this when it has acted on the task's deadline.
	}
	return errtree.Is(err, context.Canceled) || marked.isReportedAs(err) || ended.isReportedAs(err)
}

// isFailureOfCleanup reports whether err is known to come from a cleanup or a child of some
// other task or scope, and not from a body.
func (t *Task) isFailureOfCleanup(err error) bool {
	if _, ok := err.(*unwind.Failure); ok { //nolint:errorlint // the caller walks the wrapped errors
		return true
	}
	x := t.strand.extra
	return x != nil && same(err, x.cleanupFailure)
}

func (c *cancellation) isReportedAs(err error) bool {
	return errtree.Is(err, c.contextErr()) || errtree.Is(err, c.err.Cause)
}
