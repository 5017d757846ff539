package sched

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/baton/baton/internal/stacks"
)

// driveState describes the call of Run, Poll, Advance or Shutdown that is driving the loop: how
// far it may go, and when it must stop. It is zero between such calls.
type driveState struct {
	active bool
	done   bool // The driver must return, so no more work may be picked.

	// mainTask is Run's task. The drive is done when that completes.
	mainTask *Task
	// When ctx ends, it cancels mainTask or, if there is none, ends the drive. It is then set
	// to nil.
	ctx context.Context

	movesTime bool    // The loop may jump to the next timer when nothing is ready.
	horizon   instant // It may not jump past this time.

	budget pollBudget
}

// A pollBudget limits how much work one call of Poll does. The zero pollBudget is no limit.
type pollBudget struct {
	limited  bool
	items    int           // how many more items may run, whatever the time
	realTime time.Duration // if positive, items may also run until this has passed
	start    time.Time
}

// spend counts one work item, and reports whether the budget allows it to run.
func (b *pollBudget) spend() bool {
	b.items--
	if b.items >= 0 {
		return true
	}
	return b.realTime > 0 && time.Since(b.start) < b.realTime //batonvet:ignore Poll's budget is in real time
}

// Run runs fn as a task on a new loop, and then closes the loop, which cancels any detached
// tasks. It returns the errors of [Loop.Run] and [Loop.Close] and, unless there is an error
// handler, the failures that a handler would have been given. When ctx ends, the task is
// canceled and waited for. If anything has failed, that cancellation is left out of the error.
func Run(ctx context.Context, fn func(*Task) error, opts ...LoopOption) error {
	l := NewLoop(opts...)
	l.unhandled.returnFromRun = true
	returned := false
	defer func() {
		if !returned {
			l.closeAndLog()
		}
	}()
	wasCanceled, err := l.runMain(ctx, fn)
	closeErr := l.Close()
	returned = true
	if closeErr == nil && l.unhandled.errs == nil {
		return err
	}
	if wasCanceled {
		err = nil // If the error matched context.Canceled, callers would miss the failures.
	}
	return joinErrors(append([]error{err, closeErr}, l.unhandled.errs...)...)
}

// closeAndLog closes the loop of a Run that a panic or a Goexit is leaving. Run cannot return
// the failures then, so they are logged.
func (l *Loop) closeAndLog() {
	l.unhandled.returnFromRun = false
	for _, err := range l.unhandled.errs {
		logFailure(err)
	}
	if err := l.Close(); err != nil {
		logFailure(err)
	}
}

// Run starts fn as a top-level task, drives the loop until that task completes, and
// returns its error. The task has ctx's values. It is canceled soon after ctx ends,
// before virtual time moves again, and Run still waits for it. If ctx has already ended, fn
// runs canceled. Other top-level tasks run meanwhile. Run neither waits for nor cancels them.
//
// On a deadlock in virtual time, Run cancels the task and returns an error that
// matches [ErrDeadlock]. Once the loop is shutting down, Run returns [ErrClosed].
func (l *Loop) Run(ctx context.Context, fn func(*Task) error) error {
	_, err := l.runMain(ctx, fn)
	return err
}

// runMain is Run, and also reports whether err is only a clean cancellation.
//
//go:noinline // See loopMethods.
func (l *Loop) runMain(ctx context.Context, fn func(*Task) error) (wasCanceled bool, err error) {
	mustHave(ctx != nil, "Run", "context")
	mustHave(fn != nil, "Run", "function")
	l.mustBeOutside("Run")
	if l.stage != stageOpen {
		return false, ErrClosed
	}
	job := l.newCallerJob(ctx, fn)
	main := &job.task
	l.beginDrive(driveState{mainTask: main, ctx: ctx, movesTime: l.time.virtual, horizon: never})
	defer l.endDrive()
	main.start(funcBody(fn))
	l.drive.done = main.isCompleted()

	var deadlock error
	l.runReady()
	for !main.isCompleted() {
		switch {
		case !l.time.virtual || !l.isStuck():
			l.waitForWork()
		case deadlock == nil:
			deadlock = l.describeLiveTasks(ErrDeadlock)
			l.root.observeOp(EventDeadlock, "", deadlock)
			main.Cancel(ErrDeadlock)
		default:
			l.forceUnwinding(ctx)
		}
		l.runReady()
	}
	l.flushCallbacks()

	_, err = job.Result()
	if deadlock != nil && job.Canceled() {
		return false, deadlock
	}
	return job.Canceled(), joinErrors(deadlock, err)
}

// forceUnwinding is called when Run's task was canceled for a deadlock and the loop is stuck
// again. It frees the task's subtree from shields and pauses, or else waits for work from outside.
func (l *Loop) forceUnwinding(ctx context.Context) {
	main := l.drive.mainTask
	if !isDone(ctx) && l.dispatch.externalWaits > 0 && main.subtreeAwaitsResume() {
		l.waitForWork() // An outside operation, such as a CloseAsync, may still finish.
		return
	}
	main.cancelThroughShields(newCancellation(ErrDeadlock))
	if l.ready.Empty() {
		l.root.endPause() // Canceling main does not end a pause that is above it.
	}
	if l.ready.Empty() {
		l.waitForWork()
	}
}

