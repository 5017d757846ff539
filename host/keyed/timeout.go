package keyed

import (
	"context"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// The Timeout option uses both a timer, which calls expire, and a deadline on the job's task.
//
// A deadline alone is not enough. It would not show whether a task that succeeded did so in time,
// or whether the deadline that passed was the job's or its supervisor's.
//
// A timer alone is not enough either, because it cannot fire while a busy task is holding the loop.
// Only a deadline is certain to end that task's context and fail its next checkpoint.

// setDeadline sets j.deadline if the job needs one, and returns the option that gives it to the
// job's task. It must be called after the timer has been set, so that the timer fires first. In
// virtual time a timer is never late, so no deadline is needed.
func (j *job) setDeadline() sched.Option {
	loop := j.options.supervisor.Loop()
	limit := j.options.timeout
	if loop.IsVirtual() || limit <= 0 || limit == sched.Forever {
		return sched.Option{}
	}
	j.deadline = loop.Now().Add(limit)
	return sched.Deadline(j.deadline)
}

// expire times the job out, unless it has already ended or been stopped for another reason.
func (j *job) expire() {
	if j.task == nil || j.stopErr != nil {
		return
	}
	state := j.task.State()
	stillRunning := state.Cause == nil && state.Status != sched.Completed
	if stillRunning || j.deadlineFired() {
		j.stopErr = &ExitError{Reason: timeout.ErrExpired}
		j.task.Cancel(context.DeadlineExceeded)
	}
}

// deadlineFired reports whether the job's own deadline has canceled its task. That can happen
// before the timer fires, as when the task returns an error just after the deadline.
func (j *job) deadlineFired() bool {
	if j.task == nil || j.deadline.IsZero() || j.task.Now().Before(j.deadline) {
		return false
	}
	if earliest, ok := j.task.Deadline(); ok && earliest.Before(j.deadline) {
		return false // An inherited deadline came first.
	}
	return j.task.State().Cause == context.DeadlineExceeded //nolint:errorlint // A deadline never wraps it.
}
