package fuzz

import (
	"time"

	"github.com/baton/baton/internal/chance"
	"github.com/baton/baton/sched"
)

const (
	opGo       = "Go"
	opJoin     = "Join"
	opDeadline = "Deadline"
)

// An actor is something that takes steps: a task with its scopes, or a stand-in for
// a callback or a deadline. Its first four fields never change.
type actor struct {
	index int
	id    uint64
	task  *sched.Task // nil for a callback
	role  string      // a stand-in's operation

	// progress is twice the operations that it has begun, plus 1 once it has waited
	// in the latest. So whether an operation had to wait does not affect the next.
	progress        uint32
	children, draws uint32
	objects         []int
	ended           bool
	startedAfter    int // steps
	failure         *failure

	oneObject [1]int
}

// A failure is the error that a task is unwinding with, and when it arose.
type failure struct {
	err   error
	after int  // steps
	final bool // the task's own, not that of a scope, which it may yet handle
}

func (a *actor) noteFailure(e *sched.Event, steps int) {
	if e.Err == nil || e.Canceled || a.failure != nil && a.failure.final {
		return
	}
	if a.failure != nil && holds(e.Err, a.failure.err) {
		steps = a.failure.after
	}
	a.failure = &failure{e.Err, steps, !e.Task.IsScope()}
}

func (a *actor) begin()       { a.progress = (a.progress | 1) + 1 }
func (a *actor) waited() bool { return a.progress&1 == 1 }
func (a *actor) point() point { return point{a.id, a.progress} }

// A cast follows a run's events, and knows its tasks and objects.
type cast struct {
	actors   []*actor
	byTask   []*actor // by the ID of a task or scope
	standIns map[uint64]*actor
	objects  map[*sched.Object]int
	running  *actor // Root's stands for callbacks
	now      time.Duration
}

func (c *cast) add(a *actor) *actor {
	a.index, c.actors = len(c.actors), append(c.actors, a)
	return a
}

func (c *cast) of(t *sched.Task) *actor { return c.byTask[t.ID()] }

func (c *cast) follow(e *sched.Event, steps int) {
	if c.byTask == nil {
		c.running = c.add(&actor{task: e.Task.Loop().Root()})
		c.byTask = append(make([]*actor, 0, 8), c.running)
	}
	c.now = e.Time
	if e.Kind == sched.EventStart {
		c.start(e, steps)
		return
	}
	switch a := c.of(e.Task); e.Kind {
	case sched.EventResume, sched.EventCallback:
		c.running = a
	case sched.EventFail:
		a.noteFailure(e, steps)
	case sched.EventCheckpoint:
		if a.begin(); a.failure != nil && !a.failure.final {
			a.failure = nil
		}
		a.objects = a.oneObject[:0]
		for _, o := range e.Objects {
			a.objects = append(a.objects, c.number(o))
		}
	case sched.EventSuspend:
		if e.Op == opJoin {
			a.begin()
			a.objects = nil
		}
		if e.Limit != 0 {
			a.progress |= 1
		}
		c.running = c.byTask[0]
	case sched.EventEnd:
		a.noteFailure(e, steps)
		a.ended = !e.Task.IsScope()
		if e.By == a.task && e.Task == a.task {
			c.running = c.byTask[0]
		}
	}
}

func (c *cast) start(e *sched.Event, steps int) {
	starter := c.running
	if e.Task.IsScope() {
		c.byTask = append(c.byTask, starter)
		return
	}
	starter.begin()
	starter.objects = nil
	starter.children++
	c.byTask = append(c.byTask, c.add(&actor{id: mix(starter.id, uint64(starter.children)), task: e.Task, startedAfter: steps}))
}

func (c *cast) number(o *sched.Object) int {
	if c.objects[o] == 0 {
		if c.objects == nil {
			c.objects = map[*sched.Object]int{}
		}
		c.objects[o] = len(c.objects) + 1
	}
	return c.objects[o]
}

// describe appends what a picker is shown of the loop's candidates.
func (c *cast) describe(shown []Candidate, offered []sched.Candidate) []Candidate {
	var timers uint64
	for i := range offered {
		o := &offered[i]
		var a *actor
		if o.Task != nil && o.Op != opDeadline {
			a = c.of(o.Task)
		} else if a = c.standIn(o, timers); o.Timer {
			timers++
		}
		shown = append(shown, Candidate{Index: a.index, ID: a.id, Op: o.Op, Resumes: a.waited(), Timer: o.Timer, Objects: a.objects, actor: a})
	}
	return shown
}

// standIn returns the actor for a candidate that is no task. Timers that are due
// together have only their places in line to tell them apart.
func (c *cast) standIn(o *sched.Candidate, place uint64) *actor {
	id := uint64(0)
	if o.Task != nil {
		id = c.of(o.Task).id
	}
	for _, letter := range []byte(o.Op) {
		id = mix(id, uint64(letter)<<32)
	}
	if o.Timer {
		id = mix(id, place)
	}
	if c.standIns[id] == nil {
		if c.standIns == nil {
			c.standIns = map[uint64]*actor{}
		}
		c.standIns[id] = c.add(&actor{id: id, task: o.Task, role: o.Op})
	}
	return c.standIns[id]
}

func mix(a, b uint64) uint64 { return chance.Mix(a, b) }
