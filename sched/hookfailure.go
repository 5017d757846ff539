package sched

import (
	"fmt"
	"slices"

	"github.com/baton/baton/coro"
)

// A hook is an observer, the chooser or the jitter. One that panics or calls runtime.Goexit
// is dropped and reported, and the loop carries on.
//
// A panic is recovered at the hook. A Goexit cannot be stopped: it ends the goroutine, which is
// a task's or the driver's, and skips the rest of the bookkeeping that called the hook. Two
// things finish that bookkeeping. First repair, which runs before any other deferred call,
// does whatever can be worked out from the tree. Then each function that holds something
// only in its own variables, such as a body that has yet to start, finishes in a deferred
// call, if it sees that Loop.goexits has changed.

// hookEnded handles a hook that did not return, and has been dropped. It must be called from
// the deferred function that recovered value, which is nil for a Goexit.
func (l *Loop) hookEnded(hook string, value any) {
	if value != nil {
		l.reportHook(hook, newPanicError(value))
		return
	}
	l.reportHook(hook, ErrGoexit)
	l.repair()
}

// reportHook queues the report of a hook's failure. Hooks run in the middle of
// bookkeeping, so this avoids enqueue, whose look at the inbox could settle a wait.
func (l *Loop) reportHook(hook string, err error) {
	report := newCallback(func() { l.report(fmt.Errorf("sched: %s failed and was dropped: %w", hook, err)) })
	l.ready.pushBack(&report.link)
	l.inbox.ring()
}

// repair restores the loop's invariants after a hook has called Goexit. It changes nothing
// that is already right, so it may be cut short by another hook and begin again.
func (l *Loop) repair() {
	l.goexits++
	l.marker.unlink()
	tasks := slices.Collect(l.root.subtree)
	exiting := l.callingStrand(tasks)
	if exiting != nil {
		exiting.abandonSuspension()
	}
	for _, t := range tasks {
		if t.phase != completed {
			t.repairInterruption()
			t.repairReadiness(exiting)
		}
	}
	l.root.leavePauses()
}

// callingStrand returns the strand whose goroutine this is, or nil if it serves no live task.
func (l *Loop) callingStrand(tasks []*Task) *strand {
	if l.running != nil {
		return l.running.strand
	}
	// A strand that has suspended picks its successor on its own goroutine.
	for _, t := range tasks {
		if t.strand != nil && t.strand.fiber.Status() == coro.Running {
			return t.strand
		}
	}
	return nil
}

// abandonSuspension makes s the running strand again, so that its task can unwind.
func (s *strand) abandonSuspension() {
	if s.wait != notWaiting {
		s.endWait(interrupted)
	}
	s.loop.withdraw(&s.turn)
	s.passOnLeaveToLoop()
	s.starting, s.atCheckpoint, s.bridge = false, false, nil
	s.loop.running = s.top
	if s.seenToSuspend {
		s.top.observe(EventResume, nil)
	}
}

// repairInterruption finishes canceling t, and telling it of what has happened to its children.
func (t *Task) repairInterruption() {
	if d := t.ownDeadline(); d != nil && d.fired {
		t.cancelAsExpired()
	}
	if t.parent != nil {
		if c := t.inheritedCancellation(); c != nil {
			t.cancel(c)
		}
	}
	if c := t.lostExpiry(); c != nil {
		t.cancel(c)
	}
	if x := t.extra; x != nil && x.pause != nil && (t.canceled != nil || x.pause.holders == 0) {
		t.endPause()
	}
	if t.phase != inBody && t.hasUndelivered() {
		t.abortChildren()
	}
	if s := t.strand; s != nil && s.top == t && t.interrupted() {
		s.interrupt()
	}
	t.reviewChildren()
}

// repairReadiness queues t if it is neither waiting, running nor queued.
func (t *Task) repairReadiness(exiting *strand) {
	s := t.strand
	if s == nil || s == exiting || s.top != t {
		return
	}
	if s.wait == notWaiting && !s.starting && s.turn.link.in == nil {
		t.loop.makeReady(&s.turn)
	}
}
