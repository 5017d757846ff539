package sched

import "strconv"

// Status is the state of a task.
type Status int

const (
	// Running means that the task, or a scope of it, holds the baton.
	Running Status = iota
	// Normal means that the task is starting a child, which has yet to suspend.
	Normal
	// Awaiting means suspended: at a checkpoint, or waiting for its children.
	Awaiting
	// Completed means that the result is final.
	Completed
)

// String returns the name of the status's constant.
func (s Status) String() string {
	if s < Running || s > Completed {
		return "Status(" + strconv.Itoa(int(s)) + ")"
	}
	return [...]string{"Running", "Normal", "Awaiting", "Completed"}[s]
}

// Status returns what the task is doing.
func (h *Handle[T]) Status() Status { return h.task.status() }

func (t *Task) status() Status {
	switch running := t.loop.running; {
	case t.phase == completed:
		return Completed
	case running != nil && running.strand == t.strand:
		return Running
	case t.strand != nil && t.strand.starting:
		return Normal
	}
	return Awaiting
}
