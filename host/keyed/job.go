package keyed

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// A job is one call's task. The store knows it only through the names that it still
// holds; with none left, its result is discarded.
type job struct {
	settings
	store *Store
	kind  Kind
	names []string
	began time.Time

	task    *sched.Task
	stopped *ExitError // the first cancel's reason, which stands whatever the task returns
}

func (s *Store) newJob(kind Kind, names []string, opts []Option) (*job, error) {
	j := &job{store: s, kind: kind, names: names, began: s.owner.Now()}
	j.timeout, j.supervisor = sched.Forever, s.config.Supervisor
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&j.settings)
		}
	}
	s.mustShareLoop(j.supervisor)
	for _, name := range j.resetOnly {
		if kind != KindAssign || !slices.Contains(names, name) {
			return nil, invalid("call: Reset of %q, which is not a key that the job assigns", name)
		}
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
		c.load(j, j.kind == KindAssign && (j.resetAll || slices.Contains(j.resetOnly, j.names[i])))
		j.store.cells[j.names[i]] = c
	}
	j.store.changed(j.names)
}

// held returns the names that no later job has taken over.
func (j *job) held() []string {
	return slices.DeleteFunc(slices.Clone(j.names), func(name string) bool {
		if j.kind == KindStart {
			return j.store.started[name] != j
		}
		return j.store.cells[name].writer() != j
	})
}

// write ends the loading of j's keys in one update: with err, or else by succeed.
func (j *job) write(err error, succeed func(name string)) {
	names := j.held()
	for _, name := range names {
		if err != nil {
			j.store.cells[name].fail(err)
		} else {
			succeed(name)
		}
	}
	j.store.changed(names)
}

// launch starts j's task. Unless the result is discarded, it is given to deliver, after
// check, if there is one, has had the chance to refuse a success.
func launch[T any](j *job, fn func(*sched.Task) (T, error), check func(T) error, deliver func(T, error)) {
	s := j.store
	j.emit(EventStart, nil)
	opts := []sched.Option{sched.Name(strings.Join(j.names, "+")), sched.Captured()}
	if j.timeout != sched.Forever {
		opts = append(opts, sched.Deadline(j.began.Add(j.timeout)))
	}
	h := sched.Spawn(j.supervisor, func(t *sched.Task) (T, error) {
		j.task = t // fn may cancel itself before Spawn returns
		return fn(t)
	}, opts...)
	h.OnDone(func(value T, err error) {
		event := EventStop
		if exit := j.exit(err, h.Canceled()); exit != nil {
			event, err = EventException, exit
		} else if err == nil && check != nil {
			if misfit := check(value); misfit != nil {
				event, err = EventException, &ExitError{misfit}
			}
		}
		if len(j.held()) == 0 || s.gone() {
			event = EventDiscard
		}
		if j.task = nil; s.started[j.names[0]] == j {
			delete(s.started, j.names[0])
		}
		j.emit(event, err)
		if event == EventDiscard {
			return
		}
		if err != nil {
			value = *new(T)
		}
		deliver(value, err)
	})
}

// exit classifies the result of j's completed task. It returns nil if fn simply returned.
func (j *job) exit(err error, canceled bool) error {
	if j.task == nil { // it was refused
		return &ExitError{err}
	}
	exit := j.stopped
	if exit == nil && j.expired() {
		exit = &ExitError{timeout.ErrExpired}
	} else if exit == nil && canceled {
		exit = &ExitError{context.Cause(j.task)}
	}
	_, panicked := errors.AsType[*sched.PanicError](err)
	switch {
	case exit != nil && (err == nil || canceled):
		return exit
	case exit != nil:
		return errors.Join(exit, err) // it also failed as it unwound
	case panicked || errors.Is(err, sched.ErrGoexit):
		return &ExitError{err}
	}
	return nil
}

// expired reports whether a deadline was the first thing to cancel a job with a timeout.
func (j *job) expired() bool {
	return j.timeout != sched.Forever && j.task != nil && errors.Is(j.task.Err(), context.DeadlineExceeded)
}
