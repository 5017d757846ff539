package sched

import "slices"

// Only the running task may reach a checkpoint. It gives way there before it looks at its
// cancellation and failures, so what the checkpoint returns is true when it returns.

// maxStreak is how many checkpoints in a row may pass without a switch.
const maxStreak = 128

// Checkpoint begins an operation that may wait. Call it before reading any
// state, since other tasks may run during it. op names the operation in reports,
// and objects are what it touches.
//
// It returns a [*CanceledError] if t is canceled, or else the oldest undelivered
// [*ChildError]; the operation must then do nothing and return that error.
//
// A child that is among the objects counts as awaited. If it has failed, Checkpoint
// may return its ChildError, ahead of any other error, and that is the delivery.
func (t *Task) Checkpoint(op string, objects ...*Object) error {
	t.mustBeRunning(op)
	if t.strand.reach(op, objects) || t.deadlines.Load() != nil {
		return t.lookCloser()
	}
	if t.interrupted() {
		return t.takeInterruption()
	}
	return nil
}

func (t *Task) lookCloser() error {
	if s := t.strand; s.givesWay() {
		if err := s.switchAwaiting(); err != nil {
			return err
		}
	}
	return t.interruptionOrExpiry()
}

// interruptionOrExpiry is interruption, after any deadline that has passed has been enforced.
func (t *Task) interruptionOrExpiry() error {
	if t.deadlines.Load() != nil {
		if err := t.enforceDeadline(); err != nil {
			return err
		}
	}
	return t.interruption()
}

// mayGiveWay is a checkpoint that touches nothing and returns nothing.
func (t *Task) mayGiveWay(op string) {
	if s := t.strand; s.reach(op, nil) && s.givesWay() {
		s.loop.enqueue(&s.turn)
		s.suspend()
	}
	if t.deadlines.Load() != nil {
		_ = t.enforceDeadline() // With no objects, there is no awaited failure to return.
	}
}

// reach counts a checkpoint, and reports whether it needs a closer look.
func (s *strand) reach(op string, objects []*Object) bool {
	s.begin(op, objects)
	s.streak++
	return s.streak > s.loop.leeway || s.loop.inbox.stirred.Load()
}

// reviewLeeway must be called when a hook is added, and when pauses or timersDue changes.
func (l *Loop) reviewLeeway() {
	if l.leeway = maxStreak; l.observers != nil || l.chooser != nil || l.pauses > 0 || l.timersDue {
		l.leeway = 0
	}
}

// givesWay reports whether s must let others run at this checkpoint.
func (s *strand) givesWay() bool {
	l := s.loop
	l.checkInbox()
	s.top.observe(EventCheckpoint, nil)
	if s.streak > maxStreak {
		l.batch = 0
		return true
	}
	if l.timersDue {
		l.collectTimers()
		if !l.ready.empty() {
			return true
		}
	}
	return l.pauses > 0 && s.turn.pause() != nil || l.chooser != nil && l.choosesAnother(s)
}

// switchAwaiting lets others run. The children among the checkpoint's objects
// count as awaited meanwhile, so that the switch does not change where their
// failures go. It returns the first of those.
func (s *strand) switchAwaiting() (failure error) {
	for child := range s.reservable {
		child.reserve()
	}
	s.atCheckpoint = true
	s.loop.enqueue(&s.turn)
	s.suspend()
	s.atCheckpoint = false
	for child := range s.reservable {
		if failure == nil {
			failure = child.deliver()
		} else {
			child.unreserve()
		}
	}
	return failure
}

// reservable yields, once each, the failed children among the checkpoint's objects.
func (s *strand) reservable(yield func(*Task) bool) {
	for i, o := range s.objects {
		child := o.Task()
		if child != nil && child.reservableBy(s) && slices.Index(s.objects, o) == i && !yield(child) {
			return
		}
	}
}

func (s *strand) aboutToAwait(child *Task) bool {
	return s.atCheckpoint && slices.Contains(s.objects, &child.object)
}

// beforeSuspending is Checkpoint for an operation that reads no state and always
// suspends. A switch ahead of that one would show a chooser nothing new.
func (t *Task) beforeSuspending(op string) error {
	t.mustBeRunning(op)
	if t.interrupted() {
		return t.Checkpoint(op)
	}
	t.strand.begin(op, nil)
	t.observe(EventCheckpoint, nil)
	return nil
}

// begin records the operation that s is in.
func (s *strand) begin(op string, objects []*Object) {
	s.op = op
	if len(objects) == 1 {
		s.oneObject[0] = objects[0]
		s.objects = s.oneObject[:]
	} else if len(objects) > 0 || len(s.objects) > 0 {
		s.oneObject[0] = nil
		s.objects = append([]*Object(nil), objects...)
	}
}

func (t *Task) interrupted() bool { return t.canceled != nil || t.hasUndelivered() }

// interruption returns what t's checkpoint must return, and delivers it.
func (t *Task) interruption() error {
	if !t.interrupted() {
		return nil
	}
	return t.takeInterruption()
}

func (t *Task) takeInterruption() error {
	for _, o := range t.strand.objects {
		if child := o.Task(); child != nil && child.owesFailureTo(t.strand) {
			return child.deliver()
		}
	}
	if t.canceled != nil {
		return &t.canceled.err
	}
	return t.extra.undelivered.oldest().deliver()
}
