package sched

import (
	"slices"
	"time"

	"github.com/baton/baton/internal/opname"
)

// Only the running task may reach a checkpoint. There it first yields, if it must, and only then
// looks at its cancellation and its children's failures. So no other task runs between that check
// and the checkpoint's return.

// maxCheckpointsWithoutYield is how many checkpoints in a row may pass without a switch.
const maxCheckpointsWithoutYield = 128

// An operation is what a coroutine is doing, as given to its latest checkpoint.
type operation struct {
	name      string
	objects   []*Object
	oneObject [1]*Object // the array behind objects in the usual case, which saves an allocation
}

// beginOp records that co has begun an operation. It copies objects.
func (co *taskCoroutine) beginOp(name string, objects []*Object) {
	op := &co.op
	op.name = name
	if len(objects) == 1 {
		op.oneObject[0] = objects[0]
		op.objects = op.oneObject[:]
	} else if len(objects) > 0 || len(op.objects) > 0 {
		op.oneObject[0] = nil
		op.objects = append([]*Object(nil), objects...)
	}
}

// Low level: Checkpoint begins an operation that may wait. Call it before reading any
// state, since other tasks may run during it. op names the operation in reports,
// and objects are what it touches.
//
// Checkpoint returns a [*CanceledError] if t is canceled, or else the oldest undelivered
// [*ChildError]. The operation must then do nothing and return that error.
//
// A child that is among the objects counts as awaited. If it has failed, Checkpoint
// may return its ChildError ahead of any other error, and that is the failure's delivery.
func (t *Task) Checkpoint(op string, objects ...*Object) error {
	t.mustBeRunning(op)
	co := t.coroutine
	co.beginOp(op, objects)
	co.checkpointsSinceYield++
	if co.needsSlowPath() || t.hasDeadline() {
		return t.checkpointSlow()
	}
	if t.isInterrupted() {
		return t.takeInterruption()
	}
	return nil
}

func (t *Task) checkpointSlow() error {
	co := t.coroutine
	mustYield := co.decideWhetherToYield()
	if mustYield {
		if err := co.yieldAtCheckpoint(); err != nil {
			return err
		}
	}
	return t.enforceDeadlineAndTakeInterruption()
}

// checkpointWithoutDelivery is a checkpoint that touches no object, and leaves any interruption
// for the caller to take.
func (t *Task) checkpointWithoutDelivery(op string) {
	co := t.coroutine
	co.beginOp(op, nil)
	co.checkpointsSinceYield++
	if co.needsSlowPath() {
		mustYield := co.decideWhetherToYield()
		if mustYield {
			t.loop.enqueue(&co.resumeItem)
			co.suspend()
		}
	}
	if t.hasDeadline() {
		_ = t.enforceDeadline() // With no objects, there is no awaited failure to return.
	}
}

// checkpointBeforeSuspend is Checkpoint for an operation that reads no state and always
// suspends. Unless t is interrupted it does not yield, since a switch just ahead of the
// operation's own would show a chooser nothing new. The caller must enforce deadlines.
func (t *Task) checkpointBeforeSuspend(op string) error {
	t.mustBeRunning(op)
	if t.isInterrupted() {
		return t.Checkpoint(op)
	}
	t.coroutine.beginOp(op, nil)
	t.observe(EventCheckpoint, nil)
	return nil
}

// needsSlowPath reports whether co's checkpoint may have to yield or to call a hook.
func (co *taskCoroutine) needsSlowPath() bool {
	return co.checkpointsSinceYield > co.loop.dispatch.fastPathLimit || co.loop.inbox.pending.Load()
}

// updateFastPathLimit folds the conditions that send every checkpoint down the slow path into one
// number, so that the fast path tests only that. It must be called whenever one of them changes,
// though after a hook is dropped the limit may stay too low.
func (l *Loop) updateFastPathLimit() {
	hasHooks := l.hooks.observers != nil || l.hooks.chooser != nil || l.hooks.delay != nil
	if hasHooks || l.dispatch.pauseCount > 0 || l.dispatch.alarmFired {
		l.dispatch.fastPathLimit = 0
	} else {
		l.dispatch.fastPathLimit = maxCheckpointsWithoutYield
	}
}

// decideWhetherToYield shows co's checkpoint to the hooks, and reports whether co must let other
// tasks run there.
func (co *taskCoroutine) decideWhetherToYield() bool {
	l := co.loop
	l.drainInbox()
	co.innermost.observe(EventCheckpoint, nil)
	if co.checkpointsSinceYield > maxCheckpointsWithoutYield {
		l.dispatch.batchLeft = 0 // The task has run for long, so timers and posts get a turn too.
		return true
	}
	if l.dispatch.alarmFired {
		l.queueDueTimers()
		if !l.ready.Empty() {
			return true
		}
	}
	if l.dispatch.pauseCount > 0 && co.resumeItem.innermostPause() != nil {
		return true
	}
	if l.hooks.delay != nil {
		delayed := l.offerDelay(co)
		if delayed {
			return true
		}
	}
	if l.hooks.chooser == nil {
		return false
	}
	return l.askWhetherToYield(co)
}

// yieldAtCheckpoint lets other tasks run. The children among the checkpoint's objects count as
// awaited meanwhile, so that yielding does not change where their failures go. It delivers and
// returns the first of those failures, or nil.
func (co *taskCoroutine) yieldAtCheckpoint() (failure error) {
	for child := range co.failedAwaitedChildren {
		child.reserveFailure()
	}
	co.yieldedAtCheckpoint = true // sendFailureToParent reserves the failures that come meanwhile.
	co.loop.enqueue(&co.resumeItem)
	co.suspend()
	co.yieldedAtCheckpoint = false
	for child := range co.failedAwaitedChildren {
		if failure == nil {
			failure = child.deliverToParent()
		} else {
			child.unreserveFailure()
		}
	}
	return failure
}

