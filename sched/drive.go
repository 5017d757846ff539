package sched

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// A drive is one call of Run, Poll, Advance or Shutdown: how far it may go, and
// when it must stop.
type drive struct {
	active bool
	over   bool

	goal *Task           // the drive is over when this completes
	ctx  context.Context // until it ends; it cancels the goal, or else ends the drive

	movesTime bool
	horizon   instant

	metered bool // by steps or, if until is set, by real time
	steps   int
	until   time.Duration
	began   time.Time
}

// spend reports whether Poll's budget allows another step. The first is free.
func (d *drive) spend() bool {
	d.steps--
	d.over = d.steps < 0 && (d.until <= 0 || time.Since(d.began) >= d.until) //batonvet:ignore Poll's budget is in real time
	return !d.over
}

// Run runs fn as a task on a new loop, then closes the loop, which cancels any detached
// tasks. It returns what [Loop.Run] and [Loop.Close] do and, unless there is an error
// handler, the failures that one would have been given. When ctx ends, the task is
// canceled and waited for. If anything has failed, that cancellation is left out of the error.
func Run(ctx context.Context, fn func(*Task) error, opts ...LoopOption) error {
	l := NewLoop(opts...)
	l.keepsUnhandled = true
	returned := false
	defer func() {
		if !returned {
			l.closeAndLog()
		}
	}()
	wasCanceled, err := l.run(ctx, fn)
	closeErr := l.Close()
	returned = true
	if closeErr == nil && l.unhandled == nil {
		return err
	}
	if wasCanceled {
		err = nil // Callers ignore an error that matches a cancellation.
	}
	return join(append([]error{err, closeErr}, l.unhandled...)...)
}

// closeAndLog is for a Run that a panic or Goexit has left with no caller to return failures to.
func (l *Loop) closeAndLog() {
	l.keepsUnhandled = false
	for _, err := range l.unhandled {
		logFailure(err)
	}
	if err := l.Close(); err != nil {
		logFailure(err)
	}
}

// Run starts fn as a top-level task, drives the loop until that task completes, and
// returns its error. The task has ctx's values, and is canceled soon after ctx ends,
// before virtual time moves again; Run still waits for it. If ctx has already ended, fn
// runs canceled. Other top-level tasks run meanwhile, and are left as they are.
//
// On a deadlock in virtual time, Run cancels the task and returns an error that
// matches [ErrDeadlock]. Once the loop is shutting down it returns [ErrClosed].
func (l *Loop) Run(ctx context.Context, fn func(*Task) error) error {
	_, err := l.run(ctx, fn)
	return err
}

// run is Run, and also reports whether err is only a clean cancellation.
//
//go:noinline // see loopMethods
func (l *Loop) run(ctx context.Context, fn func(*Task) error) (wasCanceled bool, err error) {
	mustHave(ctx != nil, "Run", "context")
	mustHave(fn != nil, "Run", "function")
	l.mustBeOutside("Run")
	if l.stage != open {
		return false, ErrClosed
	}
	job := l.newCall(ctx, fn)
	main := &job.task
	l.beginDrive(drive{goal: main, ctx: ctx, movesTime: l.time.virtual, horizon: never})
	defer l.endDrive()
	main.start(plainBody(fn))
	l.drive.over = main.phase == completed

	var deadlock error
	for l.runReady(); main.phase != completed; l.runReady() {
		switch {
		case !l.time.virtual || !l.stuck():
			l.block()
		case deadlock == nil:
			deadlock = l.describe(ErrDeadlock)
			l.root.observeOp(EventDeadlock, "", deadlock)
			main.Cancel(ErrDeadlock)
		case !hasEnded(ctx) && l.awaited > 0 && main.awaitsCallback(), !l.breakDeadlock(main):
			l.block()
		}
	}
	l.flushCallbacks()

	_, err = job.Result()
	if deadlock != nil && job.Canceled() {
		return false, deadlock
	}
	return job.Canceled(), join(deadlock, err)
}

