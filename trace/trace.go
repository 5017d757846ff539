package trace

import "time"

// A Trace is a recording that has been read by [Read]. Its methods are safe for concurrent use.
type Trace struct {
	// Warnings describe damage that Read skipped.
	Warnings []string

	header header
	events []*event // in order of time

	// tasks has every task and scope that is the Task or By of an event, and all their ancestors.
	tasks map[uint64]*taskInfo

	// scopeOwners maps each scope to the task that it runs in.
	scopeOwners map[uint64]uint64
}

// Len returns the number of events.
func (tr *Trace) Len() int { return len(tr.events) }

// owner returns the task that a scope runs in. A task is its own owner.
func (tr *Trace) owner(id uint64) uint64 {
	if owner, ok := tr.scopeOwners[id]; ok {
		return owner
	}
	return id
}

// isFailure reports whether e is the failure of a task, the panic of a callback, or a deadlock. A
// scope's error does not count, since it is returned to the scope's task, which may handle it.
func (tr *Trace) isFailure(e *event) bool {
	taskFailed := e.Outcome == outcomeFailed && !tr.tasks[e.Task].Scope
	callbackPanicked := e.Kind == kindReturn && e.Error != ""
	return taskFailed || callbackPanicked || e.Kind == kindDeadlock
}

// timeAt returns the time of event i or, if i is past the last event, when the trace ends.
func (tr *Trace) timeAt(i int) time.Duration {
	if len(tr.events) == 0 {
		return 0
	}
	if last := len(tr.events) - 1; i > last {
		return max(tr.events[last].Time, tr.header.Until)
	}
	return tr.events[i].Time
}

// timeBetween returns the time from event from to event to.
func (tr *Trace) timeBetween(from, to int) time.Duration { return tr.timeAt(to) - tr.timeAt(from) }
