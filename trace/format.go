package trace

import (
	"time"

	"github.com/baton/baton/internal/opname"
)

// The file format. Stored traces depend on every name here: docs/formats.md
// describes them, and a change of meaning needs a new version.
const (
	formatName = "baton-trace"
	version    = 1
)

type header struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	Start   time.Time     `json:"start,omitzero"`
	Dropped uint64        `json:"dropped,omitempty"`
	Until   time.Duration `json:"until,omitempty"`
}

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
	kindTask       = "task" // no event: it introduces a task whose start is not in the trace

	outcomeSucceeded = "succeeded"
	outcomeCanceled  = "canceled"
	outcomeFailed    = "failed"

	noLimit time.Duration = -1
)

// An event is a line after the header.
type event struct {
	Time        time.Duration `json:"ns"`
	Kind        string        `json:"kind"`
	Task        uint64        `json:"task"`
	By          uint64        `json:"by,omitempty"`
	Op          string        `json:"op,omitempty"`
	About       *identity     `json:"about,omitempty"`
	On          []operand     `json:"on,omitempty"`
	More        int           `json:"more,omitempty"`
	Limit       time.Duration `json:"limit,omitempty"`
	Interrupted bool          `json:"interrupted,omitempty"`
	Outcome     string        `json:"outcome,omitempty"`
	Error       string        `json:"error,omitempty"`
	Text        string        `json:"text,omitempty"`
	At          string        `json:"at,omitempty"`
}

// showsByRunning reports whether e.By held the baton at e. A wake, a cancellation or
// a delivery does not show that, because its cause may be a task that has just ended.
func (e *event) showsByRunning() bool {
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

type identity struct {
	Name   string            `json:"name"`
	Parent uint64            `json:"parent"`
	Scope  bool              `json:"scope,omitempty"`
	Labels map[string]string `json:"labels,omitempty"`
	Source string            `json:"source,omitempty"`
}

// An operand is what an operation touches: a task, or an object and its holder.
type operand struct {
	Task   uint64 `json:"task,omitempty"`
	Object uint64 `json:"object,omitempty"`
	Holder uint64 `json:"holder,omitempty"`
}
