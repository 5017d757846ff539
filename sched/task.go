package sched

import (
	"sync/atomic"
	"time"
)

// A Task is what a task's own code holds: the scope in which it starts children
// and owns resources, its right to suspend, and a [context.Context]. Other code
// holds a [Handle].
//
// Only the task that is running may be used to suspend: inside a child or a
// scope, use the Task given to that function. The context methods are safe from
// any goroutine; the rest belong to the loop.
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

	canceled *cancellation
	deadline *deadline
	err      error
	object   Object
	extra    *extra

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
	undelivered  list[*Task] // failed children that the next checkpoints return
	kept         list[*Task] // failed children that only the result reports
	filed        node[*Task] // once it has failed, in one of those lists of its parent's
	notice       *step       // the pending call of the parent's supervisor with this task's failure
	reservations int         // waits that hold this task's failure back

	cleanups  []cleanup
	errs      []error // joined into the result
	callbacks list[*step]

	aborted   *cancellation // its children are cancelled, later ones too
	dismissed *cancellation // its daemons are, likewise
	pause     *pause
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

// Sleep waits for d on the loop's clock. With d <= 0 it is [Task.Yield], and with
// [Forever] it sets no timer. Cancellation or a child's failure ends it early.
func (t *Task) Sleep(d time.Duration) error {
	if d <= 0 {
		return t.yield("Sleep")
	}
	if err := t.beforeSuspending("Sleep"); err != nil {
		return err
	}
	s := t.strand
	s.beginWait(d, interruptible)
	s.fiber.Suspend(s.leave())
	s.resumed()
	return t.waitError()
}

// Idle is the body of a task that is there only to have children and resources, such as
// a plugin or a document. It returns when the task is cancelled or, unless the task has
// [Supervise] or [Collect], when a child fails.
func Idle(t *Task) error { return t.Sleep(Forever) }

// Yield lets the other ready tasks run. It returns a cancellation or a child's
// failure, whether that came before the call or during it.
func (t *Task) Yield() error { return t.yield("Yield") }

func (t *Task) yield(op string) error {
	if err := t.beforeSuspending(op); err != nil {
		return err
	}
	s := t.strand
	t.loop.enqueue(&s.turn)
	s.fiber.Suspend(s.leave())
	s.resumed()
	return t.interruption()
}
