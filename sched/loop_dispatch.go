package sched

import (
	"cmp"
	"runtime"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/list"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/stacks"
)

// This file decides what runs next. Everything that the loop can do is a workItem in one ready
// queue. A task that suspends picks the next item itself, on its own goroutine, so that a switch
// between tasks takes a single handoff. Control returns to the driver only to run a callback, or
// when there is nothing to do.

const (
	// itemsPerBatch is how many items run between checks of the timers and of the driver's
	// context. At each check, a waiting post also goes to the front of the queue.
	itemsPerBatch = 16
	// maxPostsInARow is how many posts run consecutively while other items are ready.
	maxPostsInARow = 64
)

func init() {
	// These two fire timers and wake the waiters of signals on whichever task's stack is at hand.
	// That task did not cause those events, so reports must not attribute them to its line.
	stacks.StopAt(stacks.EntryOf((*Loop).pickNext))
	stacks.StopAt(stacks.EntryOf((*Loop).drainPendingInbox))
}

// A workItem is one thing for the loop to do. A timer waits in the timer heap until it is due,
// and a callback may wait in a list for its event. Then the item is in the ready queue, or
// withheld by a pause, until it runs. It can be stopped in any of those places.
type workItem struct {
	link         list.Node[*workItem]
	kind         workKind
	heapPosition int32   // its index in the timer heap plus 1, or 0 if it is not there
	due          instant // for timers

	// queueOrder increases along the ready queue, and along the items that a pause withholds. It
	// is meaningful only for the kinds of item that can be paused.
	queueOrder int64

	coroutine *taskCoroutine // for workResume and workWaitTimeout
	task      *Task          // the owner of a workDeadline, or the task that a callback blocks
	fn        func()         // for workCallback and workAfterFunc
	entry     uintptr        // the address of the user's function, if fn only wraps it
}

// A workKind says what running a workItem does.
type workKind uint8

const (
	workResume   workKind = iota // Resume a coroutine.
	workCallback                 // Call fn, which is neither a post nor a timer.
	workPost                     // Call the oldest post in the inbox.

	// The kinds from here on are timers.

	workWaitTimeout // End a coroutine's wait, and resume it.
	workDeadline    // Cancel a task.
	workAfterFunc   // Call fn.
)

func (item *workItem) init(kind workKind) {
	item.kind = kind
	item.link.Value = item
}

func (item *workItem) isTimer() bool { return item.kind >= workWaitTimeout }

// op returns the name under which observers and choosers see the item.
func (item *workItem) op() string {
	switch item.kind {
	case workPost:
		return opname.Post
	case workAfterFunc:
		return opname.AfterFunc
	case workCallback:
		return opname.Callback
	case workDeadline:
		return opname.Deadline
	default:
		return item.coroutine.op.name
	}
}

// dispatchState is what the loop needs, besides the ready queue, to decide what runs next.
type dispatchState struct {
	batchLeft int       // items left in the current batch; 0 makes the next pick begin a new one
	forDriver *workItem // a callback that has been picked, and that the driver must now run

	// fastPathLimit is how many checkpoints in a row may take the fast path. It is derived from
	// the hooks and the next two fields by updateFastPathLimit.
	fastPathLimit int16
	alarmFired    bool // The alarm has fired since due timers were last queued.
	pauseCount    int  // the number of paused subtrees

	postItem      workItem // represents all the inbox's posts in the ready queue
	postsInARow   int
	inPostOrTimer bool // The callback that is running came from Post or AfterFunc.

	frontOrder, backOrder int64                // the lowest and highest queueOrder given so far
	deadlineMarker        list.Node[*workItem] // see fireDeadlineInPlace

	externalWaits int       // coroutines that are parked in Await or Offload
	onLeave       []*func() // OnLeave functions that paused coroutines could not call
}

// enqueue puts item at the back of the ready queue.
func (l *Loop) enqueue(item *workItem) {
	if l.inbox.pending.Load() {
		l.drainInboxAheadOf(item)
	}
	l.makeReady(item)
	if !l.drive.active {
		l.notifyHost()
	}
}

// drainInboxAheadOf drains the inbox for enqueue, without losing item if a hook calls Goexit.
func (l *Loop) drainInboxAheadOf(item *workItem) {
	goexit := l.detectGoexit()
	defer func() {
		// A coroutine's item needs no help: repairAfterGoexit queues it, unless it is exiting.
		if goexit.happened() && item.coroutine == nil {
			l.makeReady(item)
		}
	}()
	l.drainPendingInbox()
}

