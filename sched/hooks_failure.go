package sched

import (
	"context"
	"fmt"
	"slices"

	"github.com/baton/baton/coro"
)

// A hook that panics or calls runtime.Goexit, as a failed assertion in a test may, is dropped and
// reported, and the loop carries on.
//
// A panic is recovered where the hook was called. A Goexit cannot be stopped: it ends the
// goroutine, which is a task's or the driver's, and skips the rest of the bookkeeping that called
// the hook. Two things then finish that bookkeeping:
//
//  1. repairAfterGoexit, which runs before any other deferred call, does whatever can be worked
//     out from the tree.
//  2. A function that holds something only in its own variables, such as a body that has not
//     started, finishes its work in a deferred call, with doThenAlways or detectGoexit.

// doThenAlways calls first and then second. It calls second even if a hook calls Goexit during
// first.
func doThenAlways(first, second func()) {
	defer second()
	first()
}

// A goexitDetector lets a deferred function find out that a hook or a callback has called Goexit
// since the detector was made.
type goexitDetector struct {
	hooks  *hooks
	before int
}

func (l *Loop) detectGoexit() goexitDetector { return goexitDetector{&l.hooks, l.hooks.goexits} }

// happened may also report a Goexit on another goroutine, while the caller was suspended. So a
// caller that suspends must also check that its own work is unfinished.
func (d goexitDetector) happened() bool { return d.hooks.goexits != d.before }

// handleHookFailure reports a hook that did not return, and that the caller has dropped. It must
// be called from the deferred function that called recover. recovered is nil for a Goexit.
func (l *Loop) handleHookFailure(hook string, recovered any) {
	if recovered != nil {
		l.reportHookFailure(hook, newPanicError(recovered))
		return
	}
	l.reportHookFailure(hook, ErrGoexit)
	l.repairAfterGoexit()
}

// reportHookFailure queues a callback that gives err to the error handler. It does not use
// enqueue, because a hook may be called at a point where the inbox must not be drained.
func (l *Loop) reportHookFailure(hook string, err error) {
	report := newCallback(func() {
		l.reportUnhandled(fmt.Errorf("sched: %s failed and was dropped: %w", hook, err))
	})
	l.ready.PushBack(&report.link)
	l.inbox.notify()
}

// repairAfterGoexit restores the loop's invariants after a hook has called Goexit. It changes
// nothing that is already right, so another hook's Goexit may cut it short and start it again.
func (l *Loop) repairAfterGoexit() {
	l.hooks.goexits++
	l.dispatch.deadlineMarker.Remove()
	tasks := slices.Collect(l.root.subtree)
	exiting := l.currentCoroutine(tasks)
	if exiting != nil {
		exiting.undoSuspension()
	}
	for _, t := range tasks {
		if !t.isCompleted() {
			t.repairInterruption()
			t.repairReadiness(exiting)
		}
	}
	l.root.releaseItemsOfFormerPauses()
}

// currentCoroutine returns the coroutine that runs on the calling goroutine, or nil if that
// goroutine is not running one of the tasks.
func (l *Loop) currentCoroutine(tasks []*Task) *taskCoroutine {
	if l.running != nil {
		return l.running.coroutine
	}
	// A coroutine that is suspending has cleared l.running, and picks the next item itself.
	for _, t := range tasks {
		if t.coroutine != nil && t.coroutine.fiber.Status() == coro.Running {
			return t.coroutine
		}
	}
	return nil
}

// undoSuspension makes co the running coroutine again, so that its task can unwind.
func (co *taskCoroutine) undoSuspension() {
	if co.isParked() {
		co.endWait(waitInterrupted)
	}
	co.loop.dequeue(&co.resumeItem)
	co.loop.hooks.delay.forget(&co.resumeItem)
	co.passOnLeaveToLoop()
	co.startingChild = false
	co.yieldedAtCheckpoint = false
	co.wait.resumeRace = nil
	co.loop.running = co.innermost
	if co.observedAsSuspended {
		co.innermost.observe(EventResume, nil)
	}
}

// repairInterruption finishes canceling t, and waking it for what has happened to its children.
func (t *Task) repairInterruption() {
	if d := t.ownDeadline(); d != nil && d.fired {
		t.Cancel(context.DeadlineExceeded)
	}
	if t.parent != nil {
		if c := t.inheritedCancellation(); c != nil {
			t.cancel(c)
		}
	}
	if c := t.cancellationFromLostDeadline(); c != nil {
		t.cancel(c)
	}
	if p := t.ownPause(); p != nil && (t.canceled != nil || p.count == 0) {
		t.endPause()
	}
	if t.phase != phaseBody && t.hasFailureForCheckpoint() {
		t.cancelChildrenAfterFailure()
	}
	if t.isInnermost() && t.isInterrupted() {
		t.coroutine.interruptWait()
	}
	t.advanceJoin()
}

// repairReadiness queues t if its coroutine is in none of a taskCoroutine's four states.
func (t *Task) repairReadiness(exiting *taskCoroutine) {
	co := t.coroutine
	if !t.isInnermost() || co == exiting {
		return
	}
	if !co.isParked() && !co.startingChild && !co.resumeItem.link.InList() {
		t.loop.makeReady(&co.resumeItem)
	}
}
