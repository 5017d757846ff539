package sched

import (
	"context"
	"os"
	"time"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/opname"
)

// A deadline belongs to one task, and applies to its descendants up to any shields. Its timer
// runs from the task's start until the task is canceled or completes. So it fires only if it
// is what cancels the task.
//
// The loop looks at timers only between batches of steps, which is too late for a task that is
// busy. So, except in virtual time, a task to which a deadline applies also checks it at each
// checkpoint.
type deadline struct {
	at     time.Time
	expiry error
	ctx    context.Context // if set, this context of a Run or Call enforces it, in place of the timer
	fired  bool
	timer  step        // its task is the deadline's owner
	set    deadlineSet // holds only this deadline, which saves an allocation if the owner inherits none
}

// A deadlineSet has the deadlines that matter to a task. It does not change once the task has
// started, so any goroutine may read it. A task with no deadline of its own shares its parent's.
type deadlineSet struct {
	nearest  *deadline // that of the task which made the set; its descendants share the set
	earliest *deadline // of those that have timers
	caller   *deadline // the one that a caller's context enforces
}

// setDeadline gives a task that is being configured the deadline d, unless it has an earlier one.
func (t *Task) setDeadline(d *deadline) {
	if own := t.ownDeadline(); own != nil && !d.at.Before(own.at) {
		return
	}
	d.timer.init(deadlineStep)
	d.timer.task, d.timer.when = t, never
	d.set = newDeadlineSet(d, nil)
	t.deadlines.Store(&d.set)
}

func newDeadlineSet(own *deadline, inherited *deadlineSet) deadlineSet {
	var set deadlineSet
	if inherited != nil {
		set = *inherited
	}
	set.nearest = own
	switch {
	case own.ctx != nil:
		set.caller = own
	case set.earliest == nil || own.at.Before(set.earliest.at):
		set.earliest = own
	}
	return set
}

func (t *Task) ownDeadline() *deadline {
	if set := t.deadlines.Load(); set != nil && set.nearest.timer.task == t {
		return set.nearest
	}
	return nil
}

// deadlinesFromAbove returns what t inherits, which may be nil. In virtual time only timers
// enforce deadlines, so nothing needs to be inherited.
func (t *Task) deadlinesFromAbove() *deadlineSet {
	if t.shielded || t.loop.time.virtual {
		return nil
	}
	return t.parent.deadlines.Load()
}

// deadlinesUnder returns the set for t, given the one that it inherits.
func (t *Task) deadlinesUnder(inherited *deadlineSet) *deadlineSet {
	own := t.ownDeadline()
	switch {
	case own == nil:
		return inherited
	case inherited == nil:
		return &own.set
	}
	return new(newDeadlineSet(own, inherited))
}

// inheritDeadlines is for a new task.
func (t *Task) inheritDeadlines() {
	if inherited := t.deadlinesFromAbove(); inherited != nil {
		t.deadlines.Store(t.deadlinesUnder(inherited))
	}
}

// reviseDeadlines is for each task of a subtree that has been detached, parents first.
func (t *Task) reviseDeadlines() {
	if t.deadlines.Load() == nil {
		return
	}
	set := t.deadlinesUnder(t.deadlinesFromAbove())
	t.loop.moves.Lock()
	defer t.loop.moves.Unlock()
	t.deadlines.Store(set)
}

// lostExpiry returns how t's context ended, if that was for a deadline which a Detach has since
// taken away, and which would therefore never cancel t. Otherwise it returns nil.
func (t *Task) lostExpiry() *cancellation {
	c := t.ended.Load()
	if c == nil || t.canceled != nil || t.deadlines.Load().passed() != nil {
		return nil
	}
	return c
}

// startDeadline starts the timer of t's own deadline, if that has yet to be done.
func (t *Task) startDeadline() {
	d, l := t.ownDeadline(), t.loop
	if d == nil || d.ctx != nil || t.canceled != nil || d.timer.when != never {
		return
	}
	when := l.time.instantOf(d.at)
	now := t.born // a scope has just read the clock
	if !t.scope {
		now = l.time.now()
	}
	if when <= now {
		t.expire()
		return
	}
	l.startTimer(&d.timer, when)
}

