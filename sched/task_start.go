package sched

import (
	"fmt"

	"github.com/baton/baton/internal/adopted"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/stacks"
)

// This file starts tasks and scopes, and enforces the limits on them. A new task either enters
// the tree before any of its code runs, or is refused and completes without running.

// A body is a task's function, whatever its result type.
type body interface{ run(*Task) error }

// A funcBody is the body of a task that has no value.
type funcBody func(*Task) error

func (fn funcBody) run(t *Task) error { return fn(t) }

// A valueBody is the body of a task that has a value. It contains the task's handle, so that
// the two take one allocation.
type valueBody[T any] struct {
	handle Handle[T]
	fn     func(*Task) (T, error)
}

func (b *valueBody[T]) run(t *Task) error {
	fn := b.fn
	b.fn = nil // Otherwise the handle would keep the function's captured variables in memory.
	value, err := fn(t)
	if !t.result.completedEarly {
		b.handle.value = value
	}
	return err
}

// Go starts fn as a child of t. The child runs at once, until it first suspends
// or ends; then Go returns. Go is not a checkpoint, and t need not be running.
//
// If t is canceled, the child runs already canceled. If t has completed, the child does not
// run, and its handle holds [ErrFinished]. If a limit on tasks or nesting has been reached,
// the child does not run, and its handle holds [ErrLimit]. So that the work is not dropped
// silently, that error reaches t like any child's failure, unless the handle is read before
// the failure has interrupted t.
func (t *Task) Go(fn func(*Task) error, opts ...Option) *Job {
	mustHave(fn != nil, "Go", "function")
	job := new(Job)
	job.task.init(t.loop, t, stacks.EntryOf(fn), opts)
	// This is Task.start written out, to save a stack frame; see taskCoroutine.suspend.
	admitted := job.task.admit()
	if admitted {
		t.loop.launch(&job.task, funcBody(fn))
	}
	return job
}

// Spawn is [Task.Go] for a function that returns a value.
func Spawn[T any](t *Task, fn func(*Task) (T, error), opts ...Option) *Handle[T] {
	mustHave(t != nil, "Spawn", "task")
	mustHave(fn != nil, "Spawn", "function")
	b := &valueBody[T]{fn: fn}
	h := &b.handle
	h.task.init(t.loop, t, stacks.EntryOf(fn), opts)
	admitted := h.task.admit() // As in Go, this is Task.start written out.
	if admitted {
		t.loop.launch(&h.task, b)
	}
	return h
}

// start runs a new task on a coroutine of its own, unless the task is refused.
func (t *Task) start(b body) {
	admitted := t.admit()
	if admitted {
		t.loop.launch(t, b)
	}
}

// admit counts a new task as live and returns true, or else completes the task with the
// reason why it cannot start and returns false.
func (t *Task) admit() bool {
	if adopted.IsCallerOn(t.loop) {
		// The task would take the goroutine for its starter's coroutine, and the loop would hang.
		panic("sched: a goroutine inside goroutines.Run has started a task: use a go statement, or Loop.Call")
	}
	if t.parent.isCompleted() {
		t.refuse(t.parent.finishedError())
		return false
	}
	if t.loop.stage == stageStopping {
		tooLate := t.parent.countLateChild()
		if tooLate {
			// Shutting down is not a failure, so this is not reported to the parent.
			t.completeWithoutRunning(errTooLate)
			return false
		}
	}
	if err := t.checkLimits(); err != nil {
		t.refuse(err)
		return false
	}
	t.addToLiveCounts(1)
	return true
}

// refuse completes a task that never ran, and reports the failure to its parent.
func (t *Task) refuse(err error) {
	report := func() {
		if !t.parent.isCompleted() {
			t.result.delivery = failureNeverStarted
			t.routeFailure()
		}
	}
	doThenAlways(func() { t.completeWithoutRunning(err) }, report)
}

// completeWithoutRunning gives a new task the failure err. Observers see it start and end.
func (t *Task) completeWithoutRunning(err error) {
	start := func() {
		t.assignID()
		t.observeOp(EventStart, opname.Go, nil)
	}
	end := func() {
		t.phase = phaseCompleted
		t.result.outcome = outcomeFailed
		t.result.err = err
		t.result.completionSeq = t.loop.tree.nextCompletionSeq()
		t.endContext(finishedCancellation)
		t.observe(EventEnd, err)
	}
	doThenAlways(start, end)
}

// Scope runs fn as a child of t on t's own coroutine. It returns the child's error once the
// child has completed, which includes the child's own children and cleanups. Inside fn,
// suspend with the Task that fn is given, not with t.
//
// Entering a scope is a checkpoint: if t is canceled or has a child's failure to deliver,
// Scope returns that without running fn. If another child of t fails while fn runs, the scope
// is canceled and Scope returns the [*ChildError]. But if the scope succeeds anyway, or fails
// with an error of its own, Scope returns that result, and the ChildError goes to t's next
// checkpoint. A [Shielded] scope is always entered, and neither kind of interruption reaches it.
func (t *Task) Scope(fn func(*Task) error, opts ...Option) error {
	mustHave(fn != nil, "Scope", "function")
	t.mustBeRunning("Scope")
	scope := t.newScope(stacks.EntryOf(fn), opts)
	if t.isAtDepthLimit() {
		// An interruption takes priority over the limit.
		if err := t.checkpointBeforeScope(opname.Scope, scope); err != nil {
			return err
		}
		return t.loop.depthError()
	}
	return t.enterScope(opname.Scope, scope, funcBody(fn))
}

