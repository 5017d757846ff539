package sched

import (
	"strconv"
	"time"
)

// An Event is something that happened on a loop. Any goroutine may read a copy, but for
// its Objects and what of a [Task] belongs to the loop.
type Event struct {
	Kind EventKind
	Time time.Duration // on the loop's clock, since the loop was made
	Task *Task         // the task or scope that it happened to; Root for a callback
	By   *Task         // the task or scope that was running, if any

	// Op and Objects are the operation that Task is in, as given to
	// [Task.Checkpoint]; a task that waits for its children is in "Join".
	// Objects is valid only during the call.
	Op      string
	Objects []*Object

	// Limit, for EventSuspend, is the longest that the task will wait, which may be
	// [Forever]. It is 0 for a task that only lets others run.
	Limit time.Duration

	// Entry, for EventCallback, is the address of the function, as for [runtime.FuncForPC].
	Entry uintptr

	Err error

	// Canceled, for EventEnd, means that Err is a clean cancellation and no failure.
	// For EventWake it means that the wait was interrupted, not granted.
	Canceled bool
}

// An EventKind says what an [Event] reports. Later releases may add kinds.
type EventKind int

const (
	// EventStart is a task joining the tree. Op is "Go" for one with a coroutine
	// of its own, and for a scope "Scope", "Offload", "Own" or "Defer".
	EventStart EventKind = iota
	// EventEnd is a task completing, with the result Err. Root ends at shutdown,
	// and a task that was refused ends without having run.
	EventEnd
	// EventCheckpoint is a task beginning an operation.
	EventCheckpoint
	// EventSuspend is a task giving up the baton in an operation.
	EventSuspend
	// EventResume is a task getting the baton. Op is "" at its start, and "Go" when
	// a child that it started gives the baton back.
	EventResume
	// EventWake is a task's wait being granted or interrupted. A [Signal] fired by
	// another goroutine is put down to whichever task was running.
	EventWake
	// EventTimer is a task's wait reaching its limit or, with the Op "Deadline",
	// its deadline passing.
	EventTimer
	// EventCancel is a task being marked as canceled, with the cause Err.
	EventCancel
	// EventDeliver is a task's failure, Err, reaching its parent or a reader. By is
	// the task that gets it: Root for the error handler, nil for a reader that is no task.
	EventDeliver
	// EventDetach is a task moving under Root.
	EventDetach
	// EventCallback is a callback about to run. Op is "Post", "AfterFunc" or "Callback".
	EventCallback
	// EventReturn is that callback having ended, with its panic in Err.
	EventReturn
	// EventMark is a call of [Task.Mark]. Op is its text.
	EventMark
	// EventDeadlock is [Loop.Run] finding one, before it cancels its task. Err is the report.
	EventDeadlock
	// EventFail is a task's body failing, with Err, while it may still have children
	// or cleanups to wait for. A task with none goes straight to its EventEnd.
	EventFail
)

var eventNames = [...]string{
	"start", "end", "checkpoint", "suspend", "resume", "wake", "timer",
	"cancel", "deliver", "detach", "callback", "return", "mark", "deadlock", "fail",
}

// String returns a lower-case word for the kind.
func (k EventKind) String() string {
	if k < 0 || int(k) >= len(eventNames) {
		return "EventKind(" + strconv.Itoa(int(k)) + ")"
	}
	return eventNames[k]
}