// enqueueAll moves a list of callbacks to the ready queue.
func (l *Loop) enqueueAll(callbacks *list.List[*workItem]) {
	for item := range callbacks.All {
		item.link.Remove()
		l.enqueue(item)
	}
}

// makeReady puts item at the back of the ready queue, or of the pause that withholds it.
// Unlike enqueue, it neither drains the inbox nor notifies the host.
func (l *Loop) makeReady(item *workItem) {
	if l.dispatch.pauseCount > 0 {
		if p := item.innermostPause(); p != nil {
			l.withhold(item, p)
			return
		}
	}
	l.pushBack(&l.ready, item)
	if item.coroutine != nil {
		l.counters.ready++
	}
}

// pushBack adds item to the ready queue or to a pause's list, and records its order there.
func (l *Loop) pushBack(queue *list.List[*workItem], item *workItem) {
	l.dispatch.backOrder++
	item.queueOrder = l.dispatch.backOrder
	queue.PushBack(&item.link)
}

// moveToFront moves an item that is in the ready queue to the front, and records its order there.
func (l *Loop) moveToFront(item *workItem) {
	item.link.Remove()
	l.dispatch.frontOrder--
	item.queueOrder = l.dispatch.frontOrder
	l.ready.PushFront(&item.link)
}

// dequeue undoes makeReady. It does nothing to an item that is in no list.
func (l *Loop) dequeue(item *workItem) {
	if l.ready.Contains(&item.link) && item.coroutine != nil {
		l.counters.ready--
	}
	item.link.Remove()
}

// notifyHost signals the Wake channel of a loop that has work but is not being driven.
func (l *Loop) notifyHost() {
	l.counters.publish()
	l.inbox.notify()
}

func (l *Loop) notifyHostIfReady() {
	if !l.drive.active && !l.ready.Empty() {
		l.notifyHost()
	}
}

// runReady is the driver's loop. It runs items until none is ready or the drive is done.
//
//go:noinline // See loopMethods.
func (l *Loop) runReady() {
	for {
		next := l.pickNext()
		if next == nil && l.dispatch.forDriver == nil {
			return
		}
		if next != nil {
			next.Resume() // Tasks now hand over to each other, until one needs the driver.
			l.running = nil
		}
		if callback := l.dispatch.forDriver; callback != nil {
			l.dispatch.forDriver = nil
			l.runCallback(callback)
		}
	}
}

// pickNext takes the next item from the ready queue, and returns the fiber to switch to. It
// returns nil if the driver must take over: to run dispatch.forDriver, to wait, or to return.
func (l *Loop) pickNext() *coro.Fiber {
	for !l.drive.done {
		l.drainInbox()
		if l.dispatch.batchLeft <= 0 || l.ready.Empty() {
			l.beginBatch()
			if l.dispatch.onLeave != nil {
				// Beginning the batch made another paused waiter leave its list. The next
				// batch calls its OnLeave function.
				l.dispatch.batchLeft = 0
				continue
			}
		}
		if l.ready.Empty() || l.drive.done {
			return nil
		}
		if l.drive.budget.limited {
			allowed := l.drive.budget.spend()
			if !allowed {
				l.drive.done = true
				return nil
			}
		}

		l.dispatch.batchLeft--
		if l.hooks.delay != nil {
			l.offerDelayAtSwitch()
		}
		item := l.ready.Front().Value
		if l.hooks.chooser != nil {
			item = l.chooseReadyItem()
		}
		item.link.Remove()
		switch item.kind {
		case workResume, workWaitTimeout:
			l.counters.ready--
			if item.kind == workWaitTimeout {
				item.coroutine.timeOut()
			}
			l.counters.switches++
			return item.coroutine.fiber
		case workDeadline:
			l.fireDeadlineInPlace(item.task)
		default:
			l.dispatch.forDriver = item
			return nil
		}
	}
	return nil
}

