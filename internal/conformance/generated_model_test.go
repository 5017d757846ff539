package conformance_test

import (
	"fmt"
	"time"

	"github.com/baton/baton/sched"
)

// An execution is one run of a program. It holds the objects that the program's tasks share, and a
// model of what those tasks have done, against which it checks the library's rules.
type execution struct {
	realClock bool
	shared    *sharedObjects
	jobs      []*jobRecord // the tasks whose handles the program may use, oldest first

	// history lists the events and the finished instructions. In virtual time it must be the same
	// on both engines.
	history []historyEntry
	// violations lists the broken rules. A check cannot stop the test at once, because the loop
	// would treat the Goexit of t.FailNow as the failure of a task.
	violations []string

	tasks        taskRecords
	failures     failureRecords
	outside      outsideRecords
	pauses       pauseModel
	permits      semaphoreModel
	items        itemBalances
	quotas       map[*sched.Task]*quota // the innermost quota that each task counts against
	resources    []*resource            // in order of creation
	locksHeld    int
	pendingPosts int // accepted posts that have not run
	hooks        struct {
		exited   int // hooks that have called Goexit
		reported int // reports of a dropped hook that reached the error handler
	}
}

// A historyEntry is an event, a finished instruction, or the result of Run or Close.
type historyEntry struct {
	taskID uint64
	kind   sched.EventKind
	what   string
	failed bool
	at     time.Duration
}

// taskRecords holds what the model knows about each task and scope.
type taskRecords struct {
	live         map[*sched.Task]bool // started and not completed
	ran          map[*sched.Task]bool // resumed at least once, and so not refused
	inBody       map[*sched.Task]bool
	supervises   map[*sched.Task]bool
	endEvents    map[*sched.Task]sched.Event
	calledGoexit []*sched.Task
}

// A jobRecord describes a task that the program started with Go.
type jobRecord struct {
	handle             *sched.Job
	captured           bool
	parentHadCompleted bool // The task was refused for that reason.
	delivered          bool // A read of the handle counted as the delivery of the task's failure.
}

func (j *jobRecord) task() *sched.Task { return j.handle.Task() }

func newExecution(p program) *execution {
	return &execution{
		realClock: p.RealClock,
		shared:    newSharedObjects(),
		tasks: taskRecords{
			live:       map[*sched.Task]bool{},
			ran:        map[*sched.Task]bool{},
			inBody:     map[*sched.Task]bool{},
			supervises: map[*sched.Task]bool{},
			endEvents:  map[*sched.Task]sched.Event{},
		},
		failures: newFailureRecords(),
		pauses:   newPauseModel(),
		permits:  newSemaphoreModel(),
		quotas:   map[*sched.Task]*quota{},
	}
}

// expect records a violation unless ok is true.
func (x *execution) expect(ok bool, format string, args ...any) {
	if !ok {
		x.violations = append(x.violations, fmt.Sprintf(format, args...))
	}
}

// recentJob returns the one of the last four jobs that n selects. There must be at least one job.
func (x *execution) recentJob(n int) *jobRecord {
	age := n % 4 % len(x.jobs)
	return x.jobs[len(x.jobs)-1-age]
}

// observe is the observer that keeps the model up to date.
func (x *execution) observe(ev sched.Event) {
	x.history = append(x.history, historyEntry{
		taskID: ev.Task.ID(),
		kind:   ev.Kind,
		what:   ev.Op,
		failed: ev.Err != nil,
		at:     ev.Time,
	})
	x.observeSemaphore(ev)
	x.observePauses(ev)
	switch ev.Kind {
	case sched.EventStart:
		x.tasks.live[ev.Task] = true
	case sched.EventResume:
		x.tasks.ran[ev.Task] = true
	case sched.EventEnd:
		delete(x.tasks.live, ev.Task)
		x.leaveQuotas(ev.Task)
		x.tasks.endEvents[ev.Task] = ev
		x.expect(x.tasks.countChildren(ev.Task) == 0, "task %d completed before its children", ev.Task.ID())
		x.expect(ev.Task.Err() != nil, "task %d completed, but its context has not ended", ev.Task.ID())
	}
}

