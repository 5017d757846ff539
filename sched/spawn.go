package sched

import "github.com/baton/baton/internal/opname"

// A new task either joins the tree before any of its code runs, or is refused and
// completes without running.

// A body is a task's function, whatever its result type.
type body interface{ run(*Task) error }

type plainBody func(*Task) error

func (fn plainBody) run(t *Task) error { return fn(t) }

// A valueBody is allocated with its handle.
type valueBody[T any] struct {
	handle Handle[T]
	fn     func(*Task) (T, error)
}

func (b *valueBody[T]) run(t *Task) error {
	fn := b.fn
	b.fn = nil
	value, err := fn(t)
	if !t.early {
		b.handle.value = value
	}
	return err
}

// Go starts fn as a child of t. The child runs at once, until it first suspends
// or ends; then Go returns. Go is not a checkpoint, and t need not be running.
//
// Under a canceled parent the child runs already canceled. Under a completed
// one it does not run, and its handle holds [ErrFinished]. Past a limit it does
// not run, and its handle holds [ErrLimit]; so that the work is not dropped in
// silence, that is a child's failure like any other, unless the handle is read
// before that has interrupted t.
func (t *Task) Go(fn func(*Task) error, opts ...Option) *Job {
	mustHave(fn != nil, "Go", "function")
	job := new(Job)
	job.task.init(t.loop, t, entryOf(fn), opts)
	if job.task.mayStart() {
		t.loop.launch(&job.task, plainBody(fn))
	}
	return job
}

// Spawn is [Task.Go] for a function that returns a value.
func Spawn[T any](t *Task, fn func(*Task) (T, error), opts ...Option) *Handle[T] {
	mustHave(t != nil, "Spawn", "task")
	mustHave(fn != nil, "Spawn", "function")
	b := &valueBody[T]{fn: fn}
	h := &b.handle
	h.task.init(t.loop, t, entryOf(fn), opts)
	if h.task.mayStart() {
		t.loop.launch(&h.task, b)
	}
	return h
}

// start runs a new task on a coroutine of its own, if it may.
func (t *Task) start(b body) {
	if t.mayStart() {
		t.loop.launch(t, b)
	}
}

// mayStart counts a new task as live, or else refuses it.
func (t *Task) mayStart() bool {
	if t.parent.phase == completed {
		t.refuse(t.parent.finishedError())
		return false
	}
	if t.loop.stage == stopping && t.parent.refusesLateChild() {
		t.endUnstarted(errTooLate)
		return false
	}
	if err := t.roomError(); err != nil {
		t.refuse(err)
		return false
	}
	t.count(1)
	return true
}

// refuse completes a task that never ran, and tells its parent. Here and in endUnstarted the
// later step is deferred, because a hook may call Goexit.
func (t *Task) refuse(err error) {
	defer func() {
		if t.parent.phase != completed {
			t.receipt = refused
			t.route()
		}
	}()
	t.endUnstarted(err)
}

func (t *Task) endUnstarted(err error) {
	defer func() {
		t.phase, t.outcome, t.err = completed, failed, err
		t.rank = t.loop.nextRank()
		t.endContext(finished)
		t.observe(EventEnd, err)
	}()
	t.introduce(opname.Go)
}
