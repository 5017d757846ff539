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

// BenchmarkExecutor measures one job that does almost nothing, run by one of two workers.
func BenchmarkExecutor(b *testing.B) {
	const workers = 2
	var ran atomic.Int64
	job := executor.Job[int64]{Work: func(context.Context) (int64, error) { return ran.Add(1), nil }}
	for _, capacity := range []int{64, 0} {
		config := executor.Config{Workers: workers, MaxInflight: workers, QueueCapacity: capacity}
		b.Run(fmt.Sprint("queue=", capacity), func(b *testing.B) {
			b.Run("alone", func(b *testing.B) { submitWithoutLoop(b, config, job) })
			for _, engine := range engines {
				b.Run(engine.String(), func(b *testing.B) {
					main := func(task *sched.Task) error { return submitThroughPort(task, b.N, config, job) }
					check(b, sched.Run(b.Context(), main, sched.WithEngine(engine)))
				})
			}
		})
	}
	b.Run("errgroup", func(b *testing.B) {
		var g errgroup.Group
		g.SetLimit(workers)
		work := func() error {
			ran.Add(1)
			return nil
		}
		for range b.N {
			g.Go(work)
		}
		check(b, g.Wait())
	})
}

// submitWithoutLoop fills the executor, waits for it to go idle and collects the completions,
// until b.N jobs have run.
func submitWithoutLoop(b *testing.B, config executor.Config, job executor.Job[int64]) {
	ex, err := executor.NewThreaded[int64](config)
	check(b, err)
	remaining := b.N
	for remaining > 0 {
		for range min(remaining, config.MaxInflight+config.QueueCapacity) {
			if _, err := ex.TrySubmit(job); err != nil {
				b.Fatal(err)
			}
		}
		check(b, ex.WaitIdle(b.Context()))
		completions := ex.RunReady(b.Context(), 0)
		remaining -= len(completions)
	}
	check(b, ex.Shutdown(b.Context()))
}

// submitThroughPort submits n jobs from one task, while another reads their completions.
func submitThroughPort(task *sched.Task, n int, config executor.Config, job executor.Job[int64]) error {
	ex, err := executor.NewThreaded[int64](config)
	if err != nil {
		return err
	}
	port := ex.Attach(task, 64)
	task.Go(func(task *sched.Task) error {
		return repeat(n, func() error {
			_, err := port.Completions().Get(task)
			return err
		})
	})
	return repeat(n, func() error {
		_, err := port.Submit(task, job)
		return err
	})
}
