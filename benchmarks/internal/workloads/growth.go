package workloads

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// Growth returns rows that compare the cost of an item at the given size with its cost at a tenth
// of that size. One operation handles size items: in one run, or in ten of the smaller runs.
func Growth(size int) []Row {
	var rows []Row
	for _, workload := range []struct {
		name string
		run  sizedWork
	}{
		{"Start", startTasks},
		{"Park", wakeAndParkTasks},
		{"Cancel", cancelTasks},
		{"Waiters", serveWaiters},
		{"Timers", setAndStopTimers},
		{"Depth", nestAndCancelTasks},
		{"Collect", collectFailures},
		{"Pause", pauseTasks},
		{"Detach", detachPausedTasks},
		{"AwaitAll", awaitFailures},
	} {
		row := Row{Name: workload.name}
		for _, engine := range []coro.Engine{coro.Handoff, coro.Direct} {
			row.Comparisons = append(row.Comparisons, Comparison{
				Ours:  atSize(engine, workload.run, size, 1),
				Peer:  atSize(engine, workload.run, size/10, 10),
				Limit: 1.5,
			})
		}
		rows = append(rows, row)
	}
	return rows
}

// A sizedWork is a main task that handles size items. It uses the stopwatch to time the part that
// is of interest, and leave out the setup.
type sizedWork func(t *sched.Task, size int, watch *stopwatch) error

// A stopwatch adds up the real time that some calls take.
type stopwatch struct{ total time.Duration }

func (w *stopwatch) time(fn func() error) error {
	began := time.Now() //batonvet:ignore a benchmark measures real time
	err := fn()
	w.total += time.Since(began) //batonvet:ignore a benchmark measures real time
	return err
}

// atSize returns an implementation that runs work on a new loop, runsPerOp times per operation.
func atSize(engine coro.Engine, work sizedWork, size, runsPerOp int) Implementation {
	measure := func(n int) (time.Duration, error) {
		var watch stopwatch
		main := func(t *sched.Task) error { return work(t, size, &watch) }
		for range n * runsPerOp {
			// Without a collection, one size would reuse memory that the other has to allocate.
			runtime.GC()
			err := sched.Run(context.Background(), main,
				sched.WithEngine(engine), sched.WithVirtualTime(), sched.WithMaxDepth(size+2))
			if err != nil {
				return watch.total, err
			}
		}
		return watch.total, nil
	}
	return Implementation{Name: fmt.Sprint(engine, "/", size), Work: measure}
}

func startDaemons(parent *sched.Task, n int, fn func(*sched.Task) error) {
	for range n {
		parent.Go(fn, sched.Daemon())
	}
}

// startTasks runs new tasks up to their first wait.
func startTasks(t *sched.Task, size int, watch *stopwatch) error {
	return watch.time(func() error {
		startDaemons(t, size, sched.Idle)
		return nil
	})
}

// wakeAndParkTasks has each task wake from a sleep and park again.
func wakeAndParkTasks(t *sched.Task, size int, watch *stopwatch) error {
	startDaemons(t, size, sleeper(2, time.Second))
	return watch.time(func() error { return t.Sleep(time.Second + 1) })
}

// cancelTasks cancels parked tasks and waits for them.
func cancelTasks(t *sched.Task, size int, watch *stopwatch) error {
	parent := t.Go(sched.Idle)
	startDaemons(parent.Task(), size, sched.Idle)
	return watch.time(func() error { return parent.Close(t) })
}

// serveWaiters cancels every other waiter of a mutex, and then lets the rest lock it in turn.
func serveWaiters(t *sched.Task, size int, watch *stopwatch) error {
	var mutex primitives.Mutex
	mutex.TryLock()
	jobs := make([]*sched.Job, size)
	for i := range jobs {
		jobs[i] = t.Go(func(t *sched.Task) error { return mutex.With(t, func() error { return nil }) })
	}
	return watch.time(func() error {
		for i := size - 2; i >= 0; i -= 2 {
			jobs[i].Cancel(nil)
		}
		mutex.Unlock()
		return jobs[size-1].Wait(t)
	})
}

// setAndStopTimers sets timers for scattered times, and stops them all.
func setAndStopTimers(t *sched.Task, size int, watch *stopwatch) error {
	timers := make([]*sched.Timer, size)
	return watch.time(func() error {
		for i := range timers {
			offset := time.Duration(uint32(i) * 2654435761) // This is a multiplicative hash of i.
			timers[i] = t.Loop().AfterFunc(time.Hour+offset, func() {})
		}
		for _, timer := range timers {
			timer.Stop()
		}
		return nil
	})
}

// nestAndCancelTasks makes a chain of tasks, each a child of the one before, and cancels the first.
func nestAndCancelTasks(t *sched.Task, size int, watch *stopwatch) error {
	return watch.time(func() error {
		first := t.Go(sched.Idle)
		last := first
		for range size - 1 {
			last = last.Task().Go(sched.Idle)
		}
		return first.Close(t)
	})
}

var errExpected = errors.New("expected failure")

func fail(*sched.Task) error { return errExpected }

// checkFailed returns an error unless err contains the failure of a task that ran fail.
func checkFailed(err error) error {
	if !errors.Is(err, errExpected) {
		return fmt.Errorf("the failures were lost: %w", err)
	}
	return nil
}

// collectFailures has every child of one scope fail.
func collectFailures(t *sched.Task, size int, watch *stopwatch) error {
	err := watch.time(func() error {
		return t.Scope(func(t *sched.Task) error {
			startDaemons(t, size, fail)
			return nil
		}, sched.Collect())
	})
	return checkFailed(err)
}

// awaitFailures awaits the older half of a scope's children, all of which have failed.
func awaitFailures(t *sched.Task, size int, watch *stopwatch) error {
	err := t.Scope(func(t *sched.Task) error {
		jobs := make([]*sched.Job, size)
		for i := range jobs {
			jobs[i] = t.Go(fail)
		}
		olderHalf := jobs[:(size+1)/2]
		return watch.time(func() error {
			_, err := sched.AwaitAll(t, olderHalf...)
			return err
		})
	})
	return checkFailed(err)
}

// startReadyTasks starts n children of parent that yield, which leaves them in the ready queue.
func startReadyTasks(parent *sched.Task, n int) []*sched.Job {
	jobs := make([]*sched.Job, n)
	for i := range jobs {
		jobs[i] = parent.Go((*sched.Task).Yield, sched.Daemon())
	}
	return jobs
}

// pauseTasks pauses ready tasks one by one.
func pauseTasks(t *sched.Task, size int, watch *stopwatch) error {
	jobs := startReadyTasks(t, size)
	return watch.time(func() error {
		for _, job := range jobs {
			job.Task().Pause()
		}
		return nil
	})
}

// detachPausedTasks detaches each child of a paused task.
func detachPausedTasks(t *sched.Task, size int, watch *stopwatch) error {
	parent := t.Go(sched.Idle, sched.Daemon()).Task()
	jobs := startReadyTasks(parent, size)
	parent.Pause()
	return watch.time(func() error {
		for _, job := range jobs {
			job.Detach()
		}
		return nil
	})
}
