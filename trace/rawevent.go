package trace

import (
	"time"

	"github.com/baton/baton/sched"
)

// A rawEvent is a copy of a [sched.Event] that is cheap to make on the loop and safe to encode
// later on any goroutine. It has a fixed size, which the documentation of Ring states, and nothing
// in it has been formatted.
type rawEvent struct {
	time, limit  time.Duration
	task, by     *sched.Task
	op           string
	err          error
	entry        uintptr
	operandCount int32 // may exceed maxOperands
	kind         uint8 // a sched.EventKind
	canceled     bool

	// A start event has no operands, so operands[0].task holds the parent that its task had then.
	operands [maxOperands]rawOperand
}

// A rawOperand is something that an operation touches. If object is nil, it is the task. Otherwise
// it is the object, and task is the object's holder, if it has one.
type rawOperand struct {
	object *sched.Object
	task   *sched.Task
}

// copyFrom overwrites raw with e.
func (raw *rawEvent) copyFrom(e *sched.Event) {
	// Most events have no operands, and it is faster to leave that memory untouched.
	hasOldOperands := raw.operandCount > 0 || raw.kind == uint8(sched.EventStart)
	if hasOldOperands {
		raw.operands = [maxOperands]rawOperand{}
	}

	raw.time = e.Time
	raw.limit = e.Limit
	raw.task = e.Task
	raw.by = e.By
	raw.op = e.Op
	raw.err = e.Err
	raw.entry = e.Entry
	raw.operandCount = int32(len(e.Objects))
	raw.kind = uint8(e.Kind)
	raw.canceled = e.Canceled

	if e.Kind == sched.EventStart {
		raw.operands[0].task = e.Task.Parent()
	}
	for i, object := range e.Objects[:min(len(e.Objects), maxOperands)] {
		if task := object.Task(); task != nil {
			raw.operands[i].task = task
		} else {
			raw.operands[i] = rawOperand{object: object, task: object.Holder()}
		}
	}
}

// parentAtStart returns, for a start event, the parent that its task had then.
func (raw *rawEvent) parentAtStart() *sched.Task { return raw.operands[0].task }