// breakDeadlock frees main's subtree from whatever keeps it from unwinding, and reports
// whether that woke anything.
func (l *Loop) breakDeadlock(main *Task) bool {
	if l.breakShields(main, ErrDeadlock) {
		return true
	}
	l.root.endPause() // Canceling main does not end a pause that is above it.
	return !l.ready.empty()
}

// Poll runs what is ready, including timers that are due, and never waits. It
// stops when nothing is ready or budget, in real time, is spent, and reports
// whether work remains. It takes at least one step, and cannot stop a task
// between checkpoints. With a budget of zero or less it takes as many steps as
// were ready when it was called. Poll does not move virtual time.
func (l *Loop) Poll(budget time.Duration) (more bool) {
	l.mustBeOutside("Poll")
	if l.stage == closed {
		return false
	}
	l.beginDrive(drive{metered: budget != Forever, steps: 1, until: budget, began: time.Now()})
	defer func() { more = l.endDrive() }()
	l.beginBatch()
	if budget <= 0 {
		l.drive.steps = l.inbox.pending()
		for s := range l.ready.all {
			if s.kind != postStep {
				l.drive.steps++
			}
		}
	}
	l.runReady()
	return false
}

// Advance moves mock or virtual time forward by d. It stops at each deadline on the way
// and runs until nothing is ready, so a task that never stops yielding keeps it from
// returning, and nothing cancels it. In virtual time it waits for each [Loop.Hold] to be
// released. Advance([Forever]) leaves the time at the last deadline.
//
// Advance(0) runs until nothing is ready, on any clock. Any other d is an error
// on a clock that the loop cannot move.
func (l *Loop) Advance(d time.Duration) error {
	l.mustBeOutside("Advance")
	switch {
	case l.stage == closed:
		return ErrClosed
	case d < 0:
		return fmt.Errorf("sched: Advance(%v): time cannot go backwards", d)
	case d > 0 && !l.time.movable():
		return errors.New("sched: Advance cannot move this clock: use WithVirtualTime, or WithClock with a *clock.Mock")
	}
	target := l.time.now().add(d)
	l.beginDrive(drive{movesTime: d > 0, horizon: target})
	defer l.endDrive()
	for l.runReady(); d > 0 && l.time.now() < target; l.runReady() {
		if !l.mayMoveTime() {
			l.block()
		} else if when, ok := l.timers.next(); ok && when <= target {
			continue
		} else if target == never {
			break
		} else {
			l.moveTime(target)
		}
	}
	return nil
}

func (l *Loop) beginDrive(d drive) {
	d.active = true
	l.drive, l.event = d, Event{} // time has passed since that event
}

// endDrive leaves Wake truthful: signaled if there is work, else set to be.
func (l *Loop) endDrive() (more bool) {
	l.drive = drive{}
	l.counters.publish()
	if l.stage == closed {
		return false
	}
	l.inbox.hush()
	l.collectTimers()
	if l.ready.empty() && l.onLeave == nil {
		l.setAlarm()
		return false
	}
	l.inbox.ring()
	return true
}

// watchContext polls the drive's context. A goroutine that waited on it could
// be late, and virtual time would run on meanwhile.
func (l *Loop) watchContext() {
	d := &l.drive
	if d.ctx == nil || !hasEnded(d.ctx) {
		return
	}
	if d.goal != nil {
		d.goal.cancelLike(d.ctx)
	} else {
		d.over = true
	}
	d.ctx = nil
}

func (l *Loop) mayMoveTime() bool {
	if !l.drive.movesTime || l.drive.over {
		return false
	}
	if l.time.virtual {
		return l.inbox.quiet()
	}
	return !l.inbox.stirred.Load()
}

// stuck reports that nothing is ready, timed, held or posted.
func (l *Loop) stuck() bool {
	_, timed := l.timers.next()
	return !timed && l.ready.empty() && l.inbox.quiet()
}

// block waits until there may be work.
func (l *Loop) block() {
	l.setAlarm()
	var done <-chan struct{}
	if l.drive.ctx != nil {
		done = l.drive.ctx.Done()
	}
	select {
	case <-l.inbox.nudge:
	case <-done:
	}
}
