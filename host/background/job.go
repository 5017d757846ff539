package background

import (
	"strconv"
	"sync/atomic"
	"time"

	"github.com/baton/baton/sched"
)

// An ID identifies a job in its table. IDs count from 1, and are never reused.
type ID uint64

// A Job is a job's entry in the table. The job's own function receives it, in order to learn its ID
// and attach a history. A Job is safe for concurrent use.
type Job[H any] struct {
	id      ID
	name    string
	started time.Time
	history atomic.Pointer[History[H]]

	// cancelRequested carries a request to cancel from any goroutine to the loop. It is a Signal
	// because Loop.Post can be refused.
	cancelRequested    sched.Signal
	stopCancelCallback func() bool // removes the callback that waits for cancelRequested

	// The table's mutex guards these fields.
	status Status
	err    error
	ended  time.Time
}

// ID returns the job's ID.
func (j *Job[H]) ID() ID { return j.id }

// Attach sets the history that [Table.Peek] reads, replacing any earlier one. The table keeps the
// history until the job is evicted.
func (j *Job[H]) Attach(history History[H]) {
	mustHave(history != nil, "Attach", "history")
	j.history.Store(&history)
}

// Status is the state of a job. It changes only once, when the job and all of its children and
// cleanups have ended.
type Status int

const (
	// Running means that the job has not ended, even if it has been asked to stop.
	Running Status = iota
	// Succeeded means that the job ended without an error, even if it had been canceled.
	Succeeded
	// Failed means that the job ended with an error, a panic or a call of runtime.Goexit.
	Failed
	// Canceled means that the job ended with nothing but its cancellation.
	Canceled
)

// String returns a lower-case word for the status.
func (s Status) String() string {
	switch s {
	case Running:
		return "running"
	case Succeeded:
		return "succeeded"
	case Failed:
		return "failed"
	case Canceled:
		return "canceled"
	}
	return "Status(" + strconv.Itoa(int(s)) + ")"
}

// An Outcome is the result of a job that has ended. It is plain data that any goroutine may use.
type Outcome[T any] struct {
	ID     ID
	Name   string
	Status Status
	Value  T
	Err    error
}