// countChildren returns the number of live children and scopes of parent.
func (r *taskRecords) countChildren(parent *sched.Task) int {
	n := 0
	for task := range r.live {
		if task.Parent() == parent {
			n++
		}
	}
	return n
}

// A resource is a closer or a cleanup, which must be closed exactly once.
type resource struct {
	owner       *sched.Task // nil for the closer of an Await
	timesClosed int
}

// newResource records a new resource. The resource must call the returned function as it closes.
func (x *execution) newResource(owner *sched.Task) (recordClose func()) {
	r := &resource{owner: owner}
	x.resources = append(x.resources, r)
	firstLater := len(x.resources)
	return func() {
		r.timesClosed++
		if owner == nil {
			return
		}
		x.expect(!x.tasks.inBody[owner], "a resource closed while its owner's body ran")
		// The one child is the scope in which the resource is being closed.
		x.expect(x.tasks.countChildren(owner) == 1, "a resource closed while its owner had children")
		for _, later := range x.resources[firstLater:] {
			x.expect(later.owner != owner || later.timesClosed == 1, "resources did not close in reverse order")
		}
	}
}

// itemBalances tracks the items that tasks pass to each other. An item is an index into the slice,
// and its element is the number of times that it was put, less the number of times that it was
// taken. Every element must end at zero.
type itemBalances []int

func (b *itemBalances) newItem() int {
	*b = append(*b, 0)
	return len(*b) - 1
}

// recordPut records the result of putting item, and returns err.
func (b *itemBalances) recordPut(item int, err error) error {
	if err == nil {
		(*b)[item]++
	}
	return err
}

// recordGet records the result of taking an item, and returns err.
func (b *itemBalances) recordGet(item int, err error) error {
	if err == nil {
		(*b)[item]--
	}
	return err
}

// checkAfterClose makes the checks that apply once the loop has closed.
func (x *execution) checkAfterClose() {
	x.expect(len(x.tasks.live) == 0, "%d tasks outlived the loop", len(x.tasks.live))
	x.expect(x.pendingPosts == 0, "%d accepted posts did not run", x.pendingPosts)
	x.expect(x.hooks.reported == x.hooks.exited,
		"%d hooks exited, and %d were reported", x.hooks.exited, x.hooks.reported)
	for _, r := range x.resources {
		x.expect(r.timesClosed == 1, "a resource was closed %d times", r.timesClosed)
	}
	x.checkCalls() // This marks errors as handled, so it must come before checkFailures.
	if x.hooks.exited > 0 {
		// A hook's Goexit can end a task in the middle of an operation. The item, permit or error
		// that the task had been given is then lost, so the remaining checks do not apply.
		return
	}
	x.checkFailures()
	won := x.outside.resumesWon.Load()
	received := x.outside.resumesReceived.Load()
	x.expect(won == received, "%d resumes won, and tasks got %d values", won, received)
	x.checkSharedObjects()
}

// checkSharedObjects checks that the primitives have lost nothing and have no waiters left.
func (x *execution) checkSharedObjects() {
	for _, queue := range x.shared.queues {
		for queue.Len() > 0 {
			_ = x.items.recordGet(queue.TryGet())
		}
		_, err := queue.TryGet()
		x.expect(err != nil, "a task was left waiting to put an item")
	}
	for item, balance := range x.items {
		x.expect(balance == 0, "item %d was put %d more times than it was taken", item, balance)
	}
	x.expect(x.shared.sem.TryAcquireN(semaphoreSize), "permits were lost, or a waiter was left")
	x.expect(x.shared.mutex.TryLock(), "the mutex was left locked")
	x.expect(x.shared.event.Notify(1) == 0, "a waiter was left on the event")
}
