package sched

import (
	"slices"
	"time"

	"github.com/baton/baton/internal/list"
)

// This file parks a coroutine and wakes it again. A parked coroutine has one waiter in the list
// of each thing that it waits for, and may have a timer. Whatever ends the wait first removes all
// the waiters and the timer before any other code runs, so a wait ends exactly once.

// waitState is a coroutine's current wait, or the result of its last one.
type waitState struct {
	kind     waitKind
	external bool // It waits in Await or Offload, and is counted in dispatch.externalWaits.
	result   waitResult
	limit    time.Duration

	waiters    []list.Node[waiter] // one for each arm
	resumeRace *resumeRace         // set during an Await
	slots      []any               // a *T for each type of WaitList[T] recently used; see slotFor

	// These are the arrays behind waiters and slots in the usual case, which saves allocations.
	oneWaiter [1]list.Node[waiter]
	oneSlot   [1]any
}

func (w *waitState) init() {
	w.waiters = w.oneWaiter[:0]
	w.slots = w.oneSlot[:0]
}

// A waitKind says whether a coroutine is parked, and whether it can be interrupted.
type waitKind uint8

const (
	notWaiting        waitKind = iota
	waitInterruptible          // A cancellation or a child's failure ends the wait.
	waitForChild               // Only a child's completion ends it, in a join or a Race.
	waitForOffload             // Only the offloaded function's return ends it.
)

// A waitResult is the index of the arm that was granted, or one of the negative constants.
type waitResult int32

const (
	waitGranted     waitResult = 0  // for a wait that has at most one arm
	waitTimedOut    waitResult = -1 // Park returns this value to its caller.
	waitInterrupted waitResult = -2
)

// A waiter is an entry in the list of something that is being waited for. Either coroutine or
// set is nil.
type waiter struct {
	coroutine *taskCoroutine // a parked coroutine
	set       *awaitSet      // a set of awaited tasks, whose owner need not be parked
	index     int            // of the coroutine's arm, or of the task in the set
	slot      any            // a *T, for a WaitList[T]
	onLeave   *func()        // see WaitList.OnLeave
}

// Low level: An Arm is one thing that [Task.Park] waits for, as a case is in a select statement:
// a turn on a [WaitList], the completion of a [Handle], or a [Signal]. The zero Arm is never
// granted. An Arm belongs to the loop.
type Arm struct {
	// At most one of these three is set.
	list   *list.List[waiter]
	task   *Task
	signal *Signal

	slot    any
	onLeave *func()
}

// Low level: Arm returns an arm that is granted when the task completes. Parking on it counts as
// awaiting the task, so the caller must pass on the error from [Handle.Result].
func (h *Handle[T]) Arm() Arm { return Arm{task: &h.task} }

// Low level: Park finishes an operation that [Task.Checkpoint] began, by waiting on all the arms
// at once for at most limit, which may be [Forever]. It returns the index of the
// one arm that was granted, or -1 if the limit passed. In that same step t leaves
// all the other arms, and a grant stands even if t is canceled before it resumes.
//
// If a handle has already completed or a signal has fired, Park returns the first
// such arm without suspending. An error is one that Checkpoint could return, and means that
// nothing was granted.
func (t *Task) Park(limit time.Duration, arms ...Arm) (granted int, err error) {
	t.mustBeRunning("Park")
	mustSuspend := t.beginWaitOnArms(limit, arms)
	if mustSuspend {
		t.coroutine.suspend()
	}
	if t.coroutine.wait.result == waitInterrupted {
		return -1, t.finishInterruptedWait()
	}
	t.coroutine.callOnLeave()
	return int(t.coroutine.wait.result), nil
}

// beginWaitOnArms parks t on the arms and returns true. If there is no need to wait, it sets the
// wait's result instead and returns false.
func (t *Task) beginWaitOnArms(limit time.Duration, arms []Arm) (mustSuspend bool) {
	co := t.coroutine
	if t.isInterrupted() {
		co.wait.result = waitInterrupted
		return false
	}
	ready := t.grantFirstReadyArm(arms)
	if ready >= 0 {
		co.wait.result = waitResult(ready)
		return false
	}
	co.addWaiters(arms)
	co.beginWait(limit, waitInterruptible)
	return true
}

