package sched

import (
	"errors"
	"io"
	"slices"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/internal/unwind"
)

// This file takes a task through its phases: it runs the body, waits for the children, runs
// the cleanups, makes the result final and announces it. No other task runs between the last
// two of those, so nobody sees a completed task whose result has not been passed on.

// runToCompletion takes t through all its phases. The ones after the body are deferred, so
// that they also run after a panic or a Goexit. A goroutine that is exiting can still suspend.
func (t *Task) runToCompletion(b body) {
	returned := false
	defer func() {
		if !returned {
			t.recordPanicOrGoexit(recover())
		}
		t.runAfterBody()
	}()
	if err := b.run(t); err != nil {
		t.recordBodyError(err)
	}
	returned = true
}

// recordBodyError classifies the error that t's body returned as a failure or a cancellation.
func (t *Task) recordBodyError(err error) {
	t.result.outcome = outcomeFailed
	t.result.err = err
	if t.loop.time.real {
		t.checkDeadlineAfterBody(err)
	}
	if t.canceled != nil && t.isOnlyCancellation(err) {
		if !errtree.Has[*CanceledError](err) {
			t.result.err = &t.canceled.err
		}
		t.result.outcome = outcomeCanceled
	}
}

// recordPanicOrGoexit records that t's body did not return. recovered is nil for a Goexit.
func (t *Task) recordPanicOrGoexit(recovered any) {
	t.result.outcome = outcomeFailed
	if recovered != nil {
		t.result.err = joinErrors(t.result.err, newPanicError(recovered))
	} else if !errtree.Is(t.result.err, ErrGoexit) {
		t.result.err = joinErrors(t.result.err, ErrGoexit)
	}
}

// runAfterBody takes t from the end of its body until it has left the tree. If a Goexit in a hook
// or a cleanup cuts it short, it is called again and does the rest.
func (t *Task) runAfterBody() {
	goexit := t.loop.detectGoexit()
	defer func() {
		unfinished := t.node != nil // Releasing the node is the last step.
		if goexit.happened() && unfinished {
			t.runAfterBody()
		}
	}()
	if t.phase == phaseBody {
		t.phase = phaseJoining
		if t.hasFailed() && t.mayHaveWorkAfterBody() {
			t.observeOp(EventFail, "", t.result.err) // Its EventEnd may be much later.
		}
	}
	if !t.isCompleted() {
		if t.isBoundToFail() {
			t.cancelChildrenAfterFailure()
		}
		if t.mustJoin() {
			t.joinChildren()
		}
		t.phase = phaseCleanup
		if t.hasCleanups() {
			t.runCleanups()
		}
		t.finalizeResult()
	}
	t.leaveTree()
	t.loop.free.putNode(t.node)
	t.node = nil
}

// mayHaveWorkAfterBody reports whether t has children, or may have a cleanup or a supervisor
// function that could start some.
func (t *Task) mayHaveWorkAfterBody() bool { return !t.node.children.Empty() || t.extra != nil }

func (t *Task) hasCleanups() bool { return t.extra != nil && len(t.extra.cleanups) > 0 }

// isBoundToFail reports whether t, whose body has returned, can only end in a failure.
func (t *Task) isBoundToFail() bool { return t.hasFailed() || t.hasFailureForCheckpoint() }

// mustJoin reports whether t has a child, or a callback that blocks its completion.
func (t *Task) mustJoin() bool { return t.node.blockers > 0 || !t.node.children.Empty() }

// joinChildren waits until t has nothing left to join. Nothing interrupts this wait.
func (t *Task) joinChildren() {
	for t.mustJoin() {
		t.advanceJoin()
		t.coroutine.beginOp(opname.Join, nil)
		t.coroutine.beginWait(Forever, waitForChild)
		t.coroutine.suspend()
	}
}

// addBlocker keeps the live task t from completing until removeBlocker is called.
func (t *Task) addBlocker() { t.node.blockers++ }

func (t *Task) removeBlocker() {
	t.node.blockers--
	t.advanceJoin()
}

// advanceJoin must be called whenever t loses a child or a blocker. If t's body has
// returned, it cancels t's daemons once only they are left, and wakes t once nothing is.
func (t *Task) advanceJoin() {
	if t.phase == phaseBody || t.node.blockers > 0 {
		return
	}
	if !t.node.children.Empty() {
		t.cancelDaemons()
		return
	}
	if t.isInnermost() && t.coroutine.wait.kind == waitForChild {
		t.coroutine.wake(waitGranted)
	}
}

