package workloads

import (
	"fmt"
	"time"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// Yielders makes n switches among 100 tasks.
func Yielders(t *sched.Task, n int) error {
	for i := range groupSize {
		t.Go(func(t *sched.Task) error {
			for range share(n, i, groupSize) {
				if err := t.Yield(); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return nil
}

// inScopes runs n scopes, one after another. Each starts the given number of tasks, which run fn.
func inScopes(t *sched.Task, n, tasks int, fn func(*sched.Task) error) error {
	for range n {
		err := t.Scope(func(t *sched.Task) error {
			for range tasks {
				t.Go(fn)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// spawns starts and joins a group of empty tasks, n times.
func spawns(t *sched.Task, n int) error {
	return inScopes(t, n, groupSize, func(*sched.Task) error { return nil })
}

// coldStarts has so many tasks alive at once that most need a new coroutine, n times.
func coldStarts(t *sched.Task, n int) error {
	return inScopes(t, n, coldStartTasks, (*sched.Task).Yield)
}

// hashes has each task in a group hash a page, n times.
func hashes(t *sched.Task, n int) error {
	return inScopes(t, n, groupSize, func(*sched.Task) error { return hashPage() })
}

// pingPong makes n round trips over two queues that each hold one item.
func pingPong(t *sched.Task, n int) error {
	ping := primitives.NewQueue[int](1)
	pong := primitives.NewQueue[int](1)
	forward := func(in, out *primitives.Queue[int]) func(*sched.Task) error {
		return func(t *sched.Task) error {
			for range n {
				item, err := in.Get(t)
				if err != nil {
					return err
				}
				if err := out.Put(t, item); err != nil {
					return err
				}
			}
			return nil
		}
	}
	t.Go(forward(ping, pong))
	t.Go(forward(pong, ping))
	return ping.Put(t, 0)
}

// stream passes n items from one task to another through a queue.
func stream(t *sched.Task, n int) error {
	queue := primitives.NewQueue[int](streamCapacity)
	t.Go(func(t *sched.Task) error {
		for i := range n {
			if err := queue.Put(t, i); err != nil {
				return err
			}
		}
		return nil
	})
	for range n {
		if _, err := queue.Get(t); err != nil {
			return err
		}
	}
	return nil
}

// streamUnderDeadline is stream under a timeout, which makes each checkpoint read the clock.
func streamUnderDeadline(t *sched.Task, n int) error {
	return timeout.Do(t, time.Hour, func(t *sched.Task) error { return stream(t, n) })
}

// timeouts sets n timeouts that do not fire.
func timeouts(t *sched.Task, n int) error {
	for range n {
		if err := timeout.Do(t, time.Hour, func(*sched.Task) error { return nil }); err != nil {
			return err
		}
	}
	return nil
}

// sleeper returns a task that sleeps for period, the given number of times.
func sleeper(times int, period time.Duration) func(*sched.Task) error {
	return func(t *sched.Task) error {
		for range times {
			if err := t.Sleep(period); err != nil {
				return err
			}
		}
		return nil
	}
}

// sleeps divides n sleeps among many tasks.
func sleeps(t *sched.Task, n int) error {
	for i := range numSleepers {
		t.Go(sleeper(share(n, i, numSleepers), sleepPeriod(i)))
	}
	return nil
}

// searchWithWorkers returns an implementation that makes n runs of a search. In each run a few
// tasks sleep a few times.
func searchWithWorkers(workers int) Implementation {
	scenario := func(t *sched.Task, _ *fuzz.Sim) error {
		for range tasksPerRun {
			t.Go(sleeper(sleepsPerTask, time.Second))
		}
		return nil
	}
	return timed(fmt.Sprint("workers=", workers), func(n int) error {
		report := fuzz.Search(scenario, fuzz.Runs(n), fuzz.Workers(workers))
		if report.Failure != nil {
			return report.Failure.Err
		}
		return nil
	})
}
