package conformance_test

import (
	"slices"
	"time"

	"github.com/baton/baton/sched"
)

// This file has the part of the model which checks that the semaphore grants no more permits than
// it has, and that it leaves no task waiting for permits that are free. The second could happen if
// a paused waiter that has left the queue still held up those behind it.

// A semaphoreModel tracks the permits of the shared semaphore, and the tasks that want them.
type semaphoreModel struct {
	held      int                 // permits that tasks are using
	requested map[*sched.Task]int // permits that each task is trying to acquire
	granted   map[*sched.Task]int // permits that a woken task may have been given, but is not using yet
	waiters   []*sched.Task       // the parked tasks with a request, in order of arrival

	lastEventTime time.Duration
	lastDelayEnd  time.Duration // the time to which the latest slow task moved the clock
}

func newSemaphoreModel() semaphoreModel {
	return semaphoreModel{requested: map[*sched.Task]int{}, granted: map[*sched.Task]int{}}
}

// request records that task is about to wait for n permits. The task must call end when that wait
// is over, and may call it again.
func (m *semaphoreModel) request(task *sched.Task, n int) (end func()) {
	m.requested[task] = n
	return func() {
		delete(m.requested, task)
		delete(m.granted, task)
	}
}

// holdPermits records that the running task is using n permits, until it calls release.
func (x *execution) holdPermits(n int) (release func()) {
	x.permits.held += n
	x.expect(x.permits.held <= semaphoreSize, "%d permits are held of %d", x.permits.held, semaphoreSize)
	return func() { x.permits.held -= n }
}

func (x *execution) observeSemaphore(ev sched.Event) {
	m := &x.permits
	// A deadlock is reported only when no task is ready. Time moves only then, or in a delay.
	timeMoved := ev.Time > m.lastEventTime && ev.Time != m.lastDelayEnd
	wasIdle := timeMoved || ev.Kind == sched.EventDeadlock
	if wasIdle && !x.realClock {
		x.checkFirstWaiterMustWait()
	}
	m.lastEventTime = ev.Time

	requested := m.requested[ev.Task]
	switch ev.Kind {
	case sched.EventSuspend:
		parks := ev.Limit > 0 // A limit of zero is only a yield.
		if requested > 0 && parks {
			m.waiters = append(m.waiters, ev.Task)
		}
	case sched.EventWake, sched.EventTimer:
		m.waiters = slices.DeleteFunc(m.waiters, func(task *sched.Task) bool { return task == ev.Task })
		if ev.Kind == sched.EventWake && !ev.Canceled && requested > 0 {
			m.granted[ev.Task] = requested
		}
	}
}

// checkFirstWaiterMustWait checks that the first waiter wants more permits than are free. That is
// required only when no task is ready.
func (x *execution) checkFirstWaiterMustWait() {
	m := &x.permits
	if len(m.waiters) == 0 || x.hooks.exited > 0 {
		return
	}
	free := semaphoreSize - m.held
	for _, n := range m.granted {
		free -= n
	}
	first := m.waiters[0]
	requested := m.requested[first]
	x.expect(requested > free, "task %d waits for %d permits, and %d are free", first.ID(), requested, free)
}
