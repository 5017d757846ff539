package sched

import (
	"cmp"
	"container/heap"
	"slices"

	"github.com/baton/baton/internal/stacks"
)

// This file delivers a failed task's error to its parent, exactly once. Here "the parent" includes
// the scopes that the parent is inside, since they act for it. When the task leaves the tree, the
// first of these cases that applies decides where the error goes:
//
//  1. The parent is parked waiting for this task. notifyWaiters marks the failure as delivered,
//     and that wait returns the error.
//  2. The parent has begun an operation that awaits this task, but is not parked. The failure is
//     reserved for that operation: by awaitSet.taskCompleted for AwaitAll and Completions, and by
//     sendFailureToParent for the others. See reserveFailure.
//  3. Otherwise routeFailure applies the options of the task and its parent. By default it puts
//     the task in the parent's forCheckpoint queue, from which takeInterruption takes it.
//
// In that default case, stopForChildFailure also acts on what the parent is doing:
//
//   - If its body has returned, its other children are canceled.
//   - If it is inside a scope, the outermost one is canceled, unless that is shielded. When the
//     scope has ended, enterScope takes the failure.
//   - If it is parked, it wakes, and its wait takes the failure.
//   - Otherwise it is running or ready, and its next checkpoint takes the failure.
//
// Whatever is still queued when the parent completes is joined into the parent's own result by
// deliverFailuresToResult. The parent has then failed, and the same happens one level up.
//
// A task that is refused never enters the tree. Task.refuse calls routeFailure for it.

// A deliveryState says whether a completed task's failure has reached anyone. Until it has,
// the failure is in exactly one place: one of the parent's two queues, a queued call of the
// parent's supervisor or, for a Captured task under a supervisor, only the task's handle.
//
// These are the transitions, with "failure" left off the names of the states:
//
//	from                   to             when
//	noFailureOwed          Pending        the task fails and leaves the tree
//	noFailureOwed          NeverStarted   a limit keeps the task from starting
//	Pending, NeverStarted  StoppedParent  stopForChildFailure finds something to stop
//	any but noFailureOwed  Reserved       an operation of the parent's awaits the task, and the
//	                                      task is not Captured
//	Reserved               Pending        the last such operation ends without taking the failure,
//	                                      which is then routed again like a new one
//	any                    noFailureOwed  the failure is delivered: a checkpoint, an await, the
//	                                      supervisor or the parent's result takes it; or, if
//	                                      isDeliveredByReading, anyone reads the handle
type deliveryState uint8

const (
	// noFailureOwed means that the task is live, did not fail, or has had its failure delivered.
	noFailureOwed deliveryState = iota
	// failurePending is a failure that has not stopped anything that the parent was doing.
	failurePending
	// failureNeverStarted is like failurePending, but the task never ran. Reading its handle
	// delivers the failure, so a caller can check at once whether a task started.
	failureNeverStarted
	// failureStoppedParent is a failure that has ended a wait of the parent's, or canceled
	// its scope or children. The parent must now receive it, or it would not know the reason.
	failureStoppedParent
	// failureReserved is a failure that is kept for an operation which awaits the task.
	failureReserved
)

// canBeRedirected reports whether Detach may send the failure to the error handler instead.
func (s deliveryState) canBeRedirected() bool {
	return s == failurePending || s == failureNeverStarted
}

// childFailures is what a parent keeps about the failures of its children.
type childFailures struct {
	supervisorFunc func(error) // from the Supervise option

	// forCheckpoint has the failures that the parent's checkpoints will return.
	forCheckpoint failureQueue
	// forResult has those that interrupt nothing: collected, captured and reserved ones. Each
	// goes into the parent's result, unless an await or a reader takes it first.
	forResult failureQueue
}

// ownFailure is what a failed task keeps about its own failure.
type ownFailure struct {
	position       queuePosition // in one of the parent's childFailures queues
	supervisorCall *workItem     // the queued call of the parent's supervisor
	reservations   int           // the number of operations for which it is reserved
	origins        *taskList     // see recordFailureOrigins
}

// sendFailureToParent handles cases 2 and 3 above, for a task that has just left the tree. It
// does nothing if the task did not fail, or if its failure has been dealt with.
func (t *Task) sendFailureToParent() {
	co := t.parent.coroutine
	if co != nil && t.canReserveFailureFor(co) && co.isAboutToAwait(t) {
		t.reserveFailure()
		return
	}
	if t.result.delivery == failurePending && !t.isFailureRouted() {
		t.routeFailure()
	}
}

