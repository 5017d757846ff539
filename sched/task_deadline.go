package sched

import (
	"context"
	"os"
	"time"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/opname"
)

// A deadline belongs to one task, its owner, and applies to the owner's descendants as a
// cancellation would. Its timer runs from the owner's start until the owner is canceled or
// completes, so the timer fires only if the deadline is what cancels the owner.
//
// The loop looks at timers only between batches of work, which is too late for a busy task. So,
// except in virtual time, a task to which a deadline applies also checks it at each checkpoint.
type deadline struct {
	at        time.Time
	expiryErr error // from the Expiry option; may be nil
	timer     workItem
	fired     bool

	// callerCtx is set if the deadline comes from the context given to Run or Call. That
	// context then enforces the deadline, and the timer is not started.
	callerCtx context.Context

	// singletonSet has only this deadline. It saves an allocation when the owner inherits no other.
	singletonSet deadlineSet
}

func (d *deadline) owner() *Task { return d.timer.task }

// timerWasStarted relies on setDeadline, which sets the timer's due time to never.
func (d *deadline) timerWasStarted() bool { return d.timer.due != never }

// hasPassed compares d with the real clock. It is safe from any goroutine.
func (d *deadline) hasPassed() bool {
	return time.Until(d.at) <= 0 //batonvet:ignore this is the real clock
}

// A deadlineSet summarizes the deadlines that apply to a task. Of all those, only these three
// matter. A set never changes, so any goroutine may read it. A task with no deadline of its own
// shares its parent's set.
type deadlineSet struct {
	nearest  *deadline // that of the task for which the set was made
	earliest *deadline // the earliest of those that have timers, or nil
	caller   *deadline // the one that has a callerCtx, or nil
}

// newDeadlineSet adds own to the inherited set, which may be nil.
func newDeadlineSet(own *deadline, inherited *deadlineSet) deadlineSet {
	var set deadlineSet
	if inherited != nil {
		set = *inherited
	}
	set.nearest = own
	switch {
	case own.callerCtx != nil:
		set.caller = own
	case set.earliest == nil || own.at.Before(set.earliest.at):
		set.earliest = own
	}
	return set
}

// cancellationIfExpired returns the cancellation for a deadline in the set that has passed, or
// nil if none has. The set may be nil. It is for the real clock, and is safe from any goroutine.
func (set *deadlineSet) cancellationIfExpired() *cancellation {
	switch {
	case set == nil:
		return nil
	case set.caller != nil && isDone(set.caller.callerCtx):
		return cancellationOf(set.caller.callerCtx)
	case set.earliest != nil && set.earliest.hasPassed():
		return newCancellation(context.DeadlineExceeded)
	}
	return nil
}

// hasDeadline reports whether t has a deadline of its own, or must check an inherited one.
func (t *Task) hasDeadline() bool { return t.context.deadlines.Load() != nil }

// ownDeadline returns the deadline that t owns, or nil.
func (t *Task) ownDeadline() *deadline {
	set := t.context.deadlines.Load()
	if set != nil && set.nearest.owner() == t {
		return set.nearest
	}
	return nil
}

// setDeadline makes t, which has not started, the owner of d, unless t has an earlier deadline.
func (t *Task) setDeadline(d *deadline) {
	if own := t.ownDeadline(); own != nil && !d.at.Before(own.at) {
		return
	}
	d.timer.init(workDeadline)
	d.timer.task = t
	d.timer.due = never
	d.singletonSet = newDeadlineSet(d, nil)
	t.context.deadlines.Store(&d.singletonSet)
}

// inheritedDeadlines returns the set that t inherits, which may be nil. In virtual time only
// timers enforce deadlines, so nothing needs to be inherited.
func (t *Task) inheritedDeadlines() *deadlineSet {
	if t.flags.shielded || t.loop.time.virtual {
		return nil
	}
	return t.parent.context.deadlines.Load()
}

// withOwnDeadline returns the set for t, given the one that it inherits.
func (t *Task) withOwnDeadline(inherited *deadlineSet) *deadlineSet {
	own := t.ownDeadline()
	switch {
	case own == nil:
		return inherited
	case inherited == nil:
		return &own.singletonSet
	}
	return new(newDeadlineSet(own, inherited))
}

// inheritDeadlines adds the parent's deadlines to those of a task that is entering the tree.
func (t *Task) inheritDeadlines() {
	if inherited := t.inheritedDeadlines(); inherited != nil {
		t.context.deadlines.Store(t.withOwnDeadline(inherited))
	}
}

