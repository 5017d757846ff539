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

// A phase does some work at a size, and measures part of it with the stopwatch.
type phase func(t *sched.Task, size int, watch *stopwatch) error

type stopwatch struct{ total time.Duration }

func (w *stopwatch) time(fn func() error) error {
	began := time.Now() //batonvet:ignore a benchmark measures real time
	err := fn()
	w.total += time.Since(began) //batonvet:ignore a benchmark measures real time
	return err
}

// Growth returns the cost of an item at size, beside that at a tenth of it. One
// operation is size items: once at that size, or ten times at the smaller.
func Growth(size int) (rows []Row) {
	for _, p := range []struct {
		name string
		phase
	}{
		{"Start", starting}, {"Park", parking}, {"Cancel", canceling}, {"Waiters", waiting},
		{"Timers", stoppingTimers}, {"Depth", nesting}, {"Collect", collecting},
		{"Pause", pausing}, {"Detach", detaching}, {"AwaitAll", awaitingFailures},
	} {
		row := Row{Name: p.name}
		for _, engine := range []coro.Engine{coro.Handoff, coro.Direct} {
			row.Matches = append(row.Matches, Match{atSize(engine, p.phase, size, 1), atSize(engine, p.phase, size/10, 10), 1.5})
		}
		rows = append(rows, row)
	}
	return rows
}

func atSize(engine coro.Engine, p phase, size, times int) Contender {
	return Contender{fmt.Sprint(engine, "/", size), func(n int) (_ time.Duration, err error) {
		var watch stopwatch
		for i := 0; i < n*times && err == nil; i++ {
			runtime.GC() // or one size would find its memory ready, and the other not
			err = sched.Run(context.Background(), func(t *sched.Task) error { return p(t, size, &watch) },
				sched.WithEngine(engine), sched.WithVirtualTime(), sched.WithMaxDepth(size+2))
		}
		return watch.total, err
	}}
}

func startAll(t *sched.Task, size int, fn func(*sched.Task) error) error {
	for range size {
		t.Go(fn, sched.Daemon())
	}
	return nil
}

// starting runs tasks up to their first wait.
func starting(t *sched.Task, size int, watch *stopwatch) error {
	return watch.time(func() error { return startAll(t, size, sched.Idle) })
}

// parking has each of the tasks wake from a sleep and park again.
func parking(t *sched.Task, size int, watch *stopwatch) error {
	_ = startAll(t, size, sleeper(2, time.Second))
	return watch.time(func() error { return t.Sleep(time.Second + 1) })
}

// canceling unwinds parked tasks.
func canceling(t *sched.Task, size int, watch *stopwatch) error {
	job := t.Go(sched.Idle)
	_ = startAll(job.Task(), size, sched.Idle)
	return watch.time(func() error { return job.Close(t) })
}

// waiting serves the waiters of one mutex, after every other one has left the line.
func waiting(t *sched.Task, size int, watch *stopwatch) error {
	var lock primitives.Mutex
	lock.TryLock()
	jobs := make([]*sched.Job, size)
	for i := range jobs {
		jobs[i] = t.Go(func(t *sched.Task) error { return lock.With(t, func() error { return nil }) })
	}
	return watch.time(func() error {
		for i := size - 2; i >= 0; i -= 2 {
			jobs[i].Cancel(nil)
		}
		lock.Unlock()
		return jobs[size-1].Wait(t)
	})
}

// stoppingTimers sets timers for scattered times, and stops them all.
func stoppingTimers(t *sched.Task, size int, watch *stopwatch) error {
	timers := make([]*sched.Timer, size)
	return watch.time(func() error {
		for i := range timers {
			timers[i] = t.Loop().AfterFunc(time.Hour+time.Duration(uint32(i)*2654435761), func() {})
		}
		for _, timer := range timers {
			timer.Stop()
		}
		return nil
	})
}

// nesting makes a chain of tasks, each the child of the last, and cancels it from the top.
func nesting(t *sched.Task, size int, watch *stopwatch) error {
	return watch.time(func() error {
		top := t.Go(sched.Idle)
		for last, depth := top, 1; depth < size; depth++ {
			last = last.Task().Go(sched.Idle)
		}
		return top.Close(t)
	})
}

var errPlanned = errors.New("planned")

// collecting has every child of one scope fail.
func collecting(t *sched.Task, size int, watch *stopwatch) error {
	err := watch.time(func() error {
		return t.Scope(func(t *sched.Task) error {
			return startAll(t, size, func(*sched.Task) error { return errPlanned })
		}, sched.Collect())
	})
	if !errors.Is(err, errPlanned) {
		return fmt.Errorf("the failures were lost: %w", err)
	}
	return nil
}

func startYielders(parent *sched.Task, size int) []*sched.Job {
	jobs := make([]*sched.Job, size)
	for i := range jobs {
		jobs[i] = parent.Go((*sched.Task).Yield, sched.Daemon())
	}
	return jobs
}

// pausing pauses each of the ready tasks.
func pausing(t *sched.Task, size int, watch *stopwatch) error {
	jobs := startYielders(t, size)
	return watch.time(func() error {
		for _, job := range jobs {
			job.Task().Pause()
		}
		return nil
	})
}

// detaching detaches each child of a paused task.
func detaching(t *sched.Task, size int, watch *stopwatch) error {
	parent := t.Go(sched.Idle, sched.Daemon()).Task()
	jobs := startYielders(parent, size)
	parent.Pause()
	return watch.time(func() error {
		for _, job := range jobs {
			job.Detach()
		}
		return nil
	})
}

// awaitingFailures awaits the older half of the children, all of which have failed.
func awaitingFailures(t *sched.Task, size int, watch *stopwatch) error {
	err := t.Scope(func(t *sched.Task) error {
		jobs := make([]*sched.Job, size)
		for i := range jobs {
			jobs[i] = t.Go(func(*sched.Task) error { return errPlanned })
		}
		return watch.time(func() error {
			_, err := sched.AwaitAll(t, jobs[:(size+1)/2]...)
			return err
		})
	})
	if !errors.Is(err, errPlanned) {
		return fmt.Errorf("the failures were lost: %w", err)
	}
	return nil
}
