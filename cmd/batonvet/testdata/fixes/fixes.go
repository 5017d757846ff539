// Package fixes is the input for "batonvet -fix". The golden files hold the expected output.
package fixes

import (
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

type point struct{ x, y int }

func outer(t *sched.Task) {
	t.Go(func(child *sched.Task) error { return t.Yield() })
	t.Go(func(*sched.Task) error { return t.Yield() })
	t.Go(func(_ *sched.Task) error {
		if err := t.Yield(); err != nil {
			return err
		}
		return t.Yield()
	})
}

func sleeps[T any](t *sched.Task, d time.Duration) (n int, _ string, _ point, _ *point, _ T, err error) {
	time.Sleep(2 * d) // this comment is kept
	if d > 0 {
		<-(time.After(d))
	}
	return
}

func drops(t *sched.Task, q *primitives.Queue[int]) error {
	t.Yield()
	q.Get(t)
	t.Scope(func(t *sched.Task) error {
		return q.Put(t, 1)
	}, []sched.Option{sched.Name("put")}...)
	for v := range q.All(t) { // until it is closed
		print(v)
	}
	for range timeout.Tick(t, time.Second) {
	}
	return nil
}

func clocks(task *sched.Task) time.Duration {
	start := time.Now()
	return time.Since(start)
}

func mapRanges(t *sched.Task, queues map[string]*primitives.Queue[int], key int) error {
	for name := range queues {
		// This comment stays with its line.
		t.Go(sched.Idle, sched.Name(name))
	}
	for _, q := range queues {
		if err := q.Put(t, key); err != nil {
			return err
		}
	}
	return nil
}