// newScope returns a scope of t that has not started.
func (t *Task) newScope(entry uintptr, opts []Option) *Task {
	scope := new(Task)
	scope.init(t.loop, t, entry, opts)
	scope.flags.scope = true
	scope.flags.daemon = false // The Daemon option has no effect on a scope.
	return scope
}

// checkpointBeforeScope returns the interruption that keeps t from entering scope, or nil.
func (t *Task) checkpointBeforeScope(op string, scope *Task) error {
	t.checkpointWithoutDelivery(op)
	if scope.flags.shielded {
		return nil
	}
	return t.takeInterruptionIfAny()
}

// enterScope is Scope for a scope that newScope has made.
func (t *Task) enterScope(op string, scope *Task, b body) error {
	if err := t.checkpointBeforeScope(op, scope); err != nil {
		return err
	}
	t.runScope(op, scope, b)
	if !scope.endedInOwnCancellation() {
		return scope.result.err
	}
	// takeInterruption prefers a failure among the operation's objects, which are still those
	// that the scope last waited for. So they are cleared.
	t.coroutine.beginOp(op, nil)
	if err := t.takeInterruptionIfAny(); err != nil {
		return err
	}
	return scope.result.err
}

// endedInOwnCancellation reports whether t, a completed scope, ended in a cancellation that was
// aimed at the scope itself. That is how stopForChildFailure stops a scope.
func (t *Task) endedInOwnCancellation() bool {
	if t.result.outcome != outcomeCanceled || t.flags.shielded {
		return false
	}
	inherited := t.canceled == t.parent.canceled
	expired := t.expiryError() != nil
	return !inherited && !expired
}

// runScope runs scope to completion on t's coroutine, with no checkpoint first.
func (t *Task) runScope(op string, scope *Task, b body) {
	co := t.coroutine
	t.prepareScope(op, scope, b)
	co.innermost = scope
	t.loop.running = scope
	returned := false
	defer func() {
		co.innermost = t
		t.loop.running = t
		if !returned {
			t.inheritFailureOfExitedScope(scope)
		}
	}()
	scope.runToCompletion(b)
	returned = true
}

// prepareScope puts scope in the tree. After a hook's Goexit it also runs the scope, since its
// caller no longer can.
func (t *Task) prepareScope(op string, scope *Task, b body) {
	goexit := t.loop.detectGoexit()
	defer func() {
		if goexit.happened() { // A scope that is in the tree must run, or it would never complete.
			t.runScope(op, scope, b)
			t.inheritFailureOfExitedScope(scope)
		}
	}()
	scope.coroutine = t.coroutine
	scope.enterTree(op)
}

// inheritFailureOfExitedScope adds to t's result the failure of a scope that a Goexit is
// leaving. Scope will not return, so the failure would otherwise be lost.
func (t *Task) inheritFailureOfExitedScope(scope *Task) {
	if !scope.hasFailed() {
		return
	}
	if t.result.outcome == outcomeCanceled {
		t.result.err = nil // A failure must not match the cancellation.
	}
	t.result.outcome = outcomeFailed
	t.result.err = joinErrors(t.result.err, scope.result.err)
}

// outermostOpenScope returns the scope that t itself has entered and not yet left, or nil.
func (t *Task) outermostOpenScope() *Task {
	var outermost *Task
	for scope := t.coroutine.innermost; scope != t; scope = scope.parent {
		outermost = scope
	}
	return outermost
}

// checkLimits returns an error if starting t would exceed a limit on tasks or nesting.
func (t *Task) checkLimits() error {
	l := t.loop
	if l.counters.tasks.Load() >= int64(l.config.maxTasks) {
		return limitError(l.config.maxTasks, "live tasks", "WithMaxTasks")
	}
	for q := t.innermostQuota(); q != nil; q = q.outer {
		if q.live >= q.limit {
			return limitError(q.limit, fmt.Sprint("live tasks under ", q.owner), "MaxTasks")
		}
	}
	if t.parent.isAtDepthLimit() {
		return l.depthError()
	}
	return nil
}

// isAtDepthLimit reports whether a child of t would be nested too deeply.
func (t *Task) isAtDepthLimit() bool { return t.node.depth >= t.loop.config.maxDepth }

// addToLiveCounts adds delta to every count of live tasks that includes t.
func (t *Task) addToLiveCounts(delta int) {
	t.loop.counters.tasks.Add(int64(delta))
	for q := t.innermostQuota(); q != nil; q = q.outer {
		q.live += delta
	}
}

// A quota is the limit that a [MaxTasks] option sets. It counts the live tasks that started
// below its owner. A task finds its quotas through its taskEnv, which never changes, so even a
// detached task is subtracted from the same quotas that it was added to.
type quota struct {
	outer *quota // the next quota toward Root, or nil
	owner *Task
	limit int
	live  int
}

// innermostQuota returns the first of the quotas that t counts against, or nil.
func (t *Task) innermostQuota() *quota {
	if t.env == nil {
		return nil
	}
	q := t.env.quota
	for q != nil && q.owner == t { // A task does not count against its own quota.
		q = q.outer
	}
	return q
}

// mergeRedundant shortens the chain that begins at q, which may be nil. If a quota and its
// outer one count the same tasks and both owners have completed, they always will count the
// same tasks, so only the lower limit matters.
func (q *quota) mergeRedundant() {
	for q != nil && q.outer != nil {
		outer := q.outer
		redundant := q.live == outer.live && q.owner.isCompleted() && outer.owner.isCompleted()
		if !redundant {
			q = outer
			continue
		}
		if outer.limit < q.limit {
			q.owner = outer.owner
			q.limit = outer.limit
		}
		q.outer = outer.outer
	}
}
