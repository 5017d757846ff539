package sched

import (
	"cmp"
	"slices"

	"github.com/baton/baton/internal/list"
)

// A pause keeps the work items of one subtree out of the ready queue. It ends when its task is
// canceled or completes, so it delays a shutdown only if that task is shielded.
type pause struct {
	count    int                  // calls of Pause whose resume function has not been called
	withheld list.List[*workItem] // items that would otherwise be ready, in that order
}

// Low level: Pause stops t and its descendants, including shielded ones, until resume is called
// or t is canceled. It is for simulating a process that stalls.
//
// Time goes on and the tasks' waits can be granted, but none of their code runs. Their timers
// and deadlines fire only afterward, though a context still ends at its [Task.Deadline]. A task
// that is running, or is started meanwhile, stops at its next checkpoint. Callbacks belong to
// no task, and are not paused.
//
// Pauses nest, and resume may be called more than once. A task that is canceled or has
// completed cannot be paused.
func (t *Task) Pause() (resume func()) {
	if t.canceled != nil || t.isCompleted() {
		return func() {}
	}
	if t.ensureExtra().pause == nil {
		t.beginPause()
	}
	p := t.extra.pause
	p.count++
	resumed := false
	return func() {
		if resumed {
			return
		}
		resumed = true
		p.count--
		if p.count == 0 {
			t.endPause()
		}
	}
}

// ownPause returns the pause of t itself, not one of an ancestor, or nil.
func (t *Task) ownPause() *pause {
	if t.extra == nil {
		return nil
	}
	return t.extra.pause
}

func (t *Task) beginPause() {
	l := t.loop
	p := new(pause)
	t.extra.pause = p
	l.dispatch.pauseCount++
	l.updateFastPathLimit()
	for _, item := range t.readyItemsOfPausedSubtree() {
		l.dequeue(item)
		l.withhold(item, p)
	}
	l.counters.publish()
}

// readyItemsOfPausedSubtree returns the items of t's subtree that are in the ready queue, in the
// queue's order. t has just been paused. Either the subtree or the queue may be huge, so this
// advances through both together, and takes its answer from the one that ends first.
func (t *Task) readyItemsOfPausedSubtree() []*workItem {
	ready := &t.loop.ready
	var items []*workItem
	restOfQueue := ready.Front()
	for task := range t.subtree {
		if restOfQueue == nil { // The queue is the shorter, so it is searched instead.
			return t.loop.pausedItemsInReadyQueue()
		}
		restOfQueue = restOfQueue.Next()
		for item := range task.pausableItems {
			if ready.Contains(&item.link) {
				items = append(items, item)
			}
		}
	}
	sortByQueueOrder(items)
	return items
}

func (l *Loop) pausedItemsInReadyQueue() []*workItem {
	var items []*workItem
	for item := range l.ready.All {
		if item.innermostPause() != nil {
			items = append(items, item)
		}
	}
	return items
}

// withhold keeps an item that would otherwise be ready until p ends.
func (l *Loop) withhold(item *workItem, p *pause) {
	l.pushBack(&p.withheld, item)
	if item.coroutine != nil {
		item.coroutine.passOnLeaveToLoop()
	}
}

// endPause ends t's own pause, if it has one, however many calls of Pause are outstanding.
func (t *Task) endPause() {
	p := t.ownPause()
	if p == nil {
		return
	}
	l := t.loop
	l.drainInbox()
	t.extra.pause = nil
	l.dispatch.pauseCount--
	l.updateFastPathLimit()
	for item := range p.withheld.All {
		item.link.Remove()
		l.makeReady(item) // An outer pause may withhold it again.
	}
	l.notifyHostIfReady()
}

// releaseItemsOfFormerPauses frees the items of t's subtree from the pauses of tasks that are
// no longer t's ancestors.
func (t *Task) releaseItemsOfFormerPauses() {
	l := t.loop
	if l.dispatch.pauseCount == 0 || len(t.itemsWithheldByWrongPause()) == 0 {
		return
	}
	// A signal may end a wait whose timer is withheld, so the items are found again afterward.
	l.drainInbox()
	for _, item := range t.itemsWithheldByWrongPause() {
		item.link.Remove()
		l.makeReady(item)
	}
	l.notifyHostIfReady()
}

func (t *Task) itemsWithheldByWrongPause() []*workItem {
	var items []*workItem
	for task := range t.subtree {
		for item := range task.pausableItems {
			if t.loop.isWithheldByWrongPause(item) {
				items = append(items, item)
			}
		}
	}
	sortByQueueOrder(items)
	return items
}

// isWithheldByWrongPause reports whether a pause other than its innermost one withholds item.
func (l *Loop) isWithheldByWrongPause(item *workItem) bool {
	isWithheld := item.link.InList() && !l.ready.Contains(&item.link)
	if !isWithheld {
		return false
	}
	p := item.innermostPause()
	return p == nil || !p.withheld.Contains(&item.link)
}

// pausableItems yields the items of t itself that a pause would withhold: the one that resumes
// its coroutine, unless t is inside a scope, and the timer of its deadline.
func (t *Task) pausableItems(yield func(*workItem) bool) {
	if t.isInnermost() && !yield(&t.coroutine.resumeItem) {
		return
	}
	if d := t.ownDeadline(); d != nil {
		yield(&d.timer)
	}
}

func sortByQueueOrder(items []*workItem) {
	slices.SortFunc(items, func(a, b *workItem) int { return cmp.Compare(a.queueOrder, b.queueOrder) })
}

// innermostPause returns the nearest pause that applies to item, or nil.
func (item *workItem) innermostPause() *pause {
	var t *Task
	if item.coroutine != nil {
		t = item.coroutine.innermost
	} else if item.kind == workDeadline {
		t = item.task
	}
	for ; t != nil; t = t.parent {
		if p := t.ownPause(); p != nil {
			return p
		}
	}
	return nil
}