// finalizeResult makes t's result final, and ends its context.
func (t *Task) finalizeResult() {
	plainSuccess := t.result.outcome == outcomeSucceeded && t.canceled == nil && t.extra == nil
	if !plainSuccess {
		t.endPause()
		t.computeResult()
	}
	t.stopDeadlineTimer()
	t.endContext(finishedCancellation)
	t.phase = phaseCompleted
	t.coroutine = nil
	t.observe(EventEnd, t.result.err)
}

// computeResult combines the result of t's body with what has happened to t since.
func (t *Task) computeResult() {
	r := &t.result
	if r.completedEarly && r.outcome == outcomeCanceled {
		// Handle.Complete canceled the task only to stop it.
		r.outcome = outcomeSucceeded
		r.err = nil
	}
	if t.extra != nil {
		t.deliverFailuresToResult()
		t.joinErrorsIntoResult()
	}
	if r.childCutShort && !r.completedEarly && r.outcome == outcomeSucceeded {
		// The body returned nil, but some of the task's work was left undone.
		r.outcome = outcomeCanceled
		r.err = &t.canceled.err
	}
	if expiry := t.expiryError(); expiry != nil && r.outcome != outcomeSucceeded {
		t.addExpiryToResult(expiry)
	}
	if t.hasFailed() && !t.flags.scope && t.coroutine.hasReadFailures() {
		t.recordFailureOrigins()
	}
}

// joinErrorsIntoResult moves the errors of t's children and cleanups into its result.
func (t *Task) joinErrorsIntoResult() {
	r := &t.result
	errs := t.extra.errsToJoin
	if len(errs) == 0 {
		return
	}
	if r.outcome == outcomeCanceled {
		// If the result matched context.Canceled, callers would discard it and miss the failures.
		r.err = &unwind.Failure{Err: joinErrors(errs...)}
	} else {
		r.err = joinErrors(append([]error{r.err}, errs...)...)
	}
	r.outcome = outcomeFailed
	t.extra.errsToJoin = nil
	if t.flags.scope {
		t.coroutine.ensureExtra().scopeErrAfterBody = r.err
	}
}

// addExpiryToResult applies the rules of the [Expiry] option to a task that did not succeed.
func (t *Task) addExpiryToResult(expiry error) {
	r := &t.result
	switch {
	case r.outcome == outcomeFailed:
		r.err = errors.Join(expiry, r.err)
	case t.flags.scope && !t.flags.shielded && t.parent.canceled != nil:
		r.err = &expiredThenCanceledError{expiry: expiry, cancellation: &t.parent.canceled.err}
	default:
		r.outcome = outcomeFailed
		r.err = expiry
	}
}

// leaveTree removes the completed task t from its parent, and passes its result on.
func (t *Task) leaveTree() {
	parent := t.parent
	if parent == nil {
		t.loop.rootCompleted()
		return
	}
	if t.flags.scope {
		parent.removeChild(t) // The code that entered the scope takes its result.
		return
	}
	if t.isLinkedToParent() { // It is not if a hook's Goexit cut an earlier call short.
		parent.removeChild(t)
		t.recordCompletion()
	}
	t.notifyWaiters()
	t.sendFailureToParent()
	parent.advanceJoin()
}

// recordCompletion does the part of leaveTree that must happen exactly once.
func (t *Task) recordCompletion() {
	l := t.loop
	t.addToLiveCounts(-1)
	t.result.completionSeq = l.tree.nextCompletionSeq()
	if l.drive.mainTask == t {
		l.drive.done = true
	}
	switch {
	case t.hasFailed():
		t.result.delivery = failurePending
	case t.wasCutShortWithParent():
		t.parent.result.childCutShort = true
	}
}

// wasCutShortWithParent reports whether the same cancellation that reached t's parent left t's
// work undone. A daemon does not count, since it is expected to end that way.
func (t *Task) wasCutShortWithParent() bool {
	return t.result.outcome == outcomeCanceled && !t.flags.daemon && t.canceled == t.parent.canceled
}

// notifyWaiters queues t's OnDone callbacks, and then the tasks that are waiting for t.
func (t *Task) notifyWaiters() {
	t.loop.drainInbox() // A signal may already have granted one of these waits.
	if t.extra != nil {
		for callback := range t.extra.onDone.All {
			t.blockParentUntilRead(callback)
		}
		t.loop.enqueueAll(&t.extra.onDone)
	}
	for !t.node.waiters.Empty() {
		w := t.node.waiters.Front().Value
		if w.set != nil {
			w.set.taskCompleted(w.index)
			continue
		}
		t.deliverToWaiter(w.coroutine)
		w.coroutine.wake(waitResult(w.index))
	}
}