// beginBatch attends to what busy tasks would otherwise starve: the driver's context, timers
// and posts. If nothing is ready after that, it moves time forward when it may.
func (l *Loop) beginBatch() {
	if runtime.GOARCH == "wasm" {
		// Wasm has no preemption, so other goroutines could otherwise never post or end a context.
		runtime.Gosched()
	}
	l.dispatch.batchLeft = itemsPerBatch
	if l.dispatch.onLeave != nil {
		l.callPassedOnLeave()
	}
	l.pollDriveContext()
	l.queueDueTimers()
	if posts := &l.dispatch.postItem.link; posts.InList() {
		posts.Remove()
		l.ready.PushFront(posts)
	}
	// This repeats only if a pause has withheld every timer that came due.
	for l.ready.Empty() && l.dispatch.onLeave == nil && l.mayMoveTime() {
		due, ok := l.timers.next()
		if !ok || due > l.drive.horizon {
			break
		}
		l.moveTime(due)
		l.queueDueTimers()
	}
	l.counters.publish()
}

// fireDeadlineInPlace fires t's deadline, which has just been picked to run. The tasks that it
// wakes go to the front of the ready queue, so they run before any timers that came due later.
func (l *Loop) fireDeadlineInPlace(t *Task) {
	l.drainInbox()
	marker := &l.dispatch.deadlineMarker
	l.ready.PushBack(marker) // Whatever comes after the marker was woken by the deadline.
	t.fireDeadline()
	for l.ready.Back() != marker {
		l.moveToFront(l.ready.Back().Value)
	}
	marker.Remove()
}

// newCallback returns an item that calls fn once it is enqueued. A callback runs at most once,
// on the driver, while no task is running.
func newCallback(fn func()) *workItem {
	item := &workItem{fn: fn}
	item.init(workCallback)
	return item
}

// blockCompletionOf keeps the live task t from completing until the callback has run or has
// been stopped.
func (item *workItem) blockCompletionOf(t *Task) {
	item.task = t
	t.addBlocker()
}

func (item *workItem) blocksCompletion() bool { return item.task != nil }

// unblockCompletion undoes blockCompletionOf, if that was called.
func (item *workItem) unblockCompletion() {
	if t := item.task; t != nil {
		item.task = nil
		t.removeBlocker()
	}
}

// stopCallback prevents a callback from running, and reports whether it had yet to run.
func (item *workItem) stopCallback() bool {
	if !item.link.InList() {
		return false
	}
	item.link.Remove()
	item.unblockCompletion()
	return true
}

// runCallback runs a callback, an AfterFunc timer or the oldest post.
//
//go:noinline // See loopMethods.
func (l *Loop) runCallback(item *workItem) {
	var fn func()
	if item.kind == workPost {
		fn = l.takeNextPost()
	} else {
		fn = item.fn
		item.fn = nil
		defer item.unblockCompletion()
	}
	var panicErr error
	if l.hooks.observers != nil {
		// This is deferred so that observers also see a callback end in a Goexit.
		defer func() { l.root.observeOp(EventReturn, item.op(), panicErr) }()
		l.observeCallback(item, fn)
	}
	panicErr = l.invokeCallback(item.kind, fn)
	runtime.KeepAlive(l) // See loopMethods.
}

// observeCallback notifies observers that fn is about to be called.
func (l *Loop) observeCallback(item *workItem, fn func()) {
	goexit := l.detectGoexit()
	defer func() {
		if goexit.happened() { // The callback has left the queue, so it must run now or never.
			_ = l.invokeCallback(item.kind, fn) // It has reported any panic.
		}
	}()
	e := l.newEvent(EventCallback, &l.root, nil, nil)
	e.Op = item.op()
	e.Entry = cmp.Or(item.entry, stacks.EntryOf(fn))
	l.notifyObservers()
}

// invokeCallback calls fn. If fn panics, it reports the panic as unhandled and returns it too.
func (l *Loop) invokeCallback(kind workKind, fn func()) error {
	returned := false
	defer func() {
		l.dispatch.inPostOrTimer = false
		if !returned {
			l.hooks.goexits++
		}
	}()
	l.dispatch.inPostOrTimer = kind != workCallback
	panicErr := catchPanic(fn)
	if panicErr != nil {
		l.reportUnhandled(panicErr)
	}
	returned = true
	return panicErr
}

// flushCallbacks runs the callbacks and posts that are waiting now. It runs no ready task.
func (l *Loop) flushCallbacks() {
	l.drainInbox()
	posts := l.inbox.pendingPosts()
	var callbacks []*workItem
	for item := range l.ready.All {
		if item.kind == workCallback {
			callbacks = append(callbacks, item)
		}
	}
	for _, item := range callbacks {
		if item.link.InList() { // An earlier callback may have stopped this one.
			item.link.Remove()
			l.runCallback(item)
		}
	}
	for range posts {
		l.runCallback(&l.dispatch.postItem)
	}
}
