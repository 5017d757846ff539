package conformance_test

import (
	"errors"
	"io"
	"iter"
	"time"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// A preparedWait is one call of a waiting operation, set up so that it has to wait.
type preparedWait struct {
	// do makes the call.
	do taskFunc
	// grant lets the call succeed. It makes the waiter ready, but does not run it. It is nil if
	// only the passing of time, or running the waiter, can end the wait.
	grant func()
	// grantUnused reports whether the item or permit that grant supplied is still available. It is
	// nil if the operation consumes nothing.
	grantUnused func() bool
}

func (w preparedWait) grantIfPossible() {
	if w.grant != nil {
		w.grant()
	}
}

// A setUpFunc prepares a wait. It runs in the waiter's parent.
type setUpFunc = func(parent *sched.Task) preparedWait

// waitingOperations lists every waiting operation in the library. Add new ones here.
var waitingOperations = []struct {
	name  string
	setUp setUpFunc
}{
	// Package sched.
	{"Sleep", withoutGrant(looptest.ReturnAfter(time.Minute, nil))},
	{"Yield", withoutGrant(looptest.Spin)},
	{"Scope", onEvent(func(task *sched.Task, event *primitives.Event) error { return task.Scope(event.Wait) })},
	{"Handle.Wait", onHandle(func(task *sched.Task, job *sched.Job) error { return job.Wait(task) })},
	{"Handle.Await", onHandle(func(task *sched.Task, job *sched.Job) error { return errorOf(job.Await(task)) })},
	{"Handle.Close", setUpHandleClose},
	{"Await", setUpAwait},
	{"AwaitAll", onHandle(func(task *sched.Task, job *sched.Job) error {
		return errorOf(sched.AwaitAll(task, job, job))
	})},
	{"Completions", onHandle(func(task *sched.Task, job *sched.Job) error {
		return firstError(sched.Completions(task, job))
	})},
	{"Race", onEmptyQueue(func(task *sched.Task, queue *primitives.Queue[int]) error {
		return errorOf(sched.Race(task, looptest.ValueAfter(time.Hour, 0), queue.Get))
	})},
	{"Map", onEmptyQueue(func(task *sched.Task, queue *primitives.Queue[int]) error {
		get := func(task *sched.Task, _ int) (int, error) { return queue.Get(task) }
		return errorOf(sched.Map(task, 2, []int{0}, get))
	})},

	// Package primitives.
	{"Future.Await", onFuture(func(task *sched.Task, future *primitives.Future[int]) error {
		return errorOf(future.Await(task))
	})},
	{"Event.Wait", onEvent(func(task *sched.Task, event *primitives.Event) error { return event.Wait(task) })},
	{"Queue.Get", onEmptyQueue(func(task *sched.Task, queue *primitives.Queue[int]) error {
		return errorOf(queue.Get(task))
	})},
	{"Queue.All", onEmptyQueue(func(task *sched.Task, queue *primitives.Queue[int]) error {
		return firstError(queue.All(task))
	})},
	{"Queue.Put", onFullQueue(func(task *sched.Task, queue *primitives.Queue[int]) error {
		return queue.Put(task, 1)
	})},
	{"Semaphore.Acquire", onSemaphore(func(task *sched.Task, sem *primitives.Semaphore) error {
		return sem.Acquire(task)
	})},
	{"Semaphore.AcquireN", onSemaphore(func(task *sched.Task, sem *primitives.Semaphore) error {
		return sem.AcquireN(task, 2)
	})},
	{"Semaphore.With", onSemaphore(func(task *sched.Task, sem *primitives.Semaphore) error {
		return sem.With(task, func() error {
			sem.TryAcquire() // With releases its own permit, so this one shows that the function ran.
			return nil
		})
	})},
	{"Mutex.Lock", setUpMutexLock},
	{"Select/OnGet", onEmptyQueue(func(task *sched.Task, queue *primitives.Queue[int]) error {
		return selectWithLosers(task, queue.OnGet(errorOf[int]))
	})},
	{"Select/OnPut", onFullQueue(func(task *sched.Task, queue *primitives.Queue[int]) error {
		return selectWithLosers(task, queue.OnPut(1, func(err error) error { return err }))
	})},
	{"Select/OnSet", onEvent(func(task *sched.Task, event *primitives.Event) error {
		return selectWithLosers(task, event.OnSet(doNothing))
	})},
	{"Select/OnAcquire", onSemaphore(func(task *sched.Task, sem *primitives.Semaphore) error {
		return selectWithLosers(task, sem.OnAcquire(doNothing))
	})},
	{"Select/future", onFuture(func(task *sched.Task, future *primitives.Future[int]) error {
		return selectWithLosers(task, future.OnResult(errorOf[int]))
	})},
	{"Select/handle", onHandle(func(task *sched.Task, job *sched.Job) error {
		return selectWithLosers(task, primitives.OnResult(job, errorOf[struct{}]))
	})},
	{"Select/After", withoutGrant(func(task *sched.Task) error { return selectWithLosers(task) })},
	// The channel operations have no grant, because the loop does not control when a goroutine
	// reaches the channel. Their own tests race the two sides, and count the values that moved.
	{"Receive", withoutGrant(func(task *sched.Task) error {
		empty := make(chan int, 1)
		return errorOf(primitives.Receive(task, empty))
	})},
	{"Send", withoutGrant(func(task *sched.Task) error {
		full := make(chan int, 1)
		full <- 0
		return primitives.Send(task, full, 1)
	})},

	// Package timeout.
	{"timeout.Retry", onEmptyQueue(func(task *sched.Task, queue *primitives.Queue[int]) error {
		return timeout.Retry(task, timeout.Backoff{}, dropValue(queue.Get))
	})},
	{"timeout.Retry/sleeping", withoutGrant(func(task *sched.Task) error {
		return timeout.Retry(task, timeout.Backoff{}, looptest.ReturnAfter(0, io.EOF))
	})},
	{"timeout.Tick", withoutGrant(func(task *sched.Task) error {
		var last error
		for _, err := range timeout.Tick(task, sec) {
			last = err
		}
		return last
	})},
	{"Debouncer.Wait", setUpDebouncerWait},
	{"timeout.Do", onEmptyQueue(func(task *sched.Task, queue *primitives.Queue[int]) error {
		return timeout.Do(task, time.Hour, dropValue(queue.Get))
	})},
	{"timeout.Value", onEmptyQueue(func(task *sched.Task, queue *primitives.Queue[int]) error {
		return errorOf(timeout.Value(task, time.Hour, queue.Get))
	})},
	{"timeout.Await", onHandle(func(task *sched.Task, job *sched.Job) error {
		return errorOf(timeout.Await(task, time.Hour, job))
	})},
	{"timeout.AwaitOrCancel", onHandle(func(task *sched.Task, job *sched.Job) error {
		return errorOf(timeout.AwaitOrCancel(task, time.Hour, job))
	})},

	// The packages under host.
	{"Port.Submit", setUpPortSubmit},
	{"Port.WaitIdle", onBusyPort((*executor.Port[int]).WaitIdle)},
	{"Port.Shutdown", onBusyPort((*executor.Port[int]).Shutdown)},
	{"Table.Wait", setUpTableWait},

	// Package simnet.
	{"Listener.Accept", onMachine(func(parent *sched.Task, machine simnet.Machine) taskFunc {
		listener, _ := machine.Listen(parent, ":1")
		return dropValue(listener.Accept)
	})},
	{"PacketConn.ReadFrom", onMachine(func(parent *sched.Task, machine simnet.Machine) taskFunc {
		socket, _ := machine.ListenPacket(parent, ":1")
		return func(task *sched.Task) error {
			_, _, err := socket.ReadFrom(task, nil)
			return err
		}
	})},
	{"Network.Dial", onMachine(func(_ *sched.Task, machine simnet.Machine) taskFunc {
		return func(task *sched.Task) error { return errorOf(machine.Dial(task, ":1")) }
	})},
	{"Disk.SyncDir", onMachine(func(_ *sched.Task, machine simnet.Machine) taskFunc { return machine.SyncDir })},
	{"Host.Wait", onWorld(func(_ *simnet.World, host *simnet.Host) taskFunc { return host.Wait })},
	{"World.Chaos", onWorld(func(world *simnet.World, _ *simnet.Host) taskFunc {
		return func(task *sched.Task) error { return world.Chaos(task, sec, simnet.Schedule{}) }
	})},
}

// firstError takes one element from seq, and returns its error.
func firstError[T any](seq iter.Seq2[T, error]) error {
	for _, err := range seq {
		return err
	}
	return nil
}

// selectWithLosers calls Select with the given cases, and two more that must not win.
func selectWithLosers(task *sched.Task, cases ...primitives.Case) error {
	lose := func() error { return errors.New("the wrong case won") }
	var neverSet primitives.Event
	cases = append(cases, neverSet.OnSet(lose), primitives.After(time.Hour, lose))
	return primitives.Select(task, cases...)
}
