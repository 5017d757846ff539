package sched

import (
	"cmp"
	"container/heap"
	"slices"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/stacks"
)

// This file delivers a failed task's error, exactly once. When the task leaves the tree, the
// first of these cases that applies decides where the error goes:
//
//  1. The parent is parked waiting for this task. That wait returns the error, and
//     notifyWaiters marks it as delivered.
//  2. The parent has begun an operation that awaits this task, but is not parked. The failure
//     is reserved for that operation; see reserveFailure.
//  3. Otherwise routeFailure applies the options of the task and its parent. By default it puts
//     the task in the parent's undelivered queue and interrupts the parent, whose checkpoint
//     then takes the error from that queue in takeInterruption.
//
// Whatever is still queued when the parent completes is joined into the parent's own result by
// deliverFailuresToResult. The parent has then failed, and the same happens one level up.

// A deliveryState says whether a completed task's failure has reached anyone. Until it has,
// the failure is in exactly one place: one of the parent's two queues, a queued call of the
// parent's supervisor or, for a Captured task under a supervisor, only the task's handle.
//
// These are the transitions:
//
//	from                   to                 when
//	(initial)              pending            the task fails and leaves the tree
//	(initial)              neverStarted       a live parent's child is refused for a limit
//	pending, neverStarted  interruptedParent  routeFailure has interrupted the parent
//	any but delivered      reserved           an operation of the parent's awaits the task
//	reserved               pending            the last such operation ends without taking it
//	any                    delivered          a checkpoint, an await, the supervisor or the
//	                                          parent's result takes the error; or, if
//	                                          isDeliveredByReading, anyone reads the handle
type deliveryState uint8

const (
	// failureDelivered is also the state of a task that is live or did not fail.
	failureDelivered deliveryState = iota
	// failurePending is a failure that has had no effect on the parent yet.
	failurePending
	// failureNeverStarted is like failurePending, but the task never ran. Reading its handle
	// delivers the failure, so a caller can check at once whether a task started.
	failureNeverStarted
	// failureInterruptedParent is a failure that has ended a wait of the parent's, or canceled
	// its scope or children. The parent must now receive it, or it would not know the reason.
	failureInterruptedParent
	// failureReserved is a failure that is kept for an operation which awaits the task.
	failureReserved
)

// canBeRedirected reports whether Detach may send the failure to the error handler instead.
func (s deliveryState) canBeRedirected() bool {
	return s == failurePending || s == failureNeverStarted
}

// childFailures is what a parent keeps about the failures of its children.
type childFailures struct {
	supervisor  func(error)  // from the Supervise option
	undelivered failureQueue // failures that the parent's checkpoints will return
	collected   failureQueue // failures that do not interrupt, and only go into its result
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
	supervisor := parent.supervisor()
	switch {
	case supervisor != nil && t.flags.captured:
		// The failure stays in the handle. A supervisor may live indefinitely, so it must
		// not accumulate failures that nobody reads.
	case supervisor != nil:
		t.queueSupervisorCall(supervisor)
	case t.flags.captured || parent.flags.collect:
		parent.ensureExtra().childFailures.collected.add(t)
	default:
		parent.ensureExtra().childFailures.undelivered.add(t)
		// The state is set first, because a hook's Goexit during the interruption would skip
		// whatever follows it.
		previous := t.result.delivery
		t.result.delivery = failureInterruptedParent
		interrupted := parent.interruptForFailure(t)
		if !interrupted {
			t.result.delivery = previous
		}
	}
}

// supervisor returns the function that gets the failures of t's children, or nil. Root's
// supervisor is the loop's error handler.
func (t *Task) supervisor() func(error) {
	if t.parent == nil {
		return t.loop.reportUnhandled
	}
	if t.extra != nil {
		return t.extra.childFailures.supervisor
	}
	return nil
}

// queueSupervisorCall queues a callback that delivers t's failure to its parent's supervisor.
func (t *Task) queueSupervisorCall(supervisor func(error)) {
	call := newCallback(func() {
		defer supervisor(t.childError()) // This is deferred so that an observer's Goexit cannot skip it.
		t.markDelivered(t.parent)
	})
	call.entry = stacks.EntryOf(supervisor)
	call.blockCompletionOf(t.parent)
	t.ensureExtra().ownFailure.supervisorCall = call
	t.loop.enqueue(call)
}

