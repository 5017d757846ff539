package runner

import (
	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/sched"
)

// An actor is something that takes steps. It is either a task together with its scopes, or a
// pseudo-actor, which stands for a callback or a deadline.
type actor struct {
	// These fields are the actor's identity. They never change during a run.
	index    int
	id       uint64
	task     *sched.Task // for a deadline, the task that it cancels; nil for a callback
	pseudoOp string      // the operation of a pseudo-actor, or "" for a task

	// progress is twice the number of operations that the actor has begun, plus 1 once it has
	// waited in the latest. Whether one operation had to wait thus does not renumber the later
	// ones.
	progress uint32
	children uint32 // the number of tasks that it has started
	draws    uint32 // the number of draws that it has made, other than for faults and delays

	delayOffers delayOffers

	objects      []int  // the numbers of the objects that its latest operation touches
	objectBuffer [1]int // backs objects in the usual case, to save an allocation

	startedAt int // the number of steps that had been taken when it started
	ended     bool
	failure   *taskFailure // nil unless it has failed, or is unwinding from a failed scope
}

// A taskFailure is the error that a task is unwinding with.
type taskFailure struct {
	err             error
	aroseAt         int  // the number of steps that had been taken when the error first arose
	onlyScopeFailed bool // only a scope has failed so far, so the task may yet handle the error
}

func (a *actor) isTask() bool { return a.pseudoOp == "" }

// beginOperation advances progress to the next even number.
func (a *actor) beginOperation() { a.progress = (a.progress | 1) + 1 }
func (a *actor) beginWait()      { a.progress |= 1 }
func (a *actor) hasWaited() bool { return a.progress&1 == 1 }

func (a *actor) point() schedule.Point { return schedule.Point{ID: a.id, Progress: a.progress} }

// state returns the state of a live task's innermost scope.
func (a *actor) state() sched.State { return a.task.State().In.State() }

// describe returns the actor's identity as plain data.
func (a *actor) describe() schedule.Actor {
	described := schedule.Actor{PseudoOp: a.pseudoOp}
	if a.task != nil {
		described.TaskID = a.task.ID()
		described.TaskName = a.task.Name()
		described.Host = a.task.Labels()[choices.HostLabel]
	}
	return described
}

// noteFailure records the error of an EventFail or EventEnd that came after the given number of
// steps. It keeps the task's own first failure, and ignores a clean cancellation.
func (a *actor) noteFailure(e *sched.Event, steps int) {
	if e.Err == nil || e.Canceled {
		return
	}
	previous := a.failure
	if previous != nil && !previous.onlyScopeFailed {
		return
	}
	aroseAt := steps
	if previous != nil && errtree.Is(e.Err, previous.err) {
		aroseAt = previous.aroseAt // The task is passing on its scope's error.
	}
	a.failure = &taskFailure{err: e.Err, aroseAt: aroseAt, onlyScopeFailed: e.Task.IsScope()}
}
