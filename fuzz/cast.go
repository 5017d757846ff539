package fuzz

import (
	"slices"
	"time"

	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/sched"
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
	if a.failure != nil && errtree.Is(e.Err, a.failure.err) {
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

// add reuses an actor that an earlier run has left beyond the end of actors.
func (c *cast) add(id uint64, task *sched.Task) *actor {
	index := len(c.actors)
	c.actors = slices.Grow(c.actors, 1)[:index+1]
	if c.actors[index] == nil {
		c.actors[index] = new(actor)
	}
	a := c.actors[index]
	*a = actor{}
	a.index, a.id, a.task = index, id, task
	return a
}

// successor returns an empty cast with c's memory. Nothing may refer to c's actors any more.
func (c *cast) successor() cast {
	clear(c.standIns)
	clear(c.objects)
	return cast{actors: c.actors[:0], byTask: c.byTask[:0], standIns: c.standIns, objects: c.objects}
}

func (c *cast) of(t *sched.Task) *actor { return c.byTask[t.ID()] }

func (c *cast) follow(e *sched.Event, steps int) {
	if c.running == nil {
		c.running = c.add(0, e.Task.Loop().Root())
		c.byTask = append(c.byTask, c.running)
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
		if e.Op == opname.Join {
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
	a := c.add(mix(starter.id, uint64(starter.children)), e.Task)
	a.startedAfter, c.byTask = steps, append(c.byTask, a)
}

func (c *cast) number(o *sched.Object) int {
	n := c.objects[o]
	if n == 0 {
		if c.objects == nil {
			c.objects = map[*sched.Object]int{}
		}
		n = len(c.objects) + 1
		c.objects[o] = n
	}
	return n
}

// describe fills shown with what a picker is shown of the loop's candidates.
func (c *cast) describe(shown []Candidate, offered []sched.Candidate) []Candidate {
	var timers uint64
	shown = slices.Grow(shown[:0], len(offered))[:len(offered)]
	for i := range offered {
		o := &offered[i]
		var a *actor
		if o.Task != nil && o.Op != opname.Deadline {
			a = c.of(o.Task)
		} else if a = c.standIn(o, timers); o.Timer {
			timers++
		}
		s := &shown[i]
		s.Index, s.ID, s.Op, s.Resumes, s.Timer, s.Objects, s.actor = a.index, a.id, o.Op, a.waited(), o.Timer, a.objects, a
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
	a := c.standIns[id]
	if a == nil {
		if c.standIns == nil {
			c.standIns = map[uint64]*actor{}
		}
		a = c.add(id, o.Task)
		a.role, c.standIns[id] = o.Op, a
	}
	return a
}

func mix(a, b uint64) uint64 { return choices.Mix(a, b) }