// beginWaitOnList is a faster beginWaitOnArms for the most common case: one list, and no limit.
func (t *Task) beginWaitOnList(queue *waitQueue, slot any) (mustSuspend bool) {
	co := t.coroutine
	wait := &co.wait
	if t.isInterrupted() {
		wait.result = waitInterrupted
		return false
	}
	t.mustShareLoopWithWaiters(&queue.waiters)
	wait.waiters = wait.waiters[:1]
	wait.waiters[0].Value = waiter{coroutine: co, slot: slot, onLeave: queue.onLeave}
	queue.waiters.PushBack(&wait.waiters[0])
	wait.kind = waitInterruptible
	wait.limit = Forever
	return true
}

// grantFirstReadyArm returns the index of the first arm that needs no wait, or -1. It also checks
// that the arms before that one belong to t's loop, and binds their signals to the loop.
func (t *Task) grantFirstReadyArm(arms []Arm) int {
	for i := range arms {
		arm := &arms[i]
		switch {
		case arm.task != nil:
			t.mustShareLoop(t.coroutine.op.name, arm.task)
			if arm.task.isCompleted() {
				arm.task.deliverToWaiter(t.coroutine)
				return i
			}
		case arm.signal != nil:
			alreadyFired := arm.signal.bind(t.loop)
			if alreadyFired {
				return i
			}
		case arm.list != nil:
			t.mustShareLoopWithWaiters(arm.list)
		}
	}
	return -1
}

// addWaiters puts a waiter for co in the list of each arm.
func (co *taskCoroutine) addWaiters(arms []Arm) {
	wait := &co.wait
	if len(arms) > cap(wait.waiters) {
		wait.waiters = make([]list.Node[waiter], len(arms))
	}
	wait.waiters = wait.waiters[:len(arms)]
	for i := range arms {
		arm := &arms[i]
		node := &wait.waiters[i]
		node.Value = waiter{coroutine: co, index: i, slot: arm.slot, onLeave: arm.onLeave}
		switch {
		case arm.task != nil:
			arm.task.node.waiters.PushBack(node)
		case arm.signal != nil:
			arm.signal.waiters.PushBack(node)
		case arm.list != nil:
			arm.list.PushBack(node)
		}
	}
}

// beginWait marks co as parked, and starts its timer. The caller has added any waiters, and
// must then suspend co.
func (co *taskCoroutine) beginWait(limit time.Duration, kind waitKind) {
	co.wait.kind = kind
	co.wait.limit = limit
	if limit != Forever {
		co.resumeItem.kind = workWaitTimeout
		co.loop.startTimerAfter(&co.resumeItem, limit)
	}
}

func (co *taskCoroutine) isParked() bool { return co.wait.kind != notWaiting }

// wake ends co's wait with the given result, and puts co in the ready queue.
func (co *taskCoroutine) wake(result waitResult) {
	kind := co.wait.kind
	co.endWait(result)
	if co.loop.hooks.observed.has(EventWake) {
		co.emitWake(kind)
	}
	co.loop.enqueue(&co.resumeItem)
}

// timeOut ends co's wait because its timer has been picked to run. co is not queued again: it
// runs in the timer's turn.
func (co *taskCoroutine) timeOut() {
	co.endWait(waitTimedOut)
	co.innermost.observe(EventTimer, nil)
}

// interruptWait wakes co if it is in a wait that can be interrupted, and reports whether it was.
func (co *taskCoroutine) interruptWait() bool {
	co.loop.drainInbox() // A signal may already have granted this wait.
	if co.wait.kind != waitInterruptible {
		return false
	}
	if co.wait.resumeRace != nil {
		won := co.wait.resumeRace.tryDecide()
		if !won {
			return false // The resume function came first, and will grant the wait.
		}
	}
	co.wake(waitInterrupted)
	return true
}