func (t *Task) stopDeadline() {
	if d := t.ownDeadline(); d != nil {
		t.loop.stopTimer(&d.timer)
	}
}

func (t *Task) expire() {
	t.ownDeadline().fired = true
	t.observeOp(EventTimer, opname.Deadline, nil)
	t.cancelAsExpired()
}

func (t *Task) cancelAsExpired() { t.Cancel(context.DeadlineExceeded) }

// expiry returns the error that the Expiry option gave, if that deadline fired.
func (t *Task) expiry() error {
	if d := t.ownDeadline(); d != nil && d.fired {
		return d.expiry
	}
	return nil
}

// overdueDeadline returns a deadline that should have canceled t by now, or nil.
func (t *Task) overdueDeadline() *deadline {
	set, clock := t.deadlines.Load(), &t.loop.time
	if set == nil || t.canceled != nil || clock.virtual {
		return nil
	}
	// The context is read first, so that whatever has ended it is sure to be found below.
	contextEnded := t.ended.Load() != nil
	if d := set.caller; d != nil && hasEnded(d.ctx) {
		return d
	}
	if d := set.earliest; d != nil && (contextEnded || clock.now() >= d.timer.when) {
		return d
	}
	return nil
}

func (t *Task) fireOverdueDeadline() {
	switch d := t.overdueDeadline(); {
	case d == nil:
	case d.ctx != nil:
		d.timer.task.cancelLike(d.ctx)
	default:
		d.timer.task.expire()
	}
}

// enforceDeadline is the part of a checkpoint that cancels t if a deadline has passed. It lets
// others run first, so that timers still fire in order. Its result is as from switchAwaiting.
func (t *Task) enforceDeadline() error {
	if t.overdueDeadline() == nil {
		return nil
	}
	t.loop.collectTimers()
	failure := t.strand.switchAwaiting()
	t.fireOverdueDeadline() // A chooser may have resumed t ahead of the timer.
	return failure
}

// noticeDeadlineOnReturn is called on the real clock when t's body has returned err. Packages
// such as net act on [Task.Deadline] themselves, so err may come from a deadline that the
// loop has yet to notice.
func (t *Task) noticeDeadlineOnReturn(err error) {
	t.fireOverdueDeadline()
	set := t.deadlines.Load()
	if set == nil || set.caller == nil || t.canceled != nil || !set.caller.hasPassed() {
		return
	}
	// The caller's context is about to end too, but its timer has lost the race.
	if errtree.Is(err, os.ErrDeadlineExceeded) || errtree.Is(err, context.DeadlineExceeded) {
		set.caller.timer.task.cancelAsExpired()
	}
}

// hasPassed is for the real clock. It is safe from any goroutine.
func (d *deadline) hasPassed() bool {
	return time.Until(d.at) <= 0 //batonvet:ignore this is the real clock
}

// passed returns how a deadline in the set, which may be nil, ends a context, or nil if none
// has passed. It is for the real clock, and is safe from any goroutine.
func (set *deadlineSet) passed() *cancellation {
	switch {
	case set == nil:
		return nil
	case set.caller != nil && hasEnded(set.caller.ctx):
		return cancellationOf(set.caller.ctx)
	case set.earliest != nil && set.earliest.hasPassed():
		return newCancellation(context.DeadlineExceeded)
	}
	return nil
}

// Deadline returns the earliest deadline that applies to t. It reports one only
// on the real clock, since packages such as net compare it with the wall clock.
// Only [Handle.Detach] changes the answer.
//
// t's context ends at that time even if the loop is busy or is not being driven. The task
// itself is canceled by its next checkpoint.
func (t *Task) Deadline() (at time.Time, ok bool) {
	set := t.deadlines.Load()
	if set == nil || !t.loop.time.real {
		return time.Time{}, false
	}
	if set.earliest == nil || set.caller != nil && set.caller.at.Before(set.earliest.at) {
		return set.caller.at, true
	}
	return set.earliest.at, true
}
