package sched

import (
	"sync/atomic"
	"time"
)

// A Task is what a task's own code holds: the scope in which it starts children
// and owns resources, its right to suspend, and a [context.Context]. Other code
// holds a [Handle].
//
// Only the task that is running may be used to suspend: inside a child or a scope, use
// the Task given to that function. A task belongs to the loop, but any goroutine may use
// its context methods, Loop, Now and its identity: ID, Name, Path, String, Parent,
// IsScope, Source and Labels.
type Task struct {
	loop   *Loop
	strand *strand // the coroutine that it runs on, shared with its scopes
	traits
	phase   phase
	outcome outcome
	receipt receipt
	scope   bool // it runs on its parent's coroutine
	early   bool // Complete has given it its value
	cutOff  bool // its cancellation cut a child short

	depth  int32
	parent *Task
	*ties

	canceled  *cancellation
	deadlines atomic.Pointer[deadlineSet] // nil if none applies
	err       error
	object    Object
	extra     *extra

	id    uint64
	rank  uint64 // its place in the order of completion
	name  string
	entry uintptr // its function's address
	env   *env

	ended atomic.Pointer[cancellation]
	std   atomic.Pointer[stdContext]
}

// traits are set by options and never change.
type traits struct {
	collects, captured, daemon, shielded bool
}

// A phase only moves forward.
type phase uint8

const (
	inBody    phase = iota
	joining         // the body has returned; waiting for children
	cleaning        // running Own and Defer entries
	completed       // the result is final
)

type outcome uint8

const (
	succeeded outcome = iota
	canceled
	failed
)

// extra holds what most tasks never need, to keep a spawn cheap.
type extra struct {
	supervisor   func(error)
	undelivered  failureQueue  // failed children that the next checkpoints return
	kept         failureQueue  // failed children that only the result reports
	queued       queuePosition // once it has failed, in one of those queues of its parent's
	origins      *taskList     // where its failure began, if that was in tasks whose results it read
	notice       *step         // the pending call of the parent's supervisor with this task's failure
	reservations int           // waits that hold this task's failure back

	cleanups  []cleanup
	errs      []error // joined into the result
	callbacks list[*step]

	aborted   *cancellation // its children are canceled, later ones too
	dismissed *cancellation // its daemons are, likewise
	pause     *pause

	lateChildren lateChildren
}

func (t *Task) more() *extra {
	if t.extra == nil {
		t.extra = new(extra)
	}
	return t.extra
}

func (t *Task) init(l *Loop, parent *Task, entry uintptr, opts []Option) {
	t.loop, t.entry, t.ties, t.object.holder = l, entry, &l.noTies, t
	if parent != nil {
		t.parent, t.depth, t.env = parent, parent.depth+1, parent.env
	}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(t)
		}
	}
}

// Loop returns the loop that t belongs to.
func (t *Task) Loop() *Loop { return t.loop }

// Now returns the time on the loop's clock.
func (t *Task) Now() time.Time { return t.loop.Now() }
