package sched

import (
	"fmt"
	"runtime"
	"strconv"
	"time"

	"github.com/baton/baton/internal/opname"
)

// Low level: WithObserver calls fn with each [Event] as it happens, in the middle of the
// loop's bookkeeping. fn may read a task's identity, an object's holder and the
// time, and must change nothing on the loop. It runs on the goroutine of whatever
// caused the event, so [runtime.Callers] shows the user's line.
//
// If kinds are given, fn is called only for those, and the others cost nothing. Several
// observers may be attached. None is called once the loop has closed.
//
// An observer that panics or calls [runtime.Goexit], as a failed assertion may, is dropped,
// and the failure goes to the error handler. Nothing can stop a Goexit, so it also ends the
// goroutine that fn was called on. If that is a task's goroutine, the task fails with
// [ErrGoexit], unless its body had returned. The loop stays usable either way.
//
// To end the running task and stay attached, fn may panic with ErrGoexit at an [EventCheckpoint].
func WithObserver(fn func(Event), kinds ...EventKind) LoopOption {
	mustHave(fn != nil, "WithObserver", "function")
	o := observer{fn: fn, kinds: allKinds}
	if len(kinds) > 0 {
		o.kinds = newKindSet(kinds...)
	}
	return LoopOption{func(l *Loop) { l.addObserver(o) }}
}

// Low level: An Event is something that happened on a loop, as an observer sees it. Any goroutine
// may read a copy, except for its Objects and the parts of a [Task] that belong to the loop.
type Event struct {
	Kind EventKind
	Time time.Duration // on the loop's clock, since the loop was made
	Task *Task         // the task or scope that it happened to; Root for a callback
	By   *Task         // the task or scope that was running, if any

	// Op and Objects are the operation that Task is in, as given to
	// [Task.Checkpoint]. A task that waits for its children is in "Join".
	// Objects is valid only during the call.
	Op      string
	Objects []*Object

	// Limit, for EventSuspend, is the longest that the task will wait, which may be
	// [Forever]. It is 0 for a task that only lets others run.
	Limit time.Duration

	// Entry, for EventCallback, is the address of the function, as for [runtime.FuncForPC].
	Entry uintptr

	Err error

	// Canceled, for EventEnd, means that Err is a clean cancellation and not a failure.
	// For EventWake it means that the wait was interrupted, not granted.
	Canceled bool
}

// Low level: An EventKind says what an [Event] reports. Later releases may add kinds.
type EventKind int

const (
	// EventStart reports that a task has entered the tree. Op is "Go" for a task with a
	// coroutine of its own, and "Scope", "Offload", "Own" or "Defer" for a scope.
	EventStart EventKind = iota
	// EventEnd reports that a task has completed, with the result Err. Root ends at shutdown,
	// and a task that was refused ends without having run.
	EventEnd
	// EventCheckpoint reports that a task has begun an operation.
	EventCheckpoint
	// EventSuspend reports that a task is suspending in an operation.
	EventSuspend
	// EventResume reports that a task is about to run. Op is "" when it starts, and "Go" when
	// it continues after starting a child.
	EventResume
	// EventWake reports that a task's wait was granted or interrupted. If another goroutine
	// fired a [Signal], the event is attributed to whichever task was running.
	EventWake
	// EventTimer reports that a task's wait reached its limit or, if Op is "Deadline",
	// that its deadline passed.
	EventTimer
	// EventCancel reports that a task was marked as canceled, with the cause Err.
	EventCancel
	// EventDeliver reports that a task's failure, Err, reached its parent or a reader of its
	// handle. By is the task that gets it. That is Root for the error handler, and nil for a
	// reader that is not a task.
	EventDeliver
	// EventDetach reports that a task has moved under Root.
	EventDetach
	// EventCallback reports that a callback is about to run. Op is "Post", "AfterFunc" or
	// "Callback".
	EventCallback
	// EventReturn reports that the callback has ended. Err is its panic, if any.
	EventReturn
	// EventMark reports a call of [Task.Mark]. Op is its text.
	EventMark
	// EventDeadlock reports that [Loop.Run] has found a deadlock, and is about to cancel its
	// task. Err is the report.
	EventDeadlock
	// EventFail reports that a task's body failed with Err, while the task may still have
	// children or cleanups to wait for. A task that has none goes straight to its EventEnd.
	EventFail
)

var eventNames = [...]string{
	"start", "end", "checkpoint", "suspend", "resume", "wake", "timer",
	"cancel", "deliver", "detach", "callback", "return", "mark", "deadlock", "fail",
}

// String returns a lowercase word for the kind.
func (k EventKind) String() string {
	if !k.isValid() {
		return "EventKind(" + strconv.Itoa(int(k)) + ")"
	}
	return eventNames[k]
}

func (k EventKind) isValid() bool { return k >= 0 && int(k) < len(eventNames) }

// A kindSet has one bit for each EventKind.
type kindSet uint32

const allKinds = ^kindSet(0)

func newKindSet(kinds ...EventKind) kindSet {
	var set kindSet
	for _, kind := range kinds {
		if !kind.isValid() {
			panic("sched: WithObserver with the unknown " + kind.String() + ": use the Event constants")
		}
		set |= 1 << kind
	}
	return set
}

func (s kindSet) has(kind EventKind) bool { return s>>uint8(kind)&1 != 0 }

