package sched

// A pause keeps the steps of one subtree out of the ready queue. It exists only
// while its task is live and not cancelled, so teardown never has to wait for one.
type pause struct {
	holders int
	held    list[*step]
}

// Pause stops t and its descendants, shielded ones too, until resume is called or t
// is cancelled. Time goes on and their waits can be granted, but none of their code
// runs, and their timers and deadlines fire only afterwards. One that is running, or
// is started meanwhile, stops at its next checkpoint. Callbacks belong to no task,
// and are not paused.
//
// Pauses nest, and resume may be called again. A task that is cancelled or has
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
	return func() {
		if p != nil {
			if p.holders--; p.holders == 0 {
				t.endPause()
			}
			p = nil
		}
	}
}

func (t *Task) beginPause() {
	l := t.loop
	t.extra.pause = new(pause)
	l.pauses++
	l.reviewLeeway()
	for s := range l.ready.all {
		if p := s.pause(); p != nil {
			l.withdraw(s)
			p.held.pushBack(&s.link)
		}
	}
	l.counters.publish()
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
	if !l.drive.active && !l.ready.empty() {
		l.callHost()
	}
}

// leavePauses frees the steps of a task that has been moved away from its parent.
func leavePauses(parent *Task) {
	for t := parent; t != nil && t.loop.pauses > 0; t = t.parent {
		if t.extra == nil || t.extra.pause == nil {
			continue
		}
		for s := range t.extra.pause.held.all {
			if s.pause() != t.extra.pause {
				s.link.unlink()
				t.loop.enqueue(s)
			}
		}
	}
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
