package benchmarks

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/sched"
)

const workers = 2

// One op is a job that does next to nothing, run by one of two workers.
func BenchmarkExecutor(b *testing.B) {
	var ran atomic.Int64
	job := executor.Job[int64]{Work: func(context.Context) (int64, error) { return ran.Add(1), nil }}
	for _, queue := range []int{64, 0} {
		config := executor.Config{Workers: workers, MaxInflight: workers, QueueCapacity: queue}
		b.Run(fmt.Sprint("queue=", queue), func(b *testing.B) {
			b.Run("alone", func(b *testing.B) { submitAndDrain(b, config, job) })
			onEngines(b, func(t *sched.Task, n int) error { return submitAndRead(t, n, config, job) })
		})
	}
	b.Run("errgroup", func(b *testing.B) {
		var g errgroup.Group
		g.SetLimit(workers)
		work := func() error { ran.Add(1); return nil }
		for range b.N {
			g.Go(work)
		}
		check(b, g.Wait())
	})
}

func submitAndDrain(b *testing.B, config executor.Config, job executor.Job[int64]) {
	ex, err := executor.NewThreaded[int64](config)
	check(b, err)
	for left := b.N; left > 0; left -= len(ex.RunReady(b.Context(), 0)) {
		for range min(left, config.MaxInflight+config.QueueCapacity) {
			if _, err := ex.TrySubmit(job); err != nil {
				b.Fatal(err)
			}
		}
		check(b, ex.WaitIdle(b.Context()))
	}
	check(b, ex.Shutdown(b.Context()))
}

func submitAndRead(t *sched.Task, n int, config executor.Config, job executor.Job[int64]) error {
	ex, err := executor.NewThreaded[int64](config)
	if err != nil {
		return err
	}
	port := ex.Attach(t, 64)
	t.Go(func(t *sched.Task) error {
		return repeat(n, func() error { _, err := port.Completions().Get(t); return err })
	})
	return repeat(n, func() error { _, err := port.Submit(t, job); return err })
}

// onEngines runs fn as the main task of a loop on each engine.
func onEngines(b *testing.B, fn func(t *sched.Task, n int) error) {
	for _, engine := range engines {
		b.Run(engine.String(), func(b *testing.B) {
			main := func(t *sched.Task) error { return fn(t, b.N) }
			check(b, sched.Run(b.Context(), main, sched.WithEngine(engine)))
		})
	}
}
