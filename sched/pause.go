package sched

import (
	"cmp"
	"slices"
)

// A pause keeps the steps of one subtree out of the ready queue. It exists only
// while its task is live and not canceled, so teardown never has to wait for one.
type pause struct {
	holders int
	held    list[*step]
}

// Pause stops t and its descendants, shielded ones too, until resume is called or t
// is canceled. Time goes on and their waits can be granted, but none of their code
// runs, and their timers and deadlines fire only afterwards, though a context still ends
// at its [Task.Deadline]. One that is running, or is started meanwhile, stops at its next
// checkpoint. Callbacks belong to no task, and are not paused.
//
// Pauses nest, and resume may be called again. A task that is canceled or has
// completed cannot be paused.
func (t *Task) Pause() (resume func()) {
	if t.canceled != nil || t.phase == completed {
		return func() {}
	}
	if t.more().pause == nil {
		t.beginPause()
	}
	p := t.extra.pause
	p.holders++
	resumed := false
	return func() {
		if resumed {
			return
		}
		resumed = true
		p.holders--
		if p.holders == 0 {
			t.endPause()
		}
	}
}

func (t *Task) beginPause() {
	l := t.loop
	t.extra.pause = new(pause)
	l.pauses++
	l.reviewLeeway()
	for _, s := range t.stepsToHold() {
		l.withdraw(s)
		l.hold(s, t.extra.pause)
	}
	l.counters.publish()
}

// stepsToHold returns the steps of t's subtree that are in the ready queue, in its order. t
// has just been paused. Either the subtree or the queue may be huge, so this advances through
// both, and takes its answer from the one that is shorter.
func (t *Task) stepsToHold() []*step {
	ready := &t.loop.ready
	var steps []*step
	position := ready.head
	for task := range t.subtree {
		if position == nil {
			return t.loop.pausedReadySteps()
		}
		position = position.next
		for s := range task.steps {
			if s.link.in == ready {
				steps = append(steps, s)
			}
		}
	}
	sortByQueueOrder(steps)
	return steps
}

func (l *Loop) pausedReadySteps() (steps []*step) {
	for s := range l.ready.all {
		if s.pause() != nil {
			steps = append(steps, s)
		}
	}
	return steps
}

// hold keeps s, which is otherwise ready, until p ends.
func (l *Loop) hold(s *step, p *pause) {
	l.pushBack(&p.held, s)
	if s.strand != nil {
		s.strand.passOnLeaveToLoop()
	}
}

func (t *Task) endPause() {
	if t.extra == nil || t.extra.pause == nil {
		return
	}
	l, p := t.loop, t.extra.pause
	l.checkInbox()
	t.extra.pause = nil
	l.pauses--
	l.reviewLeeway()
	for s := range p.held.all {
		s.link.unlink()
		l.makeReady(s)
	}
	l.callHostIfReady()
}

// leavePauses frees the steps of t's subtree from the pauses of its former ancestors.
func (t *Task) leavePauses() {
	l := t.loop
	if l.pauses == 0 || len(t.wronglyHeldSteps()) == 0 {
		return
	}
	l.checkInbox() // As in enqueue, fired signals go first. They may end the waits of held timers.
	for _, s := range t.wronglyHeldSteps() {
		s.link.unlink()
		l.makeReady(s)
	}
	l.callHostIfReady()
}

func (t *Task) wronglyHeldSteps() (steps []*step) {
	for task := range t.subtree {
		for s := range task.steps {
			if t.loop.isHeldByWrongPause(s) {
				steps = append(steps, s)
			}
		}
	}
	sortByQueueOrder(steps)
	return steps
}

// isHeldByWrongPause reports whether s is held, but not by the innermost pause above it.
func (l *Loop) isHeldByWrongPause(s *step) bool {
	if s.link.in == nil || s.link.in == &l.ready {
		return false
	}
	p := s.pause()
	return p == nil || s.link.in != &p.held
}

// steps yields the steps that a pause of t would hold: the turn of its coroutine, unless
// that is inside a scope of t's, and the timer of its deadline.
func (t *Task) steps(yield func(*step) bool) {
	if s := t.strand; s != nil && s.top == t && !yield(&s.turn) {
		return
	}
	if d := t.ownDeadline(); d != nil {
		yield(&d.timer)
	}
}

func sortByQueueOrder(steps []*step) {
	slices.SortFunc(steps, func(a, b *step) int { return cmp.Compare(a.order, b.order) })
}

// pause returns the innermost pause that holds s back, or nil.
func (s *step) pause() *pause {
	var t *Task
	if s.strand != nil {
		t = s.strand.top
	} else if s.kind == deadlineStep {
		t = s.task
	}
	for ; t != nil; t = t.parent {
		if t.extra != nil && t.extra.pause != nil {
			return t.extra.pause
		}
	}
	return nil
}