// failedAwaitedChildren iterates over the children among the checkpoint's objects whose failures
// co can reserve. It visits each child once.
func (co *taskCoroutine) failedAwaitedChildren(visit func(*Task) bool) {
	for i, o := range co.op.objects {
		child := o.Task()
		if child == nil || !child.canReserveFailureFor(co) {
			continue
		}
		isRepeat := slices.Index(co.op.objects, o) < i
		if !isRepeat && !visit(child) {
			return
		}
	}
}

// isAboutToAwait reports whether co has yielded at the checkpoint of an operation on child.
func (co *taskCoroutine) isAboutToAwait(child *Task) bool {
	return co.yieldedAtCheckpoint && slices.Contains(co.op.objects, &child.object)
}

// isInterrupted reports whether t's next checkpoint will return an error.
func (t *Task) isInterrupted() bool { return t.canceled != nil || t.hasFailureForCheckpoint() }

// takeInterruption returns the error for a checkpoint of t, which must be interrupted. The
// failure of an awaited child comes first, then t's cancellation, and then the oldest failure
// of any other child. A failure is delivered by this call, and a cancellation stays.
func (t *Task) takeInterruption() error {
	for _, o := range t.coroutine.op.objects {
		if child := o.Task(); child != nil && child.owesFailureTo(t.coroutine) {
			return child.deliverToParent()
		}
	}
	if t.canceled != nil {
		return &t.canceled.err
	}
	return t.extra.childFailures.forCheckpoint.oldest().deliverToParent()
}

// takeInterruptionIfAny is takeInterruption, but returns nil if t is not interrupted.
func (t *Task) takeInterruptionIfAny() error {
	if !t.isInterrupted() {
		return nil
	}
	return t.takeInterruption()
}

// enforceDeadlineAndTakeInterruption is the last part of a checkpoint.
func (t *Task) enforceDeadlineAndTakeInterruption() error {
	if t.hasDeadline() {
		if err := t.enforceDeadline(); err != nil {
			return err
		}
	}
	return t.takeInterruptionIfAny()
}

// Sleep waits for d on the loop's clock. With d <= 0 it is [Task.Yield], and with
// [Forever] it sets no timer. If t is canceled or a child of t fails, Sleep returns early
// with that error.
func (t *Task) Sleep(d time.Duration) error {
	if d <= 0 {
		return t.yield(opname.Sleep)
	}
	if err := t.checkpointBeforeSuspend(opname.Sleep); err != nil {
		return err
	}
	if t.hasDeadline() {
		if err := t.enforceDeadlineAndTakeInterruption(); err != nil {
			return err
		}
	}
	co := t.coroutine
	co.beginWait(d, waitInterruptible)
	co.fiber.Suspend(co.beforeSuspend()) // This and the next line are co.suspend, written out.
	co.afterResume()
	return t.waitError()
}

// Idle is the body for a task that exists only to have children and resources, such as
// a plugin or a document. It returns the task's cancellation or, unless the task has
// [Supervise] or [Collect], a child's failure.
func Idle(t *Task) error { return t.Sleep(Forever) }

// Yield lets the other ready tasks run. It returns t's cancellation or a child's
// failure, whether that came before the call or during it.
func (t *Task) Yield() error { return t.yield(opname.Yield) }

func (t *Task) yield(op string) error {
	if err := t.checkpointBeforeSuspend(op); err != nil {
		return err
	}
	co := t.coroutine
	t.loop.enqueue(&co.resumeItem)
	co.fiber.Suspend(co.beforeSuspend()) // This and the next line are co.suspend, written out.
	co.afterResume()
	if t.hasDeadline() {
		return t.enforceDeadlineAndTakeInterruption()
	}
	return t.takeInterruptionIfAny()
}

// Low level: An Object is the identity of something that tasks share, such as a queue or a lock.
// Observers and choosers compare Objects by address to see which operations can affect
// each other. The zero Object is ready to use, and must not be copied. It belongs to the
// loop.
type Object struct {
	_ noCopy

	// task is the Task that this Object is a field of, if it is one, and otherwise the task
	// given to SetHolder. One field serves both, to keep Task small.
	task *Task
}

// isFieldOfTask reports whether o represents a task. o may be nil.
func (o *Object) isFieldOfTask() bool { return o != nil && o.task != nil && o == &o.task.object }

// SetHolder records which task holds the object, for deadlock reports. A nil task means that
// none does. For a scope, it records the task that the scope runs in.
func (o *Object) SetHolder(t *Task) {
	if t != nil && t.coroutine != nil {
		t = t.coroutine.task
	}
	o.task = t
}

// Holder returns the task last given to [Object.SetHolder], or nil. o may be nil.
func (o *Object) Holder() *Task {
	if o == nil || o.isFieldOfTask() {
		return nil
	}
	return o.task
}

// Task returns the task for which [Handle.Object] returned o, or nil. o may be nil.
func (o *Object) Task() *Task {
	if o.isFieldOfTask() {
		return o.task
	}
	return nil
}

// Low level: Object returns the object that represents the task in a [Task.Checkpoint].
func (h *Handle[T]) Object() *Object { return &h.task.object }

// noCopy makes go vet report copies of a struct that contains it.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}
