package keyed

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/internal/failures"
	"github.com/baton/baton/sched"
)

// A job is one call's task. The store knows it only through the names that it still
// holds; with none left, its result is discarded.
type job struct {
	settings
	store    *Store
	kind     JobKind
	names    []string
	began    time.Time
	deadline time.Time // It is zero if the task has none of its own.

	task    *sched.Task
	asked   bool       // to cancel
	stopped *ExitError // the timeout, or the first cancel's reason, which stands whatever the task returns
}

func (s *Store) newJob(kind JobKind, names []string, opts []Option) (*job, error) {
	j := &job{store: s, kind: kind, names: names, began: s.owner.Now()}
	j.timeout, j.supervisor = sched.Forever, s.config.Supervisor
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&j.settings)
		}
	}
	s.mustShareLoop(j.supervisor)
	strays := maps.Clone(j.resetOnly)
	if kind == JobAssign {
		for _, name := range names {
			delete(strays, name)
		}
	}
	if len(strays) > 0 {
		return nil, invalid("call: Reset of %q, which the job does not assign", slices.Sorted(maps.Keys(strays)))
	}
	if s.gone() {
		return nil, ErrClosed
	}
	return j, nil
}

// takeOver makes j the writer of its keys, whose cells these are.
func (j *job) takeOver(cells []cell) {
	for i, c := range cells {
		if j.reset {
			c.writer().cancel(ErrReset)
		}
		c.load(j, j.kind == JobAssign && (j.resetAll || j.resetOnly[j.names[i]]))
		j.store.cells.set(j.names[i], c)
	}
	j.store.changed(j.names)
}

// held returns the names that no later job has taken over.
func (j *job) held() []string {
	return slices.DeleteFunc(slices.Clone(j.names), func(name string) bool {
		if j.kind == JobStart {
			return j.store.started.get(name) != j
		}
		c := j.store.cells.get(name)
		return c == nil || c.writer() != j
	})
}

// write ends the loading of j's keys in one update: with err, or else by succeed.
func (j *job) write(err error, succeed func(name string)) {
	names := j.held()
	for _, name := range names {
		if err != nil {
			j.store.cells.get(name).fail(err)
		} else {
			succeed(name)
		}
	}
	j.store.changed(names)
}

// launch starts j's task. Unless the result is discarded, it is given to deliver, after
// check, if there is one, has had the chance to refuse a success.
func launch[T any](j *job, fn func(*sched.Task) (T, error), check func(T) error, deliver func(T, error)) {
	j.emit(EventStart, nil)
	j.store.ensureFlush(j)
	timer := j.supervisor.Loop().AfterFunc(j.timeout, j.expire)
	h := sched.Spawn(j.supervisor, func(t *sched.Task) (T, error) {
		if j.task = t; j.timeout <= 0 {
			j.expire()
		}
		return fn(t)
	}, sched.Name(strings.Join(j.names, "+")), sched.Captured(), j.deadlineOption())

	h.OnDone(func(value T, err error) {
		timer.Stop()
		if j.deadlineFired() {
			j.expire()
		}
		o := j.outcomeOf(err, h.Canceled())
		if o.err == nil && check != nil {
			misfit := check(value)
			if misfit != nil {
				o = outcome{event: EventException, err: &ExitError{misfit}, failure: misfit}
			}
		}
		if o.err != nil {
			value = *new(T)
		}
		wanted := j.end()
		if !wanted {
			j.discard(o)
			return
		}
		j.emit(o.event, o.err)
		deliver(value, o.err)
	})
}

// end records that j's task has completed, and reports whether its result is still wanted.
func (j *job) end() (wanted bool) {
	s := j.store
	wanted = len(j.held()) > 0 && !s.gone()
	j.task = nil
	if s.started.get(j.names[0]) == j {
		s.started.remove(j.names[0])
	}
	return wanted
}

// An outcome says how a job ended.
type outcome struct {
	event   EventKind // This is emitted if the result is delivered.
	err     error     // The job's keys or handler are given this.
	failure error     // This is err without any cancellation, and nil if nothing went wrong.
}

// outcomeOf classifies the result of j's completed task.
func (j *job) outcomeOf(err error, canceled bool) outcome {
	switch {
	case j.stopped != nil && (err == nil || canceled):
		return outcome{event: EventException, err: j.stopped}
	case j.stopped != nil: // It also failed as it unwound.
		return outcome{event: EventException, err: failures.Join(j.stopped, err), failure: err}
	case canceled:
		return outcome{event: EventException, err: &ExitError{context.Cause(j.task)}}
	case j.task == nil || crashed(err): // A job with no task was refused.
		return outcome{event: EventException, err: &ExitError{err}, failure: err}
	}
	return outcome{event: EventStop, err: err, failure: err}
}