// routeFailure sends t's failure where the options of t and its parent say.
func (t *Task) routeFailure() {
	parent := t.parent
	supervisor := parent.supervisorFunc()
	switch {
	case supervisor != nil && t.flags.captured:
		// The failure stays in the handle. A supervising task may live indefinitely, so it
		// must not accumulate failures that nobody reads.
	case supervisor != nil:
		t.queueSupervisorCall(supervisor)
	case t.flags.captured || parent.flags.collect:
		parent.ensureExtra().childFailures.forResult.add(t)
	default:
		parent.ensureExtra().childFailures.forCheckpoint.add(t)
		// The state is set first, because a hook's Goexit in stopForChildFailure would skip what
		// follows. It is restored if nothing was stopped, so that Detach can redirect the failure.
		previous := t.result.delivery
		t.result.delivery = failureStoppedParent
		stopped := parent.stopForChildFailure(t)
		if !stopped {
			t.result.delivery = previous
		}
	}
}

// supervisorFunc returns the function that gets the failures of t's children, or nil. Root's
// is the loop's error handler.
func (t *Task) supervisorFunc() func(error) {
	if t.parent == nil {
		return t.loop.reportUnhandled
	}
	if t.extra != nil {
		return t.extra.childFailures.supervisorFunc
	}
	return nil
}

// queueSupervisorCall queues a callback that delivers t's failure to its parent's supervisor.
func (t *Task) queueSupervisorCall(supervisor func(error)) {
	call := newCallback(func() {
		doThenAlways(
			func() { t.markDelivered(t.parent) },
			func() { supervisor(t.childError()) },
		)
	})
	call.entry = stacks.EntryOf(supervisor)
	call.blockCompletionOf(t.parent)
	t.ensureExtra().ownFailure.supervisorCall = call
	t.loop.enqueue(call)
}

// stopForChildFailure stops whatever t is waiting for, because child has failed. It returns
// false if there was nothing to stop, in which case t's next checkpoint finds the failure.
func (t *Task) stopForChildFailure(child *Task) bool {
	if t.phase != phaseBody {
		// The body has no more checkpoints, so t is bound to fail.
		t.cancelChildrenAfterFailure()
		return true
	}
	scope := t.outermostOpenScope()
	if scope == nil {
		return t.coroutine.interruptWait()
	}
	if scope.flags.shielded {
		return false
	}
	scope.Cancel(&taskFailedError{child}) // enterScope returns the failure when the scope ends.
	return true
}

func (t *Task) isFailureRouted() bool {
	if t.extra == nil {
		return false
	}
	own := &t.extra.ownFailure
	return own.supervisorCall != nil || own.position.queue != nil
}

// unrouteFailure takes t's failure out of the queue or supervisor call that holds it.
func (t *Task) unrouteFailure() {
	own := &t.ensureExtra().ownFailure
	own.position.remove()
	if own.supervisorCall != nil {
		own.supervisorCall.stopCallback()
		own.supervisorCall = nil
	}
}

// owesFailureTo reports whether t has an undelivered failure, and co is the coroutine of its
// parent. That coroutine also runs the parent's scopes, which may receive the failure for it.
func (t *Task) owesFailureTo(co *taskCoroutine) bool {
	return t.result.delivery != noFailureOwed && t.parent.coroutine == co
}

// canReserveFailureFor reports whether t has a failure that an operation on co should reserve.
// A Captured failure needs no reservation, because it interrupts nothing.
func (t *Task) canReserveFailureFor(co *taskCoroutine) bool {
	return t.owesFailureTo(co) && !t.flags.captured
}

// reserveFailure keeps t's failure for an operation of its parent's that awaits t but is not
// parked, such as an Await that has yielded at its checkpoint, or a Completions whose loop body
// is running. Without this, the failure would interrupt the parent or go to its supervisor.
//
// The reservation lasts until the failure is delivered or unreserveFailure is called. Meanwhile
// the failure is in the parent's forResult queue, so it is not lost if neither happens.
func (t *Task) reserveFailure() {
	t.ensureExtra().ownFailure.reservations++
	if t.result.delivery != failureReserved {
		t.unrouteFailure()
		t.result.delivery = failureReserved
		t.parent.ensureExtra().childFailures.forResult.add(t)
	}
}

// unreserveFailure ends one reservation, and routes the failure if that was the last.
func (t *Task) unreserveFailure() {
	own := &t.ensureExtra().ownFailure
	own.reservations--
	if own.reservations == 0 {
		t.unrouteFailure()
		t.result.delivery = failurePending
		t.routeFailure()
	}
}

// deliverToParent marks t's failure as delivered, and returns it as a checkpoint's error.
func (t *Task) deliverToParent() error {
	t.markDelivered(t.parent)
	return t.childError()
}

// markDelivered records that t's failure has reached receiver, which is nil for code that is
// not in a task.
func (t *Task) markDelivered(receiver *Task) {
	t.unrouteFailure()
	t.result.delivery = noFailureOwed
	t.observeDelivery(receiver)
}

