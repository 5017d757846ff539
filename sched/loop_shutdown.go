package sched

import (
	"context"
	"fmt"
)

// A loop shuts down by canceling Root, which then completes as any task does. The loop has
// closed only when Root has completed and the inbox is empty.

// Shutdown cancels every task, with the cause [ErrClosed], and drives the loop
// until the tasks have completed and all accepted posts have run. Then it drops
// the timers that are left, ends the loop's goroutines, and returns the errors
// of Root's own cleanups.
//
// Meanwhile [Loop.Call] returns ErrClosed, but posts and timers still run, since cleanups
// may wait for them. So that steady traffic cannot prolong the shutdown without end, a task
// whose body has returned accepts only four generations of new children from them. After that
// a child does not run, and its handle holds ErrClosed.
//
// If ctx ends first, Shutdown returns an error that matches ctx's and names the
// tasks that are left. Those tasks make no more progress, and their goroutines stay, unless
// the loop is polled or shut down again. A task that reaches no checkpoint at all keeps
// Shutdown from returning.
func (l *Loop) Shutdown(ctx context.Context) error {
	mustHave(ctx != nil, "Shutdown", "context")
	return l.shutdown(ctx, "Shutdown")
}

// Close is [Loop.Shutdown] without a time limit. Since it could otherwise wait forever, it
// cancels shielded tasks too once nothing else can make progress: nothing is ready, no timer
// is set, nothing has a hold, and no task is waiting in [Await] or [Offload]. Like any
// cancellation, that is not a failure. Close may be called again, and then returns nil.
func (l *Loop) Close() error { return l.shutdown(context.Background(), "Close") }

// shutdown is Shutdown. call names the exported method, for the message about misuse.
func (l *Loop) shutdown(ctx context.Context, call string) error {
	l.mustBeOutside(call)
	if l.stage == stageClosed {
		return nil
	}
	goexit := l.detectGoexit()
	returned := false
	defer func() {
		if returned || !goexit.happened() {
			return
		}
		// The caller's goroutine is exiting, so nobody else would close the loop or see the error.
		if err := l.shutdown(ctx, call); err != nil {
			logFailure(err)
		}
	}()
	err := l.driveUntilClosed(ctx)
	returned = true
	return err
}

func (l *Loop) driveUntilClosed(ctx context.Context) error {
	l.beginDrive(driveState{movesTime: l.time.virtual, horizon: never})
	defer l.endDrive()
	if l.stage == stageOpen {
		l.stopRoot()
	}
	// The context is set after the first batch begins, so that batch runs even if ctx has ended.
	l.beginBatch()
	l.drive.ctx = ctx

	for {
		l.runReady()
		if l.root.isCompleted() && l.ready.Empty() {
			closed := l.inbox.closeIfEmpty()
			if closed {
				return l.finishClosing()
			}
		}
		if l.drive.done {
			return l.incompleteShutdownError(ctx)
		}
		couldWaitForever := ctx.Done() == nil && l.isStuck() && l.dispatch.externalWaits == 0
		if couldWaitForever {
			l.root.cancelThroughShields(newCancellation(ErrClosed))
			if !l.ready.Empty() {
				continue
			}
		}
		l.waitForWork()
	}
}

// stopRoot cancels the tree and gives Root an empty body, so that Root ends as any task does:
// it waits for its children, and then runs its cleanups.
func (l *Loop) stopRoot() {
	l.stage = stageStopping
	l.inbox.refuseCalls()
	if l.inbox.pendingPosts() > 0 {
		// The posts that are already accepted may start tasks, so Root must outlive them.
		l.root.addBlocker()
		_ = l.inbox.post(internalPost, l.root.removeBlocker) // It cannot fail while Root is live.
	}
	doThenAlways(
		func() { l.root.Cancel(ErrClosed) },
		func() { l.launch(&l.root, funcBody(func(*Task) error { return nil })) },
	)
}

// rootCompleted cuts off the sources of new work, since no task is left to wait for it.
func (l *Loop) rootCompleted() {
	l.inbox.refusePosts()
	l.dropTimers()
}

// finishClosing releases what the loop holds, and returns the errors of Root's cleanups.
func (l *Loop) finishClosing() error {
	l.stage = stageClosed
	l.hooks.observed = 0
	l.stopAlarm()
	if l.watchdog != nil {
		l.watchdog.stop()
	}
	l.releaseFreeLists()
	if l.root.hasFailed() {
		return l.root.result.err
	}
	return nil
}

func (l *Loop) incompleteShutdownError(ctx context.Context) error {
	reason := ctx.Err()
	if cause := context.Cause(ctx); !sameError(cause, reason) {
		reason = fmt.Errorf("%w: %w", reason, cause)
	}
	return l.describeLiveTasks(fmt.Errorf("sched: shutdown is incomplete: %w", reason))
}

// maxLateGenerations is how many generations of late children a task accepts. One would not be
// enough, since a child may itself wait for a post that starts another.
const maxLateGenerations = 4

// lateChildren counts a task's late children: those that posts and timers give it during
// shutdown, after its body has returned. If they kept coming faster than they ended, the task
// would never complete.
//
// They are counted in generations. A generation lasts until the children that were alive at
// its start have completed, and the posts that had been accepted by then have run.
type lateChildren struct {
	generation   int
	firstID      uint64 // the ID of the child that began the generation
	postsAtStart uint64 // the number of posts that had been accepted then
}

// countLateChild is called during shutdown, when the running code gives t a child. It reports
// whether the child comes too late to be started.
func (t *Task) countLateChild() (tooLate bool) {
	l := t.loop
	fromPostOrTimer := l.running == nil && l.dispatch.inPostOrTimer
	if !fromPostOrTimer || t.phase == phaseBody || !t.isInnermost() {
		return false
	}
	late := &t.ensureExtra().lateChildren
	accepted, taken := l.inbox.postCounts()
	oldest := t.node.children.Front()
	childrenAreDone := oldest == nil || oldest.Value.ID() > late.firstID
	if childrenAreDone && taken >= late.postsAtStart {
		late.generation++
		late.firstID = l.tree.lastID + 1
		late.postsAtStart = accepted
	}
	return late.generation > maxLateGenerations
}
