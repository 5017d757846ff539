package conformance_test

import (
	"github.com/baton/baton/primitives"
)

// This file has the operations that use the primitives which a program's tasks share.

// semaphoreSize is the number of permits in the shared semaphore.
const semaphoreSize = 3

// sharedObjects holds the primitives that all the tasks of a program use.
type sharedObjects struct {
	queues []*primitives.Queue[int]
	sem    *primitives.Semaphore
	mutex  primitives.Mutex
	event  primitives.Event
	future primitives.Future[int]
}

func newSharedObjects() *sharedObjects {
	return &sharedObjects{
		queues: []*primitives.Queue[int]{
			primitives.NewQueue[int](0),
			primitives.NewQueue[int](1),
			primitives.NewQueue[int](primitives.Unbounded),
		},
		sem: primitives.NewSemaphore(semaphoreSize),
	}
}

// queue returns the queue that an instruction's argument selects.
func (s *sharedObjects) queue(n int) *primitives.Queue[int] { return s.queues[n%len(s.queues)] }

func (f *frame) put(in instruction) error {
	item := f.exec.items.newItem()
	err := f.exec.shared.queue(in.A).Put(f.task, item)
	return f.exec.items.recordPut(item, err)
}

func (f *frame) tryPut(in instruction) error {
	item := f.exec.items.newItem()
	err := f.exec.shared.queue(in.A).TryPut(item)
	_ = f.exec.items.recordPut(item, err)
	return nil
}

func (f *frame) get(in instruction) error {
	item, err := f.exec.shared.queue(in.A).Get(f.task)
	return f.exec.items.recordGet(item, err)
}

func (f *frame) closeQueue(in instruction) error { return f.exec.shared.queue(in.A).Close() }
func (f *frame) waitForEvent(instruction) error  { return f.exec.shared.event.Wait(f.task) }
func (f *frame) awaitFuture(instruction) error   { return errorOf(f.exec.shared.future.Await(f.task)) }

// signal changes the event or resolves the future.
func (f *frame) signal(in instruction) error {
	shared := f.exec.shared
	switch in.A % 4 {
	case 0:
		shared.event.Set()
	case 1:
		shared.event.Clear()
	case 2:
		shared.event.Notify(1)
	case 3:
		shared.future.Resolve(1)
	}
	return nil
}

func (f *frame) lock(in instruction) error {
	x := f.exec
	return x.shared.mutex.With(f.task, func() error {
		x.locksHeld++
		defer func() { x.locksHeld-- }()
		x.expect(x.locksHeld <= 1, "%d tasks hold the mutex", x.locksHeld)
		return f.run(in.Body)
	})
}

func (f *frame) acquire(in instruction) error {
	x := f.exec
	n := 1 + in.A%semaphoreSize
	endRequest := x.permits.request(f.task, n)
	defer endRequest()
	return x.shared.sem.WithN(f.task, n, func() error {
		endRequest()
		release := x.holdPermits(n)
		defer release()
		return f.run(in.Body)
	})
}

// contend starts three tasks that compete for the semaphore, which otherwise seldom has more than
// one waiter.
func (f *frame) contend(in instruction) error {
	sleep := instruction{Op: "sleep", A: in.B}
	for _, weight := range []int{in.A, in.B, in.Options} {
		acquire := instruction{Op: "acquire", A: weight, Body: []instruction{sleep}}
		f.startChild(f.task, instruction{Body: []instruction{acquire}})
	}
	return nil
}

// These constants index the cases that selectCases may use.
const (
	getCase = iota
	putCase
	eventCase
	futureCase
	acquireCase
	timeoutCase
	defaultCase
	handleCase
	numCases
)

// selectCases calls Select with a random subset of the cases. It checks that exactly one case ran,
// unless Select failed before running any.
func (f *frame) selectCases(in instruction) error {
	x := f.exec
	enabled := func(index int) bool { return index == in.A%numCases || in.has(1<<index) }
	item := x.items.newItem()
	weight := 1 + in.B%semaphoreSize
	endRequest := func() {}
	if enabled(acquireCase) {
		endRequest = x.permits.request(f.task, weight)
	}
	defer endRequest()

	ran := 0
	count := func(err error) error {
		ran++
		return err
	}
	cases := [numCases]primitives.Case{
		getCase: x.shared.queue(in.A).OnGet(func(v int, err error) error {
			return count(x.items.recordGet(v, err))
		}),
		putCase: x.shared.queue(in.B).OnPut(item, func(err error) error {
			return count(x.items.recordPut(item, err))
		}),
		eventCase:  x.shared.event.OnSet(func() error { return count(nil) }),
		futureCase: x.shared.future.OnResult(func(int, error) error { return count(nil) }),
		acquireCase: x.shared.sem.OnAcquireN(weight, func() error {
			endRequest()
			defer x.shared.sem.ReleaseN(weight)
			release := x.holdPermits(weight)
			defer release()
			return count(f.task.Yield())
		}),
		timeoutCase: primitives.After(delay(in.A), func() error { return count(nil) }),
		defaultCase: primitives.Default(func() error { return count(nil) }),
	}
	if len(x.jobs) > 0 {
		job := x.recentJob(in.B)
		cases[handleCase] = primitives.OnResult(job.handle, func(_ struct{}, err error) error {
			return count(f.recordAwait(err, job))
		})
	}
	for index := range cases {
		if !enabled(index) {
			cases[index] = primitives.Case{} // Select ignores a zero Case.
		}
	}
	err := primitives.Select(f.task, cases[:]...)
	x.expect(ran == 1 || ran == 0 && err != nil, "Select ran %d cases and returned %v", ran, err)
	return err
}
