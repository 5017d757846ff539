package trace

import (
	"time"

	"github.com/baton/baton/internal/opname"
)

// This file defines the file format, which docs/formats.md describes. Stored traces depend on every
// JSON key and value here, and a change of meaning needs a new version.

const (
	formatName    = "baton-trace"
	formatVersion = 1
)

// A header is the first line of a trace.
type header struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	Start   time.Time     `json:"start,omitzero"`    // when the loop was made
	Dropped uint64        `json:"dropped,omitempty"` // how many earlier events a ring overwrote
	Until   time.Duration `json:"until,omitempty"`   // when a live loop's ring was read
}

// These are the values of event.Kind. All but kindTask are the names of a [sched.EventKind].
const (
	kindStart      = "start"
	kindEnd        = "end"
	kindCheckpoint = "checkpoint"
	kindSuspend    = "suspend"
	kindResume     = "resume"
	kindWake       = "wake"
	kindTimer      = "timer"
	kindCancel     = "cancel"
	kindDeliver    = "deliver"
	kindDetach     = "detach"
	kindCallback   = "callback"
	kindReturn     = "return"
	kindMark       = "mark"
	kindDeadlock   = "deadlock"
	kindFail       = "fail"

	// A line of kindTask is not an event. It introduces a task whose start is not in the trace.
	kindTask = "task"
)

// These are the values of event.Outcome.
const (
	outcomeSucceeded = "succeeded"
	outcomeCanceled  = "canceled"
	outcomeFailed    = "failed"
)

// noLimit is the event.Limit of a wait that has no time limit.
const noLimit time.Duration = -1

// rootID is the ID of the loop's root task, to which callbacks are attributed too. A field that
// may name no task, such as event.By, uses the same 0 for none.
const rootID = 0

// An event is a line after the header. Tasks and scopes are given by ID.
type event struct {
	Time        time.Duration `json:"ns"` // since header.Start
	Kind        string        `json:"kind"`
	Task        uint64        `json:"task"`            // the task or scope that it happened to
	By          uint64        `json:"by,omitempty"`    // the task or scope that was running
	Op          string        `json:"op,omitempty"`    // the operation that Task is in
	About       *taskInfo     `json:"about,omitempty"` // set on the line that introduces Task
	On          []operand     `json:"on,omitempty"`    // what the operation touches
	More        int           `json:"more,omitempty"`  // how many operands did not fit in On
	Limit       time.Duration `json:"limit,omitempty"` // a wait's time limit; 0 for a yield
	Interrupted bool          `json:"interrupted,omitempty"`
	Outcome     string        `json:"outcome,omitempty"`
	Error       string        `json:"error,omitempty"`
	Text        string        `json:"text,omitempty"` // a mark's text, or a callback's function
	At          string        `json:"at,omitempty"`   // "file:line" in the user's code
}

// provesByIsRunning reports whether the task e.By must have been running at e. A wake, a
// cancellation or a delivery does not prove that, because a task that has just ended can cause one.
func (e *event) provesByIsRunning() bool {
	switch e.Kind {
	case kindStart, kindFail, kindEnd, kindCheckpoint, kindSuspend, kindMark:
		return e.By != 0
	}
	return false
}

// endsWait reports whether e made a waiting task ready.
func (e *event) endsWait() bool {
	return (e.Kind == kindWake || e.Kind == kindTimer) && e.Op != opname.Deadline
}

// A taskInfo describes a task or scope. A trace has it once, on the line that introduces the task.
type taskInfo struct {
	Name   string            `json:"name"`
	Parent uint64            `json:"parent"`
	Scope  bool              `json:"scope,omitempty"`
	Labels map[string]string `json:"labels,omitempty"`
	Source string            `json:"source,omitempty"` // "file:line" of the task's function
}

// An operand is what an operation touches: a task, or an object and its holder.
type operand struct {
	Task   uint64 `json:"task,omitempty"`
	Object uint64 `json:"object,omitempty"`
	Holder uint64 `json:"holder,omitempty"`
}
