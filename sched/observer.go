package sched

import (
	"fmt"
	"slices"
	"strconv"
)

// WithObserver has fn told of each [Event] as it happens, in the middle of the
// loop's bookkeeping. fn may read a task's identity and the time, and must change
// nothing on the loop. For EventCheckpoint and EventSuspend it runs on the task's
// own stack, so [runtime.Callers] shows the user's line.
//
// Several observers may be attached. One that panics is dropped, and its panic
// goes to the error handler.
func WithObserver(fn func(Event)) LoopOption {
	mustHave(fn != nil, "WithObserver", "function")
	return LoopOption{func(c *config) { c.observers = append(c.observers, fn) }}
}

// An Event is something that happened on a loop.
type Event struct {
	Kind EventKind
	Task *Task // the task or scope that it happened to; nil for EventCallback
	By   *Task // the task or scope that was running, if any

	// Op and Objects are the operation that Task is in, as given to
	// [Task.Checkpoint]; a task that waits for its children is in "Join".
	// Objects is valid only during the call.
	Op      string
	Objects []*Object

	Err      error
	Canceled bool // EventEnd: Err is a clean cancellation, not a failure
}

// An EventKind says what an [Event] reports. Later releases may add kinds.
type EventKind int

const (
	// EventStart is a task joining the tree. Op is "Go" for one with a coroutine
	// of its own, and otherwise "Scope", "Offload", "Own" or "Defer".
	EventStart EventKind = iota
	// EventEnd is a task completing, with the result Err. Root ends at shutdown.
	EventEnd
	// EventCheckpoint is a task beginning an operation.
	EventCheckpoint
	// EventSuspend is a task giving up the baton in an operation.
	EventSuspend
	// EventResume is a task getting the baton.
	EventResume
	// EventWake is a task's wait being granted or interrupted. A [Signal] fired by
	// another goroutine is put down to whichever task was running.
	EventWake
	// EventTimer is a task's wait reaching its limit, or its deadline passing.
	EventTimer
	// EventCancel is a task being marked as cancelled, with the cause Err.
	EventCancel
	// EventDeliver is a task's failure, Err, reaching its parent or a reader.
	EventDeliver
	// EventDetach is a task moving under Root.
	EventDetach
	// EventCallback is a callback about to run. Op is "Post", "AfterFunc" or "Callback".
	EventCallback
)

var eventNames = [...]string{
	"start", "end", "checkpoint", "suspend", "resume", "wake", "timer", "cancel", "deliver", "detach", "callback",
}

// String returns a lower-case word for the kind.
func (k EventKind) String() string {
	if k < 0 || int(k) >= len(eventNames) {
		return "EventKind(" + strconv.Itoa(int(k)) + ")"
	}
	return eventNames[k]
}

func (t *Task) observe(kind EventKind, err error) {
	if t.loop.observers != nil {
		t.emit(kind, err)
	}
}

func (t *Task) emit(kind EventKind, err error) {
	e := Event{Kind: kind, Task: t, Err: err, Canceled: kind == EventEnd && t.outcome == canceled}
	if s := t.strand; s != nil && s.top == t {
		e.Op, e.Objects = s.op, s.objects
	}
	t.loop.emit(e)
}

func (l *Loop) emit(e Event) {
	e.By = l.running
	for i := 0; i < len(l.observers); i++ {
		if err := protect(func() { l.observers[i](e) }); err != nil {
			l.observers = slices.Delete(l.observers, i, i+1)
			i--
			l.hookFailed("an observer", err)
		}
	}
}

func (l *Loop) hookFailed(hook string, err error) {
	l.enqueue(newCallback(func() { l.report(fmt.Errorf("sched: %s failed and was dropped: %w", hook, err)) }))
}