// deliverToWaiter is called when a wait of co's for t is granted. It marks t's failure as
// delivered if that wait counts as the delivery, which an unrelated task's usually does not.
func (t *Task) deliverToWaiter(co *taskCoroutine) {
	if t.owesFailureTo(co) || t.isDeliveredByReading() {
		t.markDelivered(co.innermost)
	}
}

// isDeliveredByReading reports whether t has a failure that goes to whoever reads its handle.
func (t *Task) isDeliveredByReading() bool {
	state := t.result.delivery
	return state == failureNeverStarted || (state == failurePending && t.flags.captured)
}

// consumeResult returns the error of the completed task t to a reader of its handle. That delivers
// the failure if isDeliveredByReading, and makes t a possible origin of the reader's own failure.
func (t *Task) consumeResult() error {
	if t.isDeliveredByReading() {
		t.markDelivered(t.loop.running)
	}
	reader := t.loop.running
	if t.hasFailed() && reader != nil && reader.coroutine != nil {
		reader.coroutine.rememberReadFailure(t)
	}
	return t.result.err
}

// blockParentUntilRead keeps t's parent from completing, and so from reporting t's failure as
// unread, while an OnDone callback that will read the failure is queued.
func (t *Task) blockParentUntilRead(callback *workItem) {
	if t.isDeliveredByReading() && !t.parent.isCompleted() && !callback.blocksCompletion() {
		callback.blockCompletionOf(t.parent)
	}
}

// hasFailureForCheckpoint reports whether t's next checkpoint has a child's failure to return.
func (t *Task) hasFailureForCheckpoint() bool {
	return t.extra != nil && !t.extra.childFailures.forCheckpoint.empty()
}

// failedChildren returns the children in t's two queues, in the order that its result has them.
func (t *Task) failedChildren() []*Task {
	failures := &t.extra.childFailures
	return append(failures.forCheckpoint.oldestFirst(), failures.forResult.oldestFirst()...)
}

// deliverFailuresToResult moves the failures left in t's queues to the front of its errsToJoin.
func (t *Task) deliverFailuresToResult() {
	children := t.failedChildren()
	if len(children) == 0 {
		return
	}
	for _, child := range slices.Backward(children) { // The newest is the cheapest to take from a heap.
		child.unrouteFailure()
		child.result.delivery = noFailureOwed
	}
	errs := make([]error, 0, len(children)+len(t.extra.errsToJoin))
	for _, child := range children {
		errs = append(errs, child.childError())
	}
	t.extra.errsToJoin = append(errs, t.extra.errsToJoin...)
	// Observers are notified last, so that a Goexit in one loses no failure.
	for _, child := range children {
		child.observeDelivery(t)
	}
}

// childError wraps t's error for its parent.
func (t *Task) childError() error {
	return &ChildError{Name: t.Name(), Err: t.result.err, task: t, origins: t.failureOrigins()}
}

// A failureQueue holds failed children, ordered by when they completed. It is a heap because
// a failure that was reserved may return to it after any number of newer ones have been added.
// A task is in at most one queue. The zero failureQueue is empty.
type failureQueue struct{ heap failureHeap }

// A queuePosition says where a failed task is queued, so that it can be removed without a search.
type queuePosition struct {
	queue *failureQueue // nil if the task is in none
	index int
}

func (q *failureQueue) empty() bool { return len(q.heap) == 0 }

func (q *failureQueue) oldest() *Task { return q.heap[0] }

func (q *failureQueue) add(t *Task) {
	t.ensureExtra().ownFailure.position.queue = q
	heap.Push(&q.heap, t)
}

// oldestFirst returns the tasks in a new slice.
func (q *failureQueue) oldestFirst() []*Task {
	tasks := slices.Clone(q.heap)
	slices.SortFunc(tasks, compareCompletion)
	return tasks
}

// compareCompletion orders completed tasks by when they completed.
func compareCompletion(a, b *Task) int {
	return cmp.Compare(a.result.completionSeq, b.result.completionSeq)
}

// remove takes the task out of its queue, if it is in one.
func (p *queuePosition) remove() {
	q := p.queue
	if q == nil {
		return
	}
	heap.Remove(&q.heap, p.index)
	p.queue = nil
	if q.empty() && cap(q.heap) > maxKeptCapacity {
		q.heap = nil // A long-lived parent should not keep the memory of one burst of failures.
	}
}

// A failureHeap implements [heap.Interface].
type failureHeap []*Task

func (h failureHeap) Len() int { return len(h) }

func (h failureHeap) Less(i, j int) bool { return compareCompletion(h[i], h[j]) < 0 }

func (h failureHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].extra.ownFailure.position.index = i
	h[j].extra.ownFailure.position.index = j
}

func (h *failureHeap) Push(task any) {
	t := task.(*Task)
	t.extra.ownFailure.position.index = len(*h)
	*h = append(*h, t)
}

func (h *failureHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	*h = slices.Delete(*h, last, last+1)
	return t
}
