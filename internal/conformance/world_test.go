package conformance_test

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

const permits = 3

// A world is what a program's tasks share, and the books that are kept on them.
// It records violations rather than stop, since tasks would catch a Goexit.
type world struct {
	queues []*primitives.Queue[int]
	sem    *primitives.Semaphore
	mutex  primitives.Mutex
	event  primitives.Event
	future primitives.Future[int]
	jobs   []*job

	real         bool // The loop is on the real clock.
	now          time.Duration
	hookExits    int // how many hooks have called Goexit
	hookReports  int // how many of those the error handler was told of
	postsPending int
	quotas       map[*sched.Task]*quota // the innermost that each task counts against
	pauses
	outside

	history    []happening
	violations []string

	live        map[*sched.Task]string // how each started
	ran         map[*sched.Task]bool
	inBody      map[*sched.Task]bool
	ends        map[*sched.Task]sched.Event
	supervisors map[*sched.Task]bool
	exited      []*sched.Task

	faults   []*fault
	reported map[*sched.Task]*sched.ChildError
	settled  map[*sched.Task]bool // its parent has awaited its failure

	resources      []*resource
	items          []int // for each: 1 when it is sent, less 1 when it is got
	locks, permits int
}

type happening struct {
	task   uint64
	kind   sched.EventKind
	what   string
	failed bool
	at     time.Duration
}

type job struct {
	*sched.Job
	captured  bool
	orphan    bool // its parent had completed
	delivered bool // its failure went to someone with a right to it, by a read
}

// A fault is an error that is raised once.
type fault struct{ surfaced int }

func (*fault) Error() string { return "fault" }

type resource struct {
	owner  *sched.Task
	closed int
}

func newWorld() *world {
	return &world{
		queues:      []*primitives.Queue[int]{primitives.NewQueue[int](0), primitives.NewQueue[int](1), primitives.NewQueue[int](primitives.Unbounded)},
		sem:         primitives.NewSemaphore(permits),
		live:        map[*sched.Task]string{},
		ran:         map[*sched.Task]bool{},
		inBody:      map[*sched.Task]bool{},
		ends:        map[*sched.Task]sched.Event{},
		supervisors: map[*sched.Task]bool{},
		reported:    map[*sched.Task]*sched.ChildError{},
		settled:     map[*sched.Task]bool{},
		quotas:      map[*sched.Task]*quota{},
		pauses:      newPauses(),
	}
}

func (w *world) expect(ok bool, format string, args ...any) {
	if !ok {
		w.violations = append(w.violations, fmt.Sprintf(format, args...))
	}
}

func (w *world) observe(e sched.Event) {
	w.history = append(w.history, happening{task: e.Task.ID(), kind: e.Kind, what: e.Op, failed: e.Err != nil, at: e.Time})
	w.observePauses(e)
	switch e.Kind {
	case sched.EventResume:
		w.ran[e.Task] = true
	case sched.EventStart:
		w.live[e.Task] = e.Op
	case sched.EventEnd:
		delete(w.live, e.Task)
		w.leaveQuotas(e.Task)
		w.ends[e.Task] = e
		w.expect(w.childrenOf(e.Task) == 0, "task %d completed before its children", e.Task.ID())
		w.expect(e.Task.Err() != nil, "task %d completed with its context alive", e.Task.ID())
	}
}

func (w *world) childrenOf(parent *sched.Task) (n int) {
	for t := range w.live {
		if t.Parent() == parent {
			n++
		}
	}
	return n
}

func (w *world) newFault() error {
	w.faults = append(w.faults, new(fault))
	return w.faults[len(w.faults)-1]
}

func (w *world) maybeFault(in instruction) error {
	if in.B%3 == 0 {
		return w.newFault()
	}
	return nil
}

func walk(err error, visit func(error)) {
	if err != nil {
		visit(err)
	}
	switch wrapper := err.(type) { //nolint:errorlint // this is the walk
	case interface{ Unwrap() error }:
		walk(wrapper.Unwrap(), visit)
	case interface{ Unwrap() []error }:
		for _, part := range wrapper.Unwrap() {
			walk(part, visit)
		}
	}
}

// see checks the errors that a program is given.
func (w *world) see(err error) {
	walk(err, func(err error) {
		switch err := err.(type) { //nolint:errorlint // walk unwraps
		case *sched.PanicError:
			_, ours := err.Value.(*fault)
			w.expect(ours, "%v\n%s", err, err.Stack)
		case *sched.ChildError:
			t := err.Task()
			if w.reported[t] == nil {
				w.expect(!w.settled[t], "task %d was reported after its parent had awaited it", t.ID())
				w.expect(!w.ends[t].Canceled, "task %d was reported for a clean cancellation", t.ID())
				w.reported[t] = err
			}
			w.expect(w.reported[t] == err, "task %d was reported twice", t.ID())
		}
	})
}

