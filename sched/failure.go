package sched

import "slices"

// A receipt says where a failed task's error stands. Until it is claimed, it is
// in exactly one place: a queue of its parent's, a pending notice to a
// supervisor or, if it is captured under a supervisor, its handle alone.
type receipt uint8

const (
	claimed   receipt = iota // delivered, or there is no failure
	unclaimed                // not yet delivered
	refused                  // likewise, but the task never ran, and reading its handle delivers it
	committed                // not yet delivered, but it has interrupted the parent, who must get it
	reserved                 // not yet delivered, and held back for a wait of the parent's
)

func (r receipt) revocable() bool { return r == unclaimed || r == refused }

// route sends t's failure where its parent's policy says.
func (t *Task) route() {
	parent := t.parent
	switch supervisor := parent.supervisor(); {
	case supervisor != nil && t.captured:
	case supervisor != nil:
		notice := newCallback(func() {
			defer supervisor(t.childError()) // It is deferred so that an observer's Goexit cannot skip it.
			t.claim(t.parent)
		})
		notice.entry = entryOf(supervisor)
		notice.keepOpen(parent)
		t.more().notice = notice
		t.loop.enqueue(notice)
	case t.captured || parent.collects:
		parent.more().kept.add(t)
	default:
		parent.more().undelivered.add(t)
		before := t.receipt
		t.receipt = committed // This comes first, since a hook's Goexit could skip what follows.
		if !parent.interruptFor(t) {
			t.receipt = before
		}
	}
}

func (t *Task) isRouted() bool {
	return t.extra != nil && (t.extra.notice != nil || t.extra.queued.queue != nil)
}

func (t *Task) unroute() {
	x := t.more()
	x.queued.leave()
	if x.notice != nil {
		x.notice.stop()
		x.notice = nil
	}
}

// reserve holds t's failure back for a wait of its parent's that is under way but
// not parked. It stays so until it is claimed or each reservation is given up.
// Should neither happen, the parent's result still reports it.
func (t *Task) reserve() {
	t.more().reservations++
	if t.receipt != reserved {
		t.unroute()
		t.receipt = reserved
		t.parent.more().kept.add(t)
	}
}

func (t *Task) unreserve() {
	if t.more().reservations--; t.extra.reservations == 0 {
		t.unroute()
		t.receipt = unclaimed
		t.route()
	}
}

// reservableBy reports whether t has a failure that could disturb s.
func (t *Task) reservableBy(s *strand) bool { return t.owesFailureTo(s) && !t.captured }

func (t *Task) supervisor() func(error) {
	if t.parent == nil {
		return t.loop.report
	}
	if t.extra != nil {
		return t.extra.supervisor
	}
	return nil
}

// interruptFor stops whatever t is waiting for, because child has failed. It
// reports false if there was nothing to stop, so that the next checkpoint serves.
func (t *Task) interruptFor(child *Task) bool {
	if t.phase != inBody {
		t.abortChildren()
		return true
	}
	scope := t.innerScope()
	if scope == nil {
		return t.strand.interrupt()
	}
	if !scope.shielded {
		scope.Cancel(&failureCause{child})
	}
	return !scope.shielded
}

// claim records that t's failure has reached someone: a task, or else nil.
func (t *Task) claim(by *Task) {
	t.unroute()
	t.receipt = claimed
	t.observeDelivery(by)
}

func (t *Task) observeDelivery(by *Task) {
	if l := t.loop; l.observed.has(EventDeliver) {
		l.newEvent(EventDeliver, t, by, t.err)
		l.emit()
	}
}

func (t *Task) deliver() error {
	t.claim(t.parent)
	return t.childError()
}

func (t *Task) childError() error {
	return &ChildError{Name: t.Name(), Err: t.err, task: t, origins: t.origins()}
}

// owesFailureTo reports whether t has a failure to deliver to s: to its parent, or
// a scope of its parent.
func (t *Task) owesFailureTo(s *strand) bool { return t.receipt != claimed && t.parent.strand == s }

// awaitedBy claims t's failure if a wait by s is its delivery.
func (t *Task) awaitedBy(s *strand) {
	if t.owesFailureTo(s) || t.claimedByReading() {
		t.claim(s.top)
	}
}

// claimedByReading reports whether reading t's handle delivers a failure.
func (t *Task) claimedByReading() bool {
	return t.receipt == refused || t.receipt == unclaimed && t.captured
}

// expectReader keeps t's parent from reporting a failure as unread while a
// callback that will read it is still queued.
func (t *Task) expectReader(callback *step) {
	if t.claimedByReading() && t.parent.phase != completed && callback.task == nil {
		callback.keepOpen(t.parent)
	}
}

func (t *Task) hasUndelivered() bool { return t.extra != nil && !t.extra.undelivered.empty() }

// failedChildren returns the children whose failures t holds, in the order of its result.
func (t *Task) failedChildren() []*Task {
	return append(t.extra.undelivered.oldestFirst(), t.extra.kept.oldestFirst()...)
}

// takeFailures delivers what is left of the children's failures, to the front of t's errs.
func (t *Task) takeFailures() {
	children := t.failedChildren()
	if len(children) == 0 {
		return
	}
	failures := make([]error, 0, len(children)+len(t.extra.errs))
	for _, child := range slices.Backward(children) { // The youngest is the cheapest to take from a heap.
		child.unroute()
		child.receipt = claimed
	}
	for _, child := range children {
		failures = append(failures, child.childError())
	}
	t.extra.errs = append(failures, t.extra.errs...)
	// Observers are told last, so that a Goexit in one loses no failure.
	for _, child := range children {
		child.observeDelivery(t)
	}
}