// Own arranges for c to be closed when t ends, as by [Task.Defer]. If c also has the method
//
//	CloseAsync(done func(error))
//
// that is called instead, and t waits for done, which any goroutine may call.
// If t has already completed, c is closed now and an error goes to the error handler.
func (t *Task) Own(c io.Closer) {
	mustHave(c != nil, "Own", "closer")
	t.addCleanup(cleanup{closer: c})
}

// Defer arranges for fn to run when t ends, however it ends: after its body has returned
// and its children have completed. A Go defer statement in the body runs sooner, while
// children may still be running.
//
// Cleanups run in the reverse of the order in which they were added. Each runs in a shielded
// scope, so it may wait, and its error is joined into t's result. If t has already completed,
// fn runs now, as a top-level task. If the loop has closed too, Defer panics.
func (t *Task) Defer(fn func(*Task) error) {
	mustHave(fn != nil, "Defer", "function")
	t.addCleanup(cleanup{fn: fn})
}

// CloserFunc adapts a plain function to [io.Closer], for [Await] and [Task.Own]. The function
// runs on the loop.
type CloserFunc func()

// Close calls f, if it is not nil, and returns nil.
func (f CloserFunc) Close() error {
	if f != nil {
		f()
	}
	return nil
}

// A cleanup is one call of Own or Defer. Exactly one of its fields is set. It is the body of
// the scope that runs it.
type cleanup struct {
	closer io.Closer
	fn     func(*Task) error
}

type asyncCloser interface{ CloseAsync(done func(error)) }

func (t *Task) addCleanup(c cleanup) {
	l := t.loop
	switch {
	case !t.isCompleted():
		extra := t.ensureExtra()
		extra.cleanups = append(extra.cleanups, c)
	case !l.root.isCompleted():
		// The limits on tasks do not apply, because refusing this one would leak the resource.
		task := new(Task)
		task.init(l, &l.root, stacks.EntryOf(c.fn), nil)
		c.configure(task)
		task.addToLiveCounts(1)
		l.launch(task, c)
	case c.closer == nil:
		panic("sched: Defer after the loop has closed: nothing is left to run it")
	default:
		if err := c.closer.Close(); err != nil {
			l.reportUnhandled(err)
		}
	}
}

// runCleanups runs t's cleanups. After each one it waits for any children that it gave t.
func (t *Task) runCleanups() {
	returned := false
	defer func() {
		if !returned { // A cleanup called Goexit. The others must still run.
			t.runAfterBody()
		}
	}()
	extra := t.extra
	for len(extra.cleanups) > 0 {
		// The cleanup leaves the list first, so that it runs only once even after a Goexit.
		last := len(extra.cleanups) - 1
		c := extra.cleanups[last]
		extra.cleanups = slices.Delete(extra.cleanups, last, last+1)
		t.runCleanup(c)
		t.joinChildren()
	}
	returned = true
}

// runCleanup runs c in a shielded scope of the running task t.
func (t *Task) runCleanup(c cleanup) {
	scope := t.newScope(stacks.EntryOf(c.fn), nil)
	c.configure(scope)
	t.runScope(c.op(), scope, c)
	if scope.hasFailed() {
		t.addErrorToJoin(scope.result.err)
	}
}

// addErrorToJoin arranges for err to be joined into t's result.
func (t *Task) addErrorToJoin(err error) {
	extra := t.ensureExtra()
	extra.errsToJoin = append(extra.errsToJoin, err)
}

func (c cleanup) run(t *Task) error {
	if c.fn != nil {
		return c.fn(t)
	}
	async, ok := c.closer.(asyncCloser)
	if !ok {
		return c.closer.Close()
	}
	// Await would begin with a checkpoint, which could fail and leave the resource open.
	_, err := awaitCallback(t, "CloseAsync", func(resume func(struct{}, error) bool) io.Closer {
		async.CloseAsync(func(err error) { resume(struct{}{}, err) })
		return nil
	})
	return err
}

// configure sets up the task or scope that will run c.
func (c cleanup) configure(t *Task) {
	t.flags.shielded = true
	if c.closer != nil {
		t.identity.name = "close"
	}
}

// op returns the operation that observers see when c's scope starts.
func (c cleanup) op() string {
	if c.closer != nil {
		return "Own"
	}
	return "Defer"
}
