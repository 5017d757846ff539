package trace

import (
	"time"

	"github.com/baton/baton/sched"
)

// A note is an event as it is taken on the loop: of a fixed size, with nothing
// formatted, and safe to encode later on any goroutine.
type note struct {
	time, limit time.Duration
	task, by    *sched.Task
	op          string
	err         error
	entry       uintptr
	count       int32
	kind        uint8
	canceled    bool
	operands    [maxOperands]reference
}

// A reference is an object and its holder, or only a task. The first one of a
// start is the task's parent at that moment.
type reference struct {
	object *sched.Object
	task   *sched.Task
}

func (n *note) take(e *sched.Event) {
	n.time, n.limit, n.task, n.by, n.op, n.err = e.Time, e.Limit, e.Task, e.By, e.Op, e.Err
	if n.count > 0 || n.kind == uint8(sched.EventStart) { // most events leave this memory untouched
		n.operands = [maxOperands]reference{}
	}
	n.entry, n.count, n.kind, n.canceled = e.Entry, int32(len(e.Objects)), uint8(e.Kind), e.Canceled
	if e.Kind == sched.EventStart {
		n.operands[0].task = e.Task.Parent()
	}
	for i, o := range e.Objects[:min(len(e.Objects), maxOperands)] {
		if task := o.Task(); task != nil {
			n.operands[i].task = task
		} else {
			n.operands[i] = reference{o, o.Holder()}
		}
	}
}

// A binding ties a recorder to the loop of its first event. Task numbers of two
// loops would collide.
type binding struct {
	loop  *sched.Loop
	start time.Time
	made  time.Time // start with its monotonic reading, on the real clock only
}

func (b *binding) bind(e *sched.Event) (ok bool) {
	if b.loop == nil {
		b.loop = e.Task.Loop()
		before, now, after := time.Now(), b.loop.Now(), time.Now()
		if b.start = now.Add(-e.Time).UTC(); !now.Before(before) && !now.After(after) {
			b.made = now.Add(-e.Time)
		}
	}
	return b.loop == e.Task.Loop()
}

const twoLoops = "trace: one recorder observes two loops: give each loop its own"