// endWait records the result of co's wait, removes its waiters and stops its timer.
func (co *taskCoroutine) endWait(result waitResult) {
	wait := &co.wait
	wait.kind = notWaiting
	wait.result = result
	for i := range wait.waiters {
		node := &wait.waiters[i]
		node.Remove()
		wasGranted := waitResult(i) == result
		if node.Value.onLeave != nil && !wasGranted {
			co.addOnLeave(node.Value.onLeave)
		}
		node.Value.slot = nil
		node.Value.onLeave = nil
	}
	wait.waiters = wait.waiters[:0]
	if wait.external {
		// This cannot be left until co resumes, which a pause may delay indefinitely.
		wait.external = false
		co.loop.dispatch.externalWaits--
	}
	if co.resumeItem.kind == workWaitTimeout {
		co.resumeItem.kind = workResume
		co.loop.stopTimer(&co.resumeItem)
	}
}

// waitError returns the interruption that ended t's last wait, or nil if none did.
func (t *Task) waitError() error {
	if t.coroutine.wait.result != waitInterrupted {
		return nil
	}
	return t.finishInterruptedWait()
}

func (t *Task) finishInterruptedWait() error {
	err := t.takeInterruption()
	t.coroutine.callOnLeave()
	return err
}

// Low level: A WaitList is a queue of parked tasks, which are granted in order of arrival. It is
// the basis of primitives such as locks and queues. Each waiter has a slot of type T, through
// which it exchanges a value with the task that grants it, so an item or a permit moves in the
// same step that ends the wait. A task that is interrupted, times out or is granted another arm
// leaves the list at once.
//
// The zero WaitList is empty and ready to use. It belongs to its waiters' loop,
// and must not be copied.
type WaitList[T any] struct {
	_     noCopy
	queue waitQueue
}

// A waitQueue is the part of a WaitList that does not depend on its type.
type waitQueue struct {
	waiters list.List[waiter]
	onLeave *func() // This is a pointer so that WaitList and Arm are comparable.
}

// Wait is [Task.Park] on this list alone, and does not allocate. The slot starts as offer,
// and Wait returns what [WaitList.Grant] put there. If t is interrupted, Wait returns
// that error, and nothing was granted.
func (w *WaitList[T]) Wait(t *Task, offer T) (value T, err error) {
	t.mustBeRunning("WaitList.Wait")
	co := t.coroutine
	slot := slotFor[T](co)
	*slot = offer
	mustSuspend := t.beginWaitOnList(&w.queue, slot)
	if mustSuspend {
		co.fiber.Suspend(co.beforeSuspend()) // This and the next line are co.suspend, written out.
		co.afterResume()
	}
	err = t.waitError()
	if err == nil {
		value = *slot
	}
	var zero T
	*slot = zero // The coroutine keeps the slot, and must not keep the value in memory.
	return value, err
}

// Arm returns an arm that waits on this list, with the given slot.
func (w *WaitList[T]) Arm(slot *T) Arm {
	mustHave(slot != nil, "WaitList.Arm", "slot")
	return Arm{list: &w.queue.waiters, slot: slot, onLeave: w.queue.onLeave}
}

// Empty reports whether no task is waiting. First it wakes any waiter whose other arm is a
// [Signal] that has fired, since that task is no longer waiting.
func (w *WaitList[T]) Empty() bool {
	if w.queue.waiters.Empty() {
		return true
	}
	return w.queue.isEmptyAfterDrain()
}

// isEmptyAfterDrain reports whether every waiter in q, which has at least one, turns out to have
// been granted another arm by a signal.
func (q *waitQueue) isEmptyAfterDrain() bool {
	q.waiters.Front().Value.coroutine.loop.drainInbox()
	return q.waiters.Empty()
}

// Peek returns what the first waiter offers. It panics if the list is empty.
func (w *WaitList[T]) Peek() T { return *w.firstSlot("Peek") }