// recomputeDeadlines must be called for each task of a detached subtree, parents first.
func (t *Task) recomputeDeadlines() {
	if !t.hasDeadline() {
		return
	}
	set := t.withOwnDeadline(t.inheritedDeadlines())
	t.loop.tree.detachMu.Lock()
	defer t.loop.tree.detachMu.Unlock()
	t.context.deadlines.Store(set)
}

// cancellationFromLostDeadline returns the cancellation that ended t's context, if that came from
// a deadline which a Detach has since removed. That deadline will never cancel t, so the caller
// must, or t would run on with a context that has ended. In any other case it returns nil.
func (t *Task) cancellationFromLostDeadline() *cancellation {
	c := t.context.endedBy.Load()
	if c == nil || t.canceled != nil {
		return nil
	}
	if t.context.deadlines.Load().cancellationIfExpired() != nil {
		return nil // A deadline that still applies will cancel t.
	}
	return c
}

// startDeadlineTimer starts the timer of t's own deadline, unless it has been started or is not
// needed. If the deadline has already passed, it cancels t instead.
func (t *Task) startDeadlineTimer() {
	l := t.loop
	d := t.ownDeadline()
	if d == nil || d.callerCtx != nil || t.canceled != nil || d.timerWasStarted() {
		return
	}
	due := l.time.instantOf(d.at)
	now := t.node.ageStart // For a scope, enterTree has just read the clock.
	if !t.flags.scope {
		now = l.time.now()
	}
	if due <= now {
		t.fireDeadline()
		return
	}
	l.startTimer(&d.timer, due)
}

func (t *Task) stopDeadlineTimer() {
	if d := t.ownDeadline(); d != nil {
		t.loop.stopTimer(&d.timer)
	}
}

// fireDeadline cancels t because its own deadline has passed.
func (t *Task) fireDeadline() {
	t.ownDeadline().fired = true
	t.observeOp(EventTimer, opname.Deadline, nil)
	t.Cancel(context.DeadlineExceeded)
}

// expiryError returns the error given to t's Expiry option if that deadline has fired, or nil.
func (t *Task) expiryError() error {
	if d := t.ownDeadline(); d != nil && d.fired {
		return d.expiryErr
	}
	return nil
}

// overdueDeadline returns a deadline that should have canceled t by now, or nil.
func (t *Task) overdueDeadline() *deadline {
	set := t.context.deadlines.Load()
	if set == nil || t.canceled != nil || t.loop.time.virtual {
		return nil
	}
	// The context is read first, so that whatever has ended it is sure to be found below.
	contextEnded := t.context.endedBy.Load() != nil
	if d := set.caller; d != nil && isDone(d.callerCtx) {
		return d
	}
	if d := set.earliest; d != nil && (contextEnded || t.loop.time.now() >= d.timer.due) {
		return d
	}
	return nil
}

// fireOverdueDeadline cancels the owner of t's overdue deadline, if there is one, and so t too.
func (t *Task) fireOverdueDeadline() {
	d := t.overdueDeadline()
	if d == nil {
		return
	}
	if d.callerCtx != nil {
		d.owner().cancelFromContext(d.callerCtx)
	} else {
		d.owner().fireDeadline()
	}
}

// enforceDeadline is the part of a checkpoint that cancels t if a deadline has passed. It yields
// first, so that timers still fire in order, and returns what yieldAtCheckpoint does.
func (t *Task) enforceDeadline() error {
	if t.overdueDeadline() == nil {
		return nil
	}
	t.loop.queueDueTimers()
	failure := t.coroutine.yieldAtCheckpoint()
	t.fireOverdueDeadline() // A chooser may have resumed t ahead of the timer.
	return failure
}

// checkDeadlineAfterBody is called on the real clock when t's body has returned err. Packages
// such as net act on [Task.Deadline] themselves, so err may come from a deadline that the loop
// has not noticed yet. Canceling t now makes err count as a cancellation and not as a failure.
func (t *Task) checkDeadlineAfterBody(err error) {
	t.fireOverdueDeadline()
	set := t.context.deadlines.Load()
	if set == nil || set.caller == nil || t.canceled != nil || !set.caller.hasPassed() {
		return
	}
	// The caller's deadline has passed, but the timer of the caller's context has not fired yet.
	if errtree.Is(err, os.ErrDeadlineExceeded) || errtree.Is(err, context.DeadlineExceeded) {
		set.caller.owner().Cancel(context.DeadlineExceeded)
	}
}
