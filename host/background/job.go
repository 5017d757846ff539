package background

import (
	"strconv"
	"sync/atomic"
	"time"

	"github.com/baton/baton/sched"
)

// An ID names a job in its table. IDs count from 1, and are never reused.
type ID uint64

// A Job is what a job's own code holds of its entry. It is safe from any goroutine.
type Job[H any] struct {
	id      ID
	name    string
	started time.Time
	history atomic.Pointer[History[H]]

	stop    sched.Signal // cancels it from any goroutine; unlike a post, it is never refused
	unwatch func() bool

	// These are guarded by the table's lock.
	status Status
	err    error
	ended  time.Time
}

// ID returns the job's ID.
func (j *Job[H]) ID() ID { return j.id }

// Attach shares a history for [Table.Peek] to read, in place of any earlier one. It is
// kept until the job is evicted.
func (j *Job[H]) Attach(history History[H]) {
	mustHave(history != nil, "Attach", "history")
	j.history.Store(&history)
}

// Status is the state of a job. It changes once, when the job has ended together with
// its children and cleanups.
type Status int

const (
	// Running includes a job that has been asked to stop.
	Running Status = iota
	// Succeeded includes a job that finished although it was canceled.
	Succeeded
	// Failed is a job's error, panic or Goexit.
	Failed
	// Canceled means that the job ended with nothing but its cancellation.
	Canceled
)

// String returns a lower-case word for the status.
func (s Status) String() string {
	if s < Running || s > Canceled {
		return "Status(" + strconv.Itoa(int(s)) + ")"
	}
	return [...]string{"running", "succeeded", "failed", "canceled"}[s]
}

// An Outcome is the result of a job that has ended. It is plain data, for any goroutine.
type Outcome[T any] struct {
	ID     ID
	Name   string
	Status Status
	Value  T
	Err    error
}