// Grant ends the first waiter's wait: it gives the waiter value, and returns
// what the waiter offered. The waiter is queued, not run. Grant panics if the
// list is empty.
func (w *WaitList[T]) Grant(value T) (offer T) {
	slot := w.firstSlot("Grant")
	offer, *slot = *slot, value
	first := &w.queue.waiters.Front().Value
	first.coroutine.wake(waitResult(first.index))
	return offer
}

func (w *WaitList[T]) firstSlot(call string) *T {
	if w.queue.waiters.Empty() {
		panic("sched: WaitList." + call + " with no waiter: check Empty first")
	}
	return w.queue.waiters.Front().Value.slot.(*T)
}

// maxSlots bounds the number of types for which a coroutine keeps a slot.
const maxSlots = 8

// slotFor returns co's slot for values of type T. A slot on the waiter's stack would escape to
// the heap, and cost an allocation at every wait.
func slotFor[T any](co *taskCoroutine) *T {
	for _, kept := range co.wait.slots {
		if slot, ok := kept.(*T); ok {
			return slot
		}
	}
	slot := new(T)
	co.wait.keepSlot(slot)
	return slot
}

// keepSlot saves a slot for reuse, dropping the oldest if there are too many.
//
//go:noinline // This keeps the caller's frame small; see taskCoroutine.
func (w *waitState) keepSlot(slot any) {
	if len(w.slots) == maxSlots {
		w.slots = slices.Delete(w.slots, 0, 1)
	}
	w.slots = append(w.slots, slot)
}

// OnLeave sets a function that is called after a waiter has left the list without being
// granted. It is for a primitive whose first waiter can hold up others, such as a weighted
// semaphore, which must then look at the list again. The waiter cannot do that itself, since
// it may be paused.
//
// fn is called before the waiter's Wait or [Task.Park] returns or, if the waiter is paused,
// between two steps of the loop. It may grant waiters, and must not suspend or start tasks.
// It applies to waits that begin afterward. If it panics between steps, it is dropped and
// the panic goes to the error handler.
func (w *WaitList[T]) OnLeave(fn func()) {
	mustHave(fn != nil, "WaitList.OnLeave", "function")
	w.queue.onLeave = &fn
}

//go:noinline // This is rarely called, and would enlarge the frame of every wake-up.
func (co *taskCoroutine) addOnLeave(fn *func()) {
	extra := co.ensureExtra()
	extra.onLeave = append(extra.onLeave, fn)
}

// callOnLeave calls the OnLeave functions of the lists that co has left.
//
//go:noinline // This keeps the caller's frame small; see taskCoroutine.
func (co *taskCoroutine) callOnLeave() {
	for co.extra != nil && len(co.extra.onLeave) > 0 {
		fn := co.extra.onLeave[0]
		co.extra.onLeave = slices.Delete(co.extra.onLeave, 0, 1)
		(*fn)()
	}
}

// passOnLeaveToLoop takes the place of callOnLeave for a coroutine that cannot run now. The loop
// makes the calls at the start of a batch. They get no workItem, because that would be one more
// candidate for a chooser, and would invalidate the schedules that package fuzz has stored.
func (co *taskCoroutine) passOnLeaveToLoop() {
	if co.extra == nil || len(co.extra.onLeave) == 0 {
		return
	}
	l := co.loop
	l.dispatch.onLeave = append(l.dispatch.onLeave, co.extra.onLeave...)
	co.extra.onLeave = nil
	if !l.drive.active {
		l.notifyHost()
	}
}

// callPassedOnLeave makes the calls that coroutines have passed to the loop.
func (l *Loop) callPassedOnLeave() {
	for len(l.dispatch.onLeave) > 0 {
		fn := l.dispatch.onLeave[0]
		l.dispatch.onLeave = l.dispatch.onLeave[1:]
		l.callOnLeaveAsHook(fn)
	}
	l.dispatch.onLeave = nil
}

// callOnLeaveAsHook calls fn, and drops it as a failed hook if it does not return.
func (l *Loop) callOnLeaveAsHook(fn *func()) {
	returned := false
	defer func() {
		if !returned {
			*fn = func() {}
			l.handleHookFailure("an OnLeave function", recover())
		}
	}()
	(*fn)()
	returned = true
}
