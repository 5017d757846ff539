package workloads

import (
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

const (
	group = 100
	crowd = 1000
)

// Yielders makes n switches among 100 tasks.
func Yielders(t *sched.Task, n int) error {
	for i := range group {
		t.Go(func(t *sched.Task) error {
			for range share(n, i, group) {
				if err := t.Yield(); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return nil
}

// inScopes has n scopes, one after another, each start so many tasks.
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

// spawns starts and joins 100 tasks, n times.
func spawns(t *sched.Task, n int) error {
	return inScopes(t, n, group, func(*sched.Task) error { return nil })
}

// coldStarts has 10,000 tasks alive at once, n times, which is far more than a loop keeps coroutines for.
func coldStarts(t *sched.Task, n int) error { return inScopes(t, n, 10*crowd, (*sched.Task).Yield) }

var page = make([]byte, 64<<10)

func compute() error {
	if sha256.Sum256(page) == [sha256.Size]byte{} {
		return fmt.Errorf("the hash of %d bytes is zero", len(page))
	}
	return nil
}

// computing has 100 tasks each hash a page, n times.
func computing(t *sched.Task, n int) error {
	return inScopes(t, n, group, func(*sched.Task) error { return compute() })
}

// pingPong makes n round trips over two queues of 1.
func pingPong(t *sched.Task, n int) error {
	ping, pong := primitives.NewQueue[int](1), primitives.NewQueue[int](1)
	player := func(in, out *primitives.Queue[int]) func(*sched.Task) error {
		return func(t *sched.Task) error {
			for range n {
				ball, err := in.Get(t)
				if err == nil {
					err = out.Put(t, ball)
				}
				if err != nil {
					return err
				}
			}
			return nil
		}
	}
	t.Go(player(ping, pong))
	t.Go(player(pong, ping))
	return ping.Put(t, 0)
}

// stream passes n items through a queue of 64.
func stream(t *sched.Task, n int) error {
	q := primitives.NewQueue[int](64)
	t.Go(func(t *sched.Task) error {
		for i := range n {
			if err := q.Put(t, i); err != nil {
				return err
			}
		}
		return nil
	})
	for range n {
		if _, err := q.Get(t); err != nil {
			return err
		}
	}
	return nil
}

// timeouts sets n timeouts that do not fire.
// streamUnderDeadline shows the cost of reading the clock at each checkpoint.
func streamUnderDeadline(t *sched.Task, n int) error {
	return timeout.Do(t, time.Hour, func(t *sched.Task) error { return stream(t, n) })
}

func timeouts(t *sched.Task, n int) error {
	for range n {
		if err := timeout.Do(t, time.Hour, func(*sched.Task) error { return nil }); err != nil {
			return err
		}
	}
	return nil
}

// periodOf gives each sleeper its own, so that time moves for nearly every sleep.
func periodOf(i int) time.Duration {
	return time.Second + time.Duration(i*7919%crowd)*1009*time.Microsecond
}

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

// sleepers shares n sleeps among 1,000 tasks.
func sleepers(t *sched.Task, n int) error {
	for i := range crowd {
		t.Go(sleeper(share(n, i, crowd), periodOf(i)))
	}
	return nil
}

// searching makes n searched runs, each of 3 tasks that sleep 5 times.
func searching(workers int) Contender {
	scenario := func(t *sched.Task, _ *fuzz.Sim) error {
		for range 3 {
			t.Go(sleeper(5, time.Second))
		}
		return nil
	}
	return timed(fmt.Sprint("workers=", workers), func(n int) error {
		if failure := fuzz.Search(scenario, fuzz.Runs(n), fuzz.Workers(workers)).Failure; failure != nil {
			return failure.Err
		}
		return nil
	})
}
