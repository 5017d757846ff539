package runner

import (
	"slices"

	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/strategy"
	"github.com/baton/baton/internal/mix"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/sched"
)

// An actorTable follows the events of a run, and translates the loop's tasks and objects into
// actors and numbers. Stored tokens depend on the IDs and numbers that it gives out.
//
// From the run's first event on, all[schedule.RootIndex] is the actor of the loop's root task, and
// all[i].index is i. Actors are only ever appended.
type actorTable struct {
	all []*actor

	// byTaskID is indexed by the ID of a task or scope, which the loop gives out in sequence.
	// A scope has the actor of the task that it runs in.
	byTaskID []*actor

	pseudoActors  map[uint64]*actor     // by actor ID
	objectNumbers map[*sched.Object]int // counted from 1, in the order that the run met them

	running *actor // the root's actor whenever no task is running, as in a callback
}

// recycle returns an empty table that reuses the memory of t, including its actors.
func (t *actorTable) recycle() actorTable {
	clear(t.pseudoActors)
	clear(t.objectNumbers)
	return actorTable{
		all:           t.all[:0],
		byTaskID:      t.byTaskID[:0],
		pseudoActors:  t.pseudoActors,
		objectNumbers: t.objectNumbers,
	}
}

// add appends an actor. It reuses the one that an earlier run left in that place, if there is one.
func (t *actorTable) add(id uint64, task *sched.Task) *actor {
	index := len(t.all)
	t.all = slices.Grow(t.all, 1)[:index+1]
	if t.all[index] == nil {
		t.all[index] = new(actor)
	}
	a := t.all[index]
	*a = actor{index: index, id: id, task: task}
	return a
}

func (t *actorTable) root() *actor { return t.all[schedule.RootIndex] }

// of returns the actor of a task or scope.
func (t *actorTable) of(task *sched.Task) *actor { return t.byTaskID[task.ID()] }

// exceptRoot returns all the actors but the root's.
func (t *actorTable) exceptRoot() []*actor { return t.all[schedule.RootIndex+1:] }

// liveTasks returns the actors of the tasks that have not ended, except the root.
func (t *actorTable) liveTasks() []*actor {
	var live []*actor
	for _, a := range t.exceptRoot() {
		if a.isTask() && !a.ended {
			live = append(live, a)
		}
	}
	return live
}

// Point implements [strategy.ActorStates].
func (t *actorTable) Point(index int) schedule.Point { return t.all[index].point() }

// Ended implements [strategy.ActorStates].
func (t *actorTable) Ended(index int) bool { return t.all[index].ended }

// observe updates the table for an event that came after the given number of steps.
func (t *actorTable) observe(e *sched.Event, steps int) {
	if len(t.all) == 0 {
		// No event announces the root task, so it is added at the first event of any kind.
		t.running = t.add(0, e.Task.Loop().Root())
		t.byTaskID = append(t.byTaskID, t.running)
	}
	if e.Kind == sched.EventStart {
		t.observeStart(e.Task, steps)
		return
	}

	a := t.of(e.Task)
	switch e.Kind {
	case sched.EventResume, sched.EventCallback:
		t.running = a

	case sched.EventCheckpoint:
		a.beginOperation()
		if a.failure != nil && a.failure.onlyScopeFailed {
			a.failure = nil // The task has carried on, so it has handled its scope's error.
		}
		a.objects = a.objectBuffer[:0]
		touched := e.Objects
		if len(touched) > 1 && opname.LocksRWMutex(e.Op) {
			touched = touched[:1]
		}
		for _, object := range touched {
			a.objects = append(a.objects, t.numberOf(object))
		}

	case sched.EventSuspend:
		if e.Op == opname.Join { // No checkpoint announces a wait for children.
			a.beginOperation()
			a.objects = nil
		}
		parks := e.Limit != 0 // Otherwise it only yields.
		if parks {
			a.beginWait()
		}
		t.running = t.root()

	case sched.EventFail:
		a.noteFailure(e, steps)

	case sched.EventEnd:
		a.noteFailure(e, steps)
		a.ended = !e.Task.IsScope() // A scope shares its task's actor, which goes on.
		// A task that was refused ends without having run, while its starter is running.
		endedWhileRunning := e.Task == a.task && e.By == a.task
		if endedWhileRunning {
			t.running = t.root()
		}
	}
}

// observeStart adds a task or scope that the running actor has started.
func (t *actorTable) observeStart(task *sched.Task, steps int) {
	starter := t.running
	if task.IsScope() {
		t.byTaskID = append(t.byTaskID, starter)
		return
	}
	starter.beginOperation()
	starter.objects = nil
	starter.children++

	// "The nth child of this starter" identifies the same task in every order.
	child := t.add(mix.Two(starter.id, uint64(starter.children)), task)
	child.startedAt = steps
	t.byTaskID = append(t.byTaskID, child)
}

func (t *actorTable) numberOf(object *sched.Object) int {
	number := t.objectNumbers[object]
	if number == 0 {
		if t.objectNumbers == nil {
			t.objectNumbers = map[*sched.Object]int{}
		}
		number = len(t.objectNumbers) + 1
		t.objectNumbers[object] = number
	}
	return number
}

// candidates translates the loop's candidates into a picker's, in the same order. It reuses buffer.
func (t *actorTable) candidates(buffer []strategy.Candidate, offered []sched.Candidate) []strategy.Candidate {
	candidates := slices.Grow(buffer[:0], len(offered))[:len(offered)]
	var pseudoTimers uint64
	for i := range offered {
		o := &offered[i]
		var a *actor
		if o.Task != nil && o.Op != opname.Deadline {
			a = t.of(o.Task)
		} else {
			a = t.pseudoActor(o, pseudoTimers)
			if o.Timer {
				pseudoTimers++
			}
		}
		// The fields are set in place, since this runs for every candidate of every step.
		c := &candidates[i]
		c.Index = a.index
		c.ID = a.id
		c.Op = o.Op
		c.Resumes = a.hasWaited()
		c.Timer = o.Timer
		c.Objects = a.objects
	}
	return candidates
}

// pseudoActor returns the actor for a candidate that is not a task, and adds it if it is new.
// Its ID comes from its operation and its task, if any. Timers that are due together may agree in
// both, so a timer's ID also depends on timersBefore, the number of such timers offered before it.
func (t *actorTable) pseudoActor(o *sched.Candidate, timersBefore uint64) *actor {
	var id uint64
	if o.Task != nil {
		id = t.of(o.Task).id
	}
	for _, letter := range []byte(o.Op) {
		id = mix.Two(id, uint64(letter)<<32) // The shift keeps letters apart from child numbers.
	}
	if o.Timer {
		id = mix.Two(id, timersBefore)
	}

	a := t.pseudoActors[id]
	if a == nil {
		if t.pseudoActors == nil {
			t.pseudoActors = map[uint64]*actor{}
		}
		a = t.add(id, o.Task)
		a.pseudoOp = o.Op
		t.pseudoActors[id] = a
	}
	return a
}
