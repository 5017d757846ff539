package sched

import (
	"cmp"
	"fmt"
	"runtime"
	"time"

	"github.com/baton/baton/internal/opname"
)

// WithObserver has fn told of each [Event] as it happens, in the middle of the
// loop's bookkeeping. fn may read a task's identity, an object's holder and the
// time, and must change nothing on the loop. It runs on the goroutine of whatever
// caused the event, so [runtime.Callers] shows the user's line.
//
// Given kinds, fn is told of those only, and the others cost nothing. Several observers
// may be attached. None is told of anything once the loop has closed.
//
// An observer that panics or calls [runtime.Goexit], as a failed assertion may, is dropped,
// and the error handler is told. Nothing can stop a Goexit, so it also ends the goroutine that
// fn was called on. If that is a task's, the task fails with [ErrGoexit], unless its body had
// returned. The loop stays usable either way.
//
// To end the running task and stay attached, fn may panic with ErrGoexit at an [EventCheckpoint].
func WithObserver(fn func(Event), kinds ...EventKind) LoopOption {
	mustHave(fn != nil, "WithObserver", "function")
	o := observer{fn: fn}
	for _, kind := range kinds {
		if kind < 0 || int(kind) >= len(eventNames) {
			panic("sched: WithObserver with the unknown " + kind.String() + ": use the Event constants")
		}
		o.kinds |= 1 << kind
	}
	o.kinds = cmp.Or(o.kinds, everyKind)
	return LoopOption{func(c *config) { c.observers, c.observed = append(c.observers, o), c.observed|o.kinds }}
}

type observer struct {
	fn    func(Event)
	kinds kindSet
}

type kindSet uint32

const everyKind = ^kindSet(0)

func (s kindSet) has(kind EventKind) bool { return s>>uint8(kind)&1 != 0 }

// Mark shows text to the loop's observers, as something that happened to t. It is
// not a checkpoint, and t need not be running. With no observer it does nothing.
func (t *Task) Mark(text string) { t.observeOp(EventMark, text, nil) }

// observe reports an event in the operation that t is in.
func (t *Task) observe(kind EventKind, err error) {
	if t.loop.observed.has(kind) {
		t.emit(kind, err)
	}
}

// observeOp reports an event that has an Op of its own.
func (t *Task) observeOp(kind EventKind, op string, err error) {
	if t.loop.observed.has(kind) {
		t.emitOp(kind, op, err)
	}
}

func (t *Task) emitOp(kind EventKind, op string, err error) {
	t.loop.newEvent(kind, t, t.loop.running, err).Op = op
	t.loop.emit()
}

func (t *Task) emit(kind EventKind, err error) {
	l, s := t.loop, t.strand
	e := l.newEvent(kind, t, l.running, err)
	if s != nil && s.top == t {
		e.Op, e.Objects = s.op, s.objects
	}
	if kind == EventSuspend || kind == EventResume {
		s.seenToSuspend = kind == EventSuspend
	}
	if kind == EventSuspend && s.wait != notWaiting {
		e.Limit = max(s.limit, 0)
	}
	e.Canceled = kind == EventEnd && t.outcome == canceled
	l.emit()
}

func (s *strand) emitWake(offloaded bool) {
	e := s.loop.newEvent(EventWake, s.top, s.loop.running, nil)
	e.Op, e.Objects, e.Canceled = s.op, s.objects, s.verdict == interrupted
	if offloaded {
		e.By = nil // no task ends an offloaded function
	}
	s.loop.emit()
}

// newEvent overwrites the loop's one event, which is cheaper than building another.
func (l *Loop) newEvent(kind EventKind, t, by *Task, err error) *Event {
	e := &l.event
	if !l.time.real || l.observed != everyKind || !followsAtOnce(e.Kind, kind, t) {
		e.Time = time.Duration(l.time.now())
	}
	e.Kind, e.Task, e.By, e.Err = kind, t, by, err
	e.Op, e.Objects, e.Limit, e.Entry, e.Canceled = "", nil, 0, 0, false
	return e
}

// followsAtOnce reports whether nothing but bookkeeping lies between two events.
// They then share a reading of the real clock, which is half an event's cost.
func followsAtOnce(last, next EventKind, t *Task) bool {
	if last == EventCheckpoint && next == EventSuspend {
		return t.strand.op != opname.Join && t.strand.bridge == nil
	}
	return last == EventSuspend && next == EventResume
}

func (l *Loop) emit() { l.emitFrom(0) }

// emitFrom tells the observers from the given one on.
func (l *Loop) emitFrom(first int) {
	for i := first; i < len(l.observers); i++ {
		if l.observers[i].kinds.has(l.event.Kind) {
			l.tell(i)
		}
	}
}

func (l *Loop) tell(i int) {
	returned := false
	defer func() {
		if !returned {
			l.observerEnded(i, recover())
		}
	}()
	l.observers[i].fn(l.event)
	returned = true
}

// observerEnded is hookEnded for an observer.
func (l *Loop) observerEnded(i int, value any) {
	if err, _ := value.(error); l.event.Kind == EventCheckpoint && same(err, ErrGoexit) {
		runtime.Goexit()
	}
	l.observers[i].kinds = 0
	if value != nil {
		l.reportHook("an observer", newPanicError(value))
		return
	}
	err := ErrGoexit
	if l.event.Kind == EventDeliver {
		// The failure counts as delivered, but the code that was to receive it may never run.
		err = fmt.Errorf("%w during the delivery of: %w", err, l.event.Err)
	}
	l.reportHook("an observer", err)
	l.emitFrom(i + 1)
	l.repair()
}
