package sched

import (
	"context"
	"fmt"
)

// Shutting down is Root's own life: it is canceled, and completes as any task does. The
// loop has closed only when that is over and the inbox is empty.

// Shutdown cancels every task, with the cause [ErrClosed], and drives the loop
// until the tasks have completed and all accepted posts have run. Then it drops
// the timers that are left, ends the loop's goroutines, and returns the errors
// of Root's own cleanups.
//
// Meanwhile [Loop.Call] returns ErrClosed, but posts and timers are served, since cleanups
// may wait for them. So that steady traffic cannot prolong the shutdown without end, a task
// whose body has returned takes only four generations of new children from them. After that
// a child does not run, and its handle holds ErrClosed.
//
// If ctx ends first, Shutdown returns an error that matches ctx's and names the
// tasks that are left. They go no further, and their goroutines stay, unless the loop
// is polled or shut down again. A task that reaches no checkpoint at all keeps Shutdown
// from returning.
func (l *Loop) Shutdown(ctx context.Context) error {
	mustHave(ctx != nil, "Shutdown", "context")
	return l.shutdown(ctx, "Shutdown")
}

// Close is [Loop.Shutdown] without a limit. Since it could otherwise wait for
// ever, it cancels shielded tasks too once nothing else can progress: nothing
// is ready, no timer is set, nothing has a hold, and no callback or offloaded
// function is awaited. Like any cancellation, that is no failure. Close may be
// called again, and then returns nil.
func (l *Loop) Close() error { return l.shutdown(context.Background(), "Close") }

func (l *Loop) shutdown(ctx context.Context, call string) error {
	l.mustBeOutside(call)
	if l.stage == closed {
		return nil
	}
	goexits, returned := l.goexits, false
	defer func() {
		// The caller's goroutine is exiting, so nobody else would close the loop or see the error.
		if !returned && l.goexits != goexits {
			if err := l.shutdown(ctx, call); err != nil {
				logFailure(err)
			}
		}
	}()
	err := l.driveToClose(ctx)
	returned = true
	return err
}

func (l *Loop) driveToClose(ctx context.Context) error {
	l.beginDrive(drive{movesTime: l.time.virtual, horizon: never})
	defer l.endDrive()
	if l.stage == open {
		l.stopRoot()
	}
	// The first batch runs even if ctx has already ended.
	l.beginBatch()
	l.drive.ctx = ctx

	for l.runReady(); l.root.phase != completed || !l.ready.empty() || !l.inbox.close(); l.runReady() {
		switch {
		case l.drive.over:
			reason := ctx.Err()
			if cause := context.Cause(ctx); !same(cause, reason) {
				reason = fmt.Errorf("%w: %w", reason, cause)
			}
			return l.describe(fmt.Errorf("sched: shutdown is incomplete: %w", reason))
		case ctx.Done() != nil, !l.stuck(), l.awaited > 0, !l.breakShields(&l.root, ErrClosed):
			l.block()
		}
	}

	l.stage, l.observed = closed, 0
	l.alarm.stop()
	l.bequeath()
	if l.watchdog != nil {
		l.watchdog.stop()
	}
	if !l.lent {
		l.pool.Close()
	}
	if l.root.outcome == failed {
		return l.root.err
	}
	return nil
}

// stopRoot cancels the tree and gives Root an empty body, so that it ends as
// any task does: after its children, and then its cleanups.
func (l *Loop) stopRoot() {
	l.stage = stopping
	l.inbox.refuseCalls()
	// The launch is deferred so that a hook's Goexit during the cancellation cannot skip it.
	defer l.launch(&l.root, plainBody(func(*Task) error { return nil }))
	if l.inbox.pending() > 0 {
		// Posts that are already accepted may still start tasks.
		var backlog step
		backlog.keepOpen(&l.root)
		_ = l.inbox.post(internalPost, backlog.release) // Only Root's end seals the inbox.
	}
	l.root.Cancel(ErrClosed)
}

// rootEnded leaves the loop nothing new to do.
func (l *Loop) rootEnded() {
	l.inbox.seal()
	l.dropTimers()
}

// breakShields cancels all of t's subtree, and reports whether that woke anything.
func (l *Loop) breakShields(t *Task, cause error) bool {
	t.cancelThroughShields(newCancellation(cause))
	return !l.ready.empty()
}
