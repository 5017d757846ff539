package conformance_test

import (
	"context"
	"io"
	"time"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/host/background"
	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// The functions in this file prepare the waits that waitingOperations lists.

// withoutGrant is for an operation that needs no preparation, and that the test cannot grant.
func withoutGrant(do taskFunc) setUpFunc {
	return func(*sched.Task) preparedWait { return preparedWait{do: do} }
}

// onHandle prepares a wait for an unfinished task. Its grant yields once, which lets that task end
// but does not yet run the waiter.
func onHandle(do func(*sched.Task, *sched.Job) error) setUpFunc {
	return func(parent *sched.Task) preparedWait {
		var finish primitives.Event
		job := parent.Go(finish.Wait, sched.Daemon())
		return preparedWait{
			do: func(task *sched.Task) error { return do(task, job) },
			grant: func() {
				finish.Set()
				_ = parent.Yield()
			},
		}
	}
}

// setUpHandleClose prepares to close a task that is shielded from the cancellation. If there is no
// grant, a timer ends that task.
func setUpHandleClose(parent *sched.Task) preparedWait {
	var finish primitives.Event
	job := parent.Go(func(task *sched.Task) error { return task.Scope(finish.Wait, sched.Shielded()) })
	parent.Loop().AfterFunc(time.Hour, finish.Set)
	return preparedWait{
		do: job.Close,
		grant: func() {
			finish.Set()
			_ = parent.Yield()
		},
	}
}

// setUpAwait prepares an Await. If the grant comes first, the start function resumes at once.
func setUpAwait(*sched.Task) preparedWait {
	var resume func(int, error) bool
	granted, taken := false, false
	start := func(r func(int, error) bool) io.Closer {
		resume = r
		if granted {
			taken = resume(1, nil)
		}
		return nil
	}
	return preparedWait{
		do: func(task *sched.Task) error { return errorOf(sched.Await(task, start)) },
		grant: func() {
			granted = true
			if resume != nil {
				taken = resume(1, nil)
			}
		},
		grantUnused: func() bool { return !taken },
	}
}

func onEmptyQueue(get func(*sched.Task, *primitives.Queue[int]) error) setUpFunc {
	return func(*sched.Task) preparedWait {
		queue := primitives.NewQueue[int](1)
		return preparedWait{
			do:          func(task *sched.Task) error { return get(task, queue) },
			grant:       func() { _ = queue.TryPut(1) },
			grantUnused: func() bool { return queue.Len() == 1 },
		}
	}
}

func onFullQueue(put func(*sched.Task, *primitives.Queue[int]) error) setUpFunc {
	return func(*sched.Task) preparedWait {
		queue := primitives.NewQueue[int](1)
		_ = queue.TryPut(0)
		return preparedWait{
			do:          func(task *sched.Task) error { return put(task, queue) },
			grant:       func() { _, _ = queue.TryGet() },
			grantUnused: func() bool { return queue.Len() == 0 },
		}
	}
}

// onSemaphore prepares a wait on a semaphore whose two permits are both held.
func onSemaphore(acquire func(*sched.Task, *primitives.Semaphore) error) setUpFunc {
	return func(*sched.Task) preparedWait {
		sem := primitives.NewSemaphore(2)
		sem.TryAcquireN(2)
		return preparedWait{
			do:          func(task *sched.Task) error { return acquire(task, sem) },
			grant:       func() { sem.ReleaseN(2) },
			grantUnused: func() bool { return sem.TryAcquireN(2) },
		}
	}
}

func setUpMutexLock(*sched.Task) preparedWait {
	var mutex primitives.Mutex
	mutex.TryLock()
	return preparedWait{do: mutex.Lock, grant: mutex.Unlock, grantUnused: mutex.TryLock}
}

func onEvent(await func(*sched.Task, *primitives.Event) error) setUpFunc {
	return func(*sched.Task) preparedWait {
		var event primitives.Event
		return preparedWait{
			do:    func(task *sched.Task) error { return await(task, &event) },
			grant: event.Set,
		}
	}
}

func onFuture(await func(*sched.Task, *primitives.Future[int]) error) setUpFunc {
	return func(*sched.Task) preparedWait {
		var future primitives.Future[int]
		return preparedWait{
			do:    func(task *sched.Task) error { return await(task, &future) },
			grant: func() { future.Resolve(1) },
		}
	}
}

func setUpDebouncerWait(parent *sched.Task) preparedWait {
	debouncer := timeout.NewDebouncer(parent.Loop(), 0)
	return preparedWait{
		do: debouncer.Wait,
		grant: func() {
			debouncer.Trigger()
			_ = parent.Yield()
		},
		grantUnused: debouncer.Clear,
	}
}

var emptyJob = executor.Job[int]{Work: func(context.Context) (int, error) { return 0, nil }}

// setUpPortSubmit prepares a wait for room in an executor that is full of unread completions.
func setUpPortSubmit(parent *sched.Task) preparedWait {
	ex, _ := executor.NewDeterministic[int](executor.Config{})
	port := ex.Attach(parent, 0)
	for range 2 {
		_, _ = port.Submit(parent, emptyJob)
	}
	_ = port.WaitIdle(parent)
	return preparedWait{
		do: func(task *sched.Task) error { return errorOf(port.Submit(task, emptyJob)) },
		grant: func() {
			ex.RunReady(parent, 0)
			_ = parent.Yield()
		},
		grantUnused: func() bool { return ex.Stats().Submitted == 2 },
	}
}

// onBusyPort prepares a wait on a port with queued jobs. It has no grant, because the jobs end
// only as the loop runs.
func onBusyPort(do func(*executor.Port[int], *sched.Task) error) setUpFunc {
	return func(parent *sched.Task) preparedWait {
		ex, _ := executor.NewDeterministic[int](executor.Config{QueueCapacity: 20})
		port := ex.Attach(parent, 0)
		for range 20 {
			_, _ = port.TrySubmit(parent, emptyJob)
		}
		return preparedWait{do: func(task *sched.Task) error { return do(port, task) }}
	}
}

// setUpTableWait prepares a wait for a background job. Its grant yields until the job has ended,
// which does not yet run the waiter.
func setUpTableWait(parent *sched.Task) preparedWait {
	var finish primitives.Event
	table, _ := background.New[int, int](parent, background.Config{})
	_, _ = table.Spawn("job", func(task *sched.Task, _ *background.Job[int]) (int, error) {
		return 0, finish.Wait(task)
	})
	return preparedWait{
		do: table.Wait,
		grant: func() {
			finish.Set()
			for !table.HasCompleted() {
				_ = parent.Yield()
			}
		},
	}
}

// startIdleHost starts a simulated world with one host that does nothing. Waits in that world have
// no grant, because only the passing of time delivers a packet or ends a disk operation.
func startIdleHost(parent *sched.Task) (*simnet.World, *simnet.Host, simnet.Machine) {
	world, _ := simnet.New(parent, simnet.Config{})
	var machine simnet.Machine
	host := world.Start("host", func(task *sched.Task, m simnet.Machine) error {
		machine = m
		return looptest.Hang(task)
	}, sched.Daemon())
	return world, host, machine
}

func onMachine(prepare func(parent *sched.Task, machine simnet.Machine) taskFunc) setUpFunc {
	return func(parent *sched.Task) preparedWait {
		_, _, machine := startIdleHost(parent)
		return preparedWait{do: prepare(parent, machine)}
	}
}

func onWorld(prepare func(*simnet.World, *simnet.Host) taskFunc) setUpFunc {
	return func(parent *sched.Task) preparedWait {
		world, host, _ := startIdleHost(parent)
		return preparedWait{do: prepare(world, host)}
	}
}