type observer struct {
	fn    func(Event)
	kinds kindSet // empty once the observer has been dropped
}

func (l *Loop) addObserver(o observer) {
	l.hooks.observers = append(l.hooks.observers, o)
	l.hooks.observed |= o.kinds
}

// Mark shows text to the loop's observers, such as a trace recorder, as something that happened
// to t. It is not a checkpoint, and t need not be running. With no observer it does nothing.
func (t *Task) Mark(text string) { t.observeOp(EventMark, text, nil) }

// The observe methods check whether anyone wants an event, and are small enough to be inlined.
// The emit methods build the event.

// observe reports an event in the operation that t is in.
func (t *Task) observe(kind EventKind, err error) {
	if t.loop.hooks.observed.has(kind) {
		t.emit(kind, err)
	}
}

// observeOp reports an event that has an Op of its own.
func (t *Task) observeOp(kind EventKind, op string, err error) {
	if t.loop.hooks.observed.has(kind) {
		t.emitOp(kind, op, err)
	}
}

// observeDelivery reports that t's failure has reached receiver.
func (t *Task) observeDelivery(receiver *Task) {
	if l := t.loop; l.hooks.observed.has(EventDeliver) {
		l.newEvent(EventDeliver, t, receiver, t.result.err)
		l.notifyObservers()
	}
}

func (t *Task) emit(kind EventKind, err error) {
	l := t.loop
	co := t.coroutine
	e := l.newEvent(kind, t, l.running, err)
	if t.isInnermost() {
		e.Op = co.op.name
		e.Objects = co.op.objects
	}
	switch kind {
	case EventSuspend:
		co.observedAsSuspended = true
		if co.isParked() {
			e.Limit = max(co.wait.limit, 0)
		}
	case EventResume:
		co.observedAsSuspended = false
	case EventEnd:
		e.Canceled = t.result.outcome == outcomeCanceled
	}
	l.notifyObservers()
}

func (t *Task) emitOp(kind EventKind, op string, err error) {
	l := t.loop
	e := l.newEvent(kind, t, l.running, err)
	e.Op = op
	l.notifyObservers()
}

// emitWake reports that co's wait, which was of the given kind, has ended.
func (co *taskCoroutine) emitWake(kind waitKind) {
	l := co.loop
	e := l.newEvent(EventWake, co.innermost, l.running, nil)
	e.Op = co.op.name
	e.Objects = co.op.objects
	e.Canceled = co.wait.result == waitInterrupted
	if kind == waitForOffload {
		e.By = nil // The offloaded function's return woke it, whichever task is running.
	}
	l.notifyObservers()
}

// newEvent overwrites the loop's one Event, which is cheaper than building another, and returns
// it. The caller may set more fields, and then calls notifyObservers.
func (l *Loop) newEvent(kind EventKind, t, by *Task, err error) *Event {
	e := &l.hooks.event
	// Reading the real clock is half of an event's cost. If some kinds are not observed, the
	// previous event may have been long ago.
	reuseTime := l.time.real && l.hooks.observed == allKinds && followsImmediately(e.Kind, kind, t)
	if !reuseTime {
		e.Time = time.Duration(l.time.now())
	}
	e.Kind = kind
	e.Task = t
	e.By = by
	e.Err = err
	e.Op = ""
	e.Objects = nil
	e.Limit = 0
	e.Entry = 0
	e.Canceled = false
	return e
}

// followsImmediately reports whether nothing but bookkeeping happens between an event of the kind
// previous and t's event of the kind next.
func followsImmediately(previous, next EventKind, t *Task) bool {
	if previous == EventCheckpoint && next == EventSuspend {
		// The user's code runs after the last checkpoint in two cases: the rest of the body
		// before a join, and the start function of an Await.
		return t.coroutine.op.name != opname.Join && t.coroutine.wait.resumeRace == nil
	}
	return previous == EventSuspend && next == EventResume
}

// notifyObservers passes the latest event to the observers that want it.
func (l *Loop) notifyObservers() { l.notifyObserversFrom(0) }

func (l *Loop) notifyObserversFrom(first int) {
	for i := first; i < len(l.hooks.observers); i++ {
		if l.hooks.observers[i].kinds.has(l.hooks.event.Kind) {
			l.callObserver(i)
		}
	}
}

func (l *Loop) callObserver(i int) {
	returned := false
	defer func() {
		if !returned {
			l.handleObserverFailure(i, recover())
		}
	}()
	l.hooks.observers[i].fn(l.hooks.event)
	returned = true
}

// handleObserverFailure is handleHookFailure for observer i.
func (l *Loop) handleObserverFailure(i int, recovered any) {
	event := &l.hooks.event
	recoveredErr, _ := recovered.(error)
	if event.Kind == EventCheckpoint && sameError(recoveredErr, ErrGoexit) {
		runtime.Goexit() // The observer has asked to end the task; see WithObserver.
	}
	l.hooks.observers[i].kinds = 0
	if recovered != nil {
		l.reportHookFailure("an observer", newPanicError(recovered))
		return
	}
	err := ErrGoexit
	if event.Kind == EventDeliver {
		// The failure counts as delivered, but the code that was to receive it may never run.
		err = fmt.Errorf("%w during the delivery of: %w", err, event.Err)
	}
	l.reportHookFailure("an observer", err)
	l.notifyObserversFrom(i + 1) // The Goexit has ended the loop that would have called these.
	l.repairAfterGoexit()
}
