package keyed

import (
	"context"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// A job's Timeout is a timer that calls expire. A deadline alone would not do: it could not
// tell a task that then succeeds from one that was in time, nor its own expiry from the
// supervisor's. But only a deadline is sure to fail a busy task's next checkpoint, and to end
// its context while the loop is held, so the job has one as well.

// deadlineOption must be called after the timer has been set, so that the timer fires first.
// In virtual time no timer is ever late, so the job needs no deadline there.
func (j *job) deadlineOption() sched.Option {
	loop := j.supervisor.Loop()
	if loop.IsVirtual() || j.timeout <= 0 || j.timeout == sched.Forever {
		return sched.Option{}
	}
	j.deadline = loop.Now().Add(j.timeout)
	return sched.Deadline(j.deadline)
}

// expire times the job out, unless it has already ended or been stopped for another reason.
func (j *job) expire() {
	if j.task == nil || j.stopped != nil {
		return
	}
	state := j.task.State()
	if state.Cause == nil && state.Status != sched.Completed || j.deadlineFired() {
		j.stopped = &ExitError{timeout.ErrExpired}
		j.task.Cancel(context.DeadlineExceeded)
	}
}

// deadlineFired reports whether the job's deadline has canceled it ahead of the timer, as
// happens when the job returns an error just after that time.
func (j *job) deadlineFired() bool {
	if j.task == nil || j.deadline.IsZero() || j.task.Now().Before(j.deadline) {
		return false
	}
	earliest, ok := j.task.Deadline()
	if ok && earliest.Before(j.deadline) {
		return false
	}
	return j.task.State().Cause == context.DeadlineExceeded //nolint:errorlint // A deadline gives it bare.
}
