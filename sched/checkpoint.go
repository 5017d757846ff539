package sched

// maxStreak is how many checkpoints in a row may pass without a switch.
const maxStreak = 128

// An Object is the identity of something that tasks share, such as a queue or a
// lock. Observers and choosers compare Objects by address to see which operations
// can affect each other. The zero Object is ready to use, and must not be copied.
type Object struct {
	_      noCopy
	holder *Task
}

// SetHolder records which task holds the object, for deadlock reports; nil is none.
// A scope stands for the task that it runs in.
func (o *Object) SetHolder(t *Task) {
	if t != nil && t.strand != nil {
		t = t.strand.base
	}
	o.holder = t
}

// Holder returns the task that holds the object, if any. The object of a
// [Handle] is held by its task.
func (o *Object) Holder() *Task { return o.holder }

// task returns the task that o is the object of, if any.
func (o *Object) task() *Task {
	if o != nil && o.holder != nil && o == &o.holder.object {
		return o.holder
	}
	return nil
}

// Object returns the object that names the task in a [Task.Checkpoint].
func (h *Handle[T]) Object() *Object { return &h.task.object }

// noCopy makes go vet report copies.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}

// Checkpoint begins an operation that may wait. Call it before reading any
// state, since other tasks may run during it. op names the operation in reports,
// and objects are what it touches.
//
// It returns a [*CanceledError] if t is cancelled, or else the oldest undelivered
// [*ChildError]; the operation must then do nothing and return that error. Either
// gives way to the ChildError of a failed child that is among the objects.
func (t *Task) Checkpoint(op string, objects ...*Object) error {
	t.mustBeRunning(op)
	t.pause(op, objects)
	return t.interruption()
}

// pause is the part of a checkpoint at which other tasks may run.
func (t *Task) pause(op string, objects []*Object) {
	s, l := t.strand, t.loop
	s.begin(op, objects)
	s.streak++
	if s.streak > maxStreak || l.observers != nil || l.chooser != nil {
		s.offerBaton()
	}
}

func (s *strand) offerBaton() {
	l := s.loop
	l.checkInbox()
	s.top.observe(EventCheckpoint, nil)
	if s.streak > maxStreak {
		l.batch = 0
	} else if l.chooser == nil || !l.choosesAnother(s) {
		return
	}
	l.enqueue(&s.turn)
	s.suspend()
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
		if child := o.task(); child != nil && child.owesFailureTo(t.strand) {
			return child.deliver()
		}
	}
	if t.canceled != nil {
		return &t.canceled.err
	}
	return t.extra.undelivered.head.item.deliver()
}

func (t *Task) mustBeRunning(call string) {
	if t == nil || t.loop.running != t {
		t.panicNotRunning(call)
	}
}

func (t *Task) panicNotRunning(call string) {
	mustHave(t != nil, call, "task")
	panic("sched: " + call + " with task " + t.String() + ", which is not the running one: " +
		"use the *Task given to the innermost task or scope function; " +
		"from a callback start a task with Go, and from another goroutine use Loop.Call")
}

func (t *Task) mustShareLoop(call string, other *Task) {
	if t.loop != other.loop {
		panic("sched: " + call + " with a handle of another loop: " +
			"pass its result across with OnDone and a Future, or with Loop.Call")
	}
}