// handle is the loop's error handler.
func (w *world) handle(err error) {
	if strings.Contains(err.Error(), "failed and was dropped") {
		w.hookReports++
	}
	w.surface(err)
}

// surface is the end of an error's road.
func (w *world) surface(err error) {
	w.see(err)
	walk(err, func(err error) {
		if f, ok := err.(*fault); ok { //nolint:errorlint // walk unwraps
			f.surfaced++
		}
	})
}

// resultIs reports whether err is j's result, without reading j's handle.
func (w *world) resultIs(j *job, err error) bool {
	if !w.ran[j.Task()] {
		return !looptest.IsChildError(err) && (errors.Is(err, sched.ErrLimit) || errors.Is(err, sched.ErrFinished))
	}
	return err != nil && w.ends[j.Task()].Err == err //nolint:errorlint // identity
}

func (w *world) read(j *job, err error) {
	if w.resultIs(j, err) && (j.captured || !w.ran[j.Task()]) {
		j.delivered = true
	}
}

// resource registers a resource, and returns the check to make as it closes.
func (w *world) resource(owner *sched.Task) (closing func()) {
	r := &resource{owner: owner}
	w.resources = append(w.resources, r)
	place := len(w.resources)
	return func() {
		r.closed++
		if owner == nil {
			return
		}
		w.expect(!w.inBody[owner], "a resource closed while its owner's body ran")
		w.expect(w.childrenOf(owner) == 1, "a resource closed beside children other than its own scope")
		for _, later := range w.resources[place:] {
			w.expect(later.owner != owner || later.closed == 1, "resources did not close last first")
		}
	}
}

func (w *world) hold(held *int, n, limit int) (release func()) {
	*held += n
	w.expect(*held <= limit, "%d held of %d", *held, limit)
	return func() { *held -= n }
}

func (w *world) newItem() int {
	w.items = append(w.items, 0)
	return len(w.items) - 1
}

func (w *world) sent(item int, err error) error {
	if err == nil {
		w.items[item]++
	}
	return err
}

func (w *world) got(item int, err error) error {
	if err == nil {
		w.items[item]--
	}
	return err
}

// audit checks the books once the loop has closed.
func (w *world) audit() {
	w.expect(len(w.live) == 0, "%d tasks outlived the loop", len(w.live))
	w.expect(w.postsPending == 0, "%d accepted posts did not run", w.postsPending)
	w.expect(w.hookReports == w.hookExits, "%d hooks exited, and %d were reported", w.hookExits, w.hookReports)
	for _, r := range w.resources {
		w.expect(r.closed == 1, "a resource was closed %d times", r.closed)
	}
	w.auditCalls()
	if w.hookExits > 0 {
		return // A task that was ended in the middle of an operation takes with it what it had been given.
	}
	w.auditFailures()
	w.expect(w.resumed.Load() == w.received.Load(), "%d resumes won, and tasks got %d values", w.resumed.Load(), w.received.Load())
	for _, q := range w.queues {
		for q.Len() > 0 {
			_ = w.got(q.TryGet())
		}
		_, err := q.TryGet()
		w.expect(err != nil, "a putter was left on a list")
	}
	for item, balance := range w.items {
		w.expect(balance == 0, "item %d was sent %d more times than it was got", item, balance)
	}
	w.expect(w.sem.TryAcquireN(permits), "permits were lost, or a waiter was left")
	w.expect(w.mutex.TryLock(), "the mutex was left locked")
	w.expect(w.event.Notify(1) == 0, "a waiter was left on the event")
}

func (w *world) auditFailures() {
	// A failure that was read, or that may rest on its handle, has surfaced there.
	resting := map[*fault]bool{}
	for _, j := range w.jobs {
		parent := j.Task().Parent()
		if j.delivered = j.delivered || j.orphan || j.captured && (w.supervisors[parent] || parent.Parent() == nil); j.delivered {
			w.see(w.ends[j.Task()].Err)
			walk(w.ends[j.Task()].Err, func(err error) {
				if f, ok := err.(*fault); ok { //nolint:errorlint // walk unwraps
					resting[f] = true
				}
			})
		}
	}
	for i, f := range w.faults {
		w.expect(f.surfaced == 1 || f.surfaced == 0 && resting[f], "fault %d surfaced %d times", i, f.surfaced)
	}
	for _, j := range w.jobs {
		_, err := j.Result()
		failed := err != nil && !j.Canceled()
		w.expect(!failed || j.delivered || w.reported[j.Task()] != nil, "the failure of task %d was lost: %v", j.Task().ID(), err)
	}
	for _, t := range w.exited {
		w.expect(errors.Is(w.ends[t].Err, sched.ErrGoexit), "task %d called Goexit and ended with %v", t.ID(), w.ends[t].Err)
	}
}