// Poll runs what is ready, including timers that are due, and never waits. It
// stops when nothing is ready or the budget, in real time, is spent, and reports
// whether work remains. It takes at least one step, and cannot stop a task
// between checkpoints. With a budget of zero or less it takes as many steps as
// were ready when it was called. Poll does not move virtual time.
func (l *Loop) Poll(budget time.Duration) (more bool) {
	l.mustBeOutside("Poll")
	if l.stage == stageClosed {
		return false
	}
	l.beginDrive(driveState{
		budget: pollBudget{limited: budget != Forever, items: 1, realTime: budget, start: time.Now()},
	})
	defer func() { more = l.endDrive() }()
	l.beginBatch()
	if budget <= 0 {
		l.drive.budget.items = l.countReadyWork()
	}
	l.runReady()
	return // The deferred call sets the result.
}

// countReadyWork returns the number of ready items, counting each pending post as one.
func (l *Loop) countReadyWork() int {
	count := l.inbox.pendingPosts()
	for item := range l.ready.All {
		if item.kind != workPost {
			count++
		}
	}
	return count
}

// Advance moves mock or virtual time forward by d. It stops at each timer on the way
// and runs until nothing is ready. So a task that never stops yielding keeps Advance from
// returning, and nothing cancels that task. In virtual time Advance waits for each [Loop.Hold]
// to be released. Advance([Forever]) leaves the time at the last timer.
//
// Advance(0) runs until nothing is ready, on any clock. Any other d is an error
// on a clock that the loop cannot move.
func (l *Loop) Advance(d time.Duration) error {
	l.mustBeOutside("Advance")
	switch {
	case l.stage == stageClosed:
		return ErrClosed
	case d < 0:
		return fmt.Errorf("sched: Advance(%v): time cannot go backwards", d)
	case d > 0 && !l.time.isMovable():
		return errors.New("sched: Advance cannot move this clock: use WithVirtualTime, or WithClock with a *clock.Mock")
	}
	target := l.time.now().add(d)
	l.beginDrive(driveState{movesTime: d > 0, horizon: target})
	defer l.endDrive()
	for {
		l.runReady() // This moves time from timer to timer, but not on to the target.
		if d == 0 || l.time.now() >= target {
			return nil
		}
		if !l.mayMoveTime() {
			l.waitForWork()
			continue
		}
		if due, ok := l.timers.next(); ok && due <= target {
			continue
		}
		if target == never {
			return nil
		}
		l.moveTime(target)
	}
}

func (l *Loop) beginDrive(drive driveState) {
	l.drive = drive
	l.drive.active = true
	l.hooks.event = Event{} // Time has passed since that event, so its Time must not be reused.
}

// endDrive reports whether work remains. If so it signals the Wake channel, and otherwise it
// sets the alarm, which will signal the channel when the next timer is due.
func (l *Loop) endDrive() (more bool) {
	l.drive = driveState{}
	l.counters.publish()
	if l.stage == stageClosed {
		return false
	}
	l.inbox.clearHostWake()
	l.queueDueTimers()
	if l.ready.Empty() && l.dispatch.onLeave == nil {
		l.setAlarm()
		return false
	}
	l.inbox.notify()
	return true
}

// pollDriveContext acts on the drive's context if that has ended. The loop polls, because a
// goroutine that waited for the context could be late, and virtual time would run on meanwhile.
func (l *Loop) pollDriveContext() {
	drive := &l.drive
	if drive.ctx == nil || !isDone(drive.ctx) {
		return
	}
	if drive.mainTask != nil {
		drive.mainTask.cancelFromContext(drive.ctx)
	} else {
		drive.done = true
	}
	drive.ctx = nil
}

// mayMoveTime reports whether the loop may jump to a later time, given that nothing is ready.
func (l *Loop) mayMoveTime() bool {
	if !l.drive.movesTime || l.drive.done {
		return false
	}
	if l.time.virtual {
		return l.inbox.isIdle()
	}
	return !l.inbox.pending.Load() // A Hold does not stop a mock clock.
}

// isStuck reports whether the loop has no ready item, no timer, no hold and an empty inbox.
func (l *Loop) isStuck() bool { return l.timers.empty() && l.ready.Empty() && l.inbox.isIdle() }

// waitForWork blocks the driver until there may be something to do.
func (l *Loop) waitForWork() {
	l.setAlarm()
	var done <-chan struct{}
	if l.drive.ctx != nil {
		done = l.drive.ctx.Done()
	}
	select {
	case <-l.inbox.driverWake:
	case <-done:
	}
}

// newCallerJob prepares the top-level task of a Run or a Call. The task takes its values and its
// deadline from the caller's context, and its failure is kept for the caller.
func (l *Loop) newCallerJob(ctx context.Context, fn func(*Task) error) *Job {
	job := new(Job)
	t := &job.task
	t.init(l, &l.root, stacks.EntryOf(fn), nil)
	t.flags.captured = true
	t.env = &taskEnv{base: context.WithoutCancel(ctx)}
	if at, ok := ctx.Deadline(); ok {
		t.setDeadline(&deadline{at: at, callerCtx: ctx})
	}
	if isDone(ctx) {
		t.markCanceled(cancellationOf(ctx))
	}
	return job
}

// loopMethods are the methods under which a loop runs users' code while it can do nothing else.
// Go gives a goroutine no identity, so Call looks for these on its caller's stack, which also
// shows their receivers. For a stack to show the receiver, each method must not be inlined, and
// must use its receiver after the user's code has returned.
var loopMethods = stacks.NewMethodSet[Loop](
	stacks.EntryOf((*Loop).runCoroutine),
	stacks.EntryOf((*Loop).runMain),
	stacks.EntryOf((*Loop).runReady),
	stacks.EntryOf((*Loop).runCallback),
	stacks.EntryOf((*Loop).runWhileBlocked),
)
