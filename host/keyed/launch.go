package keyed

import (
	"context"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/failures"
	"github.com/baton/baton/sched"
)

// launch starts a task that runs fn for j. When the task completes, a callback passes the result to
// deliver, or discards it if it is no longer wanted. If validate is not nil, it is first called
// with a successful result, and an error from it makes the job fail.
func launch[T any](j *job, fn func(*sched.Task) (T, error), validate func(T) error, deliver func(T, error)) {
	j.emit(EventStart, nil)
	j.store.ensureFlush(j)

	supervisor := j.options.supervisor
	timer := supervisor.Loop().AfterFunc(j.options.timeout, j.expire)
	deadline := j.setDeadline()
	body := func(t *sched.Task) (T, error) {
		j.task = t
		if j.options.timeout <= 0 {
			j.expire()
		}
		return fn(t)
	}
	h := sched.Spawn(supervisor, body, sched.Name(j.label()), sched.Captured(), deadline)

	h.OnDone(func(value T, err error) {
		timer.Stop()
		if j.deadlineFired() {
			j.expire()
		}
		o := j.outcomeOf(err, h.Canceled())
		if o.err == nil && validate != nil {
			if err := validate(value); err != nil {
				o = outcome{event: EventException, err: &ExitError{Reason: err}, failure: err}
			}
		}
		wanted := j.wanted()
		j.markEnded()
		if !wanted {
			j.discard(o)
			return
		}
		if o.err != nil {
			var zero T
			value = zero
		}
		j.emit(o.event, o.err)
		deliver(value, o.err)
	})
}

// wanted reports whether j still has somewhere to deliver its result.
func (j *job) wanted() bool { return len(j.heldNames()) > 0 && !j.store.closed() }

// markEnded drops j's reference to its completed task, and frees the name of a Start job.
func (j *job) markEnded() {
	j.task = nil
	name := j.names[0]
	if j.store.startJobs.get(name) == j {
		j.store.startJobs.remove(name)
	}
}

// An outcome describes how a job ended.
type outcome struct {
	event   EventKind // the event to emit if the result is delivered
	err     error     // the error for the job's keys or handler
	failure error     // what went wrong apart from any cancellation, or nil if nothing did
}

// outcomeOf classifies the result of j's completed task. canceled says whether err is nothing but
// the task's cancellation.
func (j *job) outcomeOf(err error, canceled bool) outcome {
	neverStarted := j.task == nil
	switch {
	case j.stopErr != nil && (err == nil || canceled):
		return outcome{event: EventException, err: j.stopErr}
	case j.stopErr != nil:
		// The job was stopped, and also failed.
		return outcome{event: EventException, err: failures.Join(j.stopErr, err), failure: err}
	case canceled:
		// The job was canceled from outside the store, such as through its supervisor.
		return outcome{event: EventException, err: &ExitError{Reason: context.Cause(j.task)}}
	case neverStarted || isCrash(err):
		return outcome{event: EventException, err: &ExitError{Reason: err}, failure: err}
	}
	return outcome{event: EventStop, err: err, failure: err}
}

// isCrash reports whether err contains a panic or a call of runtime.Goexit.
func isCrash(err error) bool {
	return errtree.Has[*sched.PanicError](err) || errtree.Is(err, sched.ErrGoexit)
}