// interruptForFailure stops whatever t is waiting for, because child has failed. It returns
// false if there was nothing to stop, in which case t's next checkpoint finds the failure.
func (t *Task) interruptForFailure(child *Task) bool {
	if t.phase != phaseBody {
		// The body has no more checkpoints, so t is bound to fail.
		t.cancelChildrenAfterFailure()
		return true
	}
	scope := t.activeScope()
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
	return t.result.delivery != failureDelivered && t.parent.coroutine == co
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
// the failure is in the parent's collected queue, so it is not lost if neither happens.
func (t *Task) reserveFailure() {
	t.ensureExtra().ownFailure.reservations++
	if t.result.delivery != failureReserved {
		t.unrouteFailure()
		t.result.delivery = failureReserved
		t.parent.ensureExtra().childFailures.collected.add(t)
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
	t.result.delivery = failureDelivered
	t.observeDelivery(receiver)
}

// markAwaitedBy is called when a wait of co's for t is granted. It marks t's failure as
// delivered if that wait counts as the delivery, which an unrelated task's usually does not.
func (t *Task) markAwaitedBy(co *taskCoroutine) {
	if t.owesFailureTo(co) || t.isDeliveredByReading() {
		t.markDelivered(co.innermost)
	}
}

// isDeliveredByReading reports whether t has a failure that goes to whoever reads its handle.
func (t *Task) isDeliveredByReading() bool {
	state := t.result.delivery
	return state == failureNeverStarted || state == failurePending && t.flags.captured
}

// readResult returns the error of the completed task t, on behalf of a reader of its handle.
func (t *Task) readResult() error {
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
	if t.isDeliveredByReading() && !t.parent.isCompleted() && callback.task == nil {
		callback.blockCompletionOf(t.parent)
	}
}

// hasUndeliveredFailure reports whether t's next checkpoint has a child's failure to return.
func (t *Task) hasUndeliveredFailure() bool {
	return t.extra != nil && !t.extra.childFailures.undelivered.empty()
}

// failedChildren returns the children in t's two queues, in the order that its result has them.
func (t *Task) failedChildren() []*Task {
	failures := &t.extra.childFailures
	return append(failures.undelivered.oldestFirst(), failures.collected.oldestFirst()...)
}

// deliverFailuresToResult moves the failures left in t's queues to the front of t.extra.errs.
func (t *Task) deliverFailuresToResult() {
	children := t.failedChildren()
	if len(children) == 0 {
		return
	}
	for _, child := range slices.Backward(children) { // The newest is the cheapest to take from a heap.
		child.unrouteFailure()
		child.result.delivery = failureDelivered
	}
	errs := make([]error, 0, len(children)+len(t.extra.errs))
	for _, child := range children {
		errs = append(errs, child.childError())
	}
	t.extra.errs = append(errs, t.extra.errs...)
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
	if q.empty() && cap(q.heap) > maxFree {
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

// The rest of this file finds where a failure began, for the text of a ChildError. Await
// returns a task's error unwrapped, so the error itself cannot say. Instead, each coroutine
// remembers the failed tasks whose results it has read. If its own task then fails with one of
// those errors, the task that was read is an origin of that failure.

// maxReadFailures bounds what a coroutine remembers, so that a task which handles failures
// forever does not grow.
const maxReadFailures = 16

// A taskList puts a slice behind a pointer, so that ChildError is comparable.
type taskList struct{ tasks []*Task }

// rememberReadFailure records that code on co has read the result of the failed task.
func (co *taskCoroutine) rememberReadFailure(failed *Task) {
	read := co.ensureExtra().readFailures
	if slices.Contains(read, failed) {
		return
	}
	if len(read) == maxReadFailures {
		// Code that reads many errors usually returns the first or the last.
		const middle = maxReadFailures / 2
		read = slices.Delete(read, middle, middle+1)
	}
	co.extra.readFailures = append(read, failed)
}

// copyReadFailuresTo is called when co's task passes its error directly to a task on other.
func (co *taskCoroutine) copyReadFailuresTo(other *taskCoroutine) {
	if co.extra != nil {
		for _, failed := range co.extra.readFailures {
			other.rememberReadFailure(failed)
		}
	}
}

// recordFailureOrigins finds the tasks in which t's failure began. t's result must be final.
func (t *Task) recordFailureOrigins() {
	var origins []*Task
	readFailures := t.coroutine.extra.readFailures
	for i, read := range readFailures {
		// If several tasks failed with the same error, the last ones read are the likeliest
		// origins, and they take the occurrences of that error first.
		readLater := 0
		for _, other := range readFailures[i+1:] {
			if sameError(other.result.err, read.result.err) {
				readLater++
			}
		}
		if countOccurrences(t.result.err, read.result.err) <= readLater {
			continue
		}
		if earlier := read.failureOrigins(); earlier != nil {
			origins = append(origins, earlier.tasks...)
		} else {
			origins = append(origins, read)
		}
	}
	if len(origins) > 0 {
		origins = slices.Compact(origins)
		origins = origins[:min(len(origins), maxReadFailures)]
		t.ensureExtra().ownFailure.origins = &taskList{origins}
	}
}

// failureOrigins returns nil if t's failure began in t itself.
func (t *Task) failureOrigins() *taskList {
	if t.extra == nil {
		return nil
	}
	return t.extra.ownFailure.origins
}

// countOccurrences counts how often target is among err and the errors that it wraps. It does
// not look at or inside a ChildError, which already says where its failure began.
func countOccurrences(err, target error) int {
	if _, ok := err.(*ChildError); ok { //nolint:errorlint // This function does the unwrapping.
		return 0
	}
	if sameError(err, target) {
		return 1
	}
	count := 0
	for _, wrapped := range errtree.Unwrap(err) {
		count += countOccurrences(wrapped, target)
	}
	return count
}
