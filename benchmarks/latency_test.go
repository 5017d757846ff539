package benchmarks

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/baton/baton/sched"
)

// BenchmarkPostDelay measures the time from a Post on another goroutine until its function runs.
// The loop is either idle, or busy with tasks that keep yielding.
func BenchmarkPostDelay(b *testing.B) {
	for _, engine := range engines {
		for _, tasks := range []int{0, 1000} {
			b.Run(fmt.Sprintf("%v/busy=%d", engine, tasks), func(b *testing.B) {
				check(b, sched.Run(b.Context(), func(task *sched.Task) error {
					for range tasks {
						task.Go(spin, sched.Daemon())
					}
					_, err := sched.Offload(task, func(context.Context) (struct{}, error) {
						return struct{}{}, reportDelays(b, task.Loop().Post)
					})
					return err
				}, sched.WithEngine(engine)))
			})
		}
	}
	b.Run("channel", func(b *testing.B) {
		posts := make(chan func(), 1)
		defer close(posts)
		go func() {
			for fn := range posts {
				fn()
			}
		}()
		check(b, reportDelays(b, func(fn func()) error {
			posts <- fn
			return nil
		}))
	})
}

// reportDelays reports the time from each call of post until its function runs. It sleeps between
// calls for long enough that a thread with nothing to do goes to sleep too.
func reportDelays(b *testing.B, post func(func()) error) error {
	delays := make([]time.Duration, b.N)
	ran := make(chan struct{})
	for i := range delays {
		time.Sleep(100 * time.Microsecond)
		posted := time.Now()
		err := post(func() {
			delays[i] = time.Since(posted)
			ran <- struct{}{}
		})
		if err != nil {
			return err
		}
		<-ran
	}
	reportPercentiles(b, delays)
	return nil
}

// BenchmarkPollOverrun measures how far a Poll exceeds its budget of a millisecond, among 1,000
// tasks that keep yielding.
func BenchmarkPollOverrun(b *testing.B) {
	const budget = time.Millisecond
	for _, engine := range engines {
		b.Run(engine.String(), func(b *testing.B) {
			loop := sched.NewLoop(sched.WithEngine(engine))
			for range 1000 {
				loop.Go(spin)
			}
			var overruns []time.Duration
			for b.Loop() {
				began := time.Now()
				loop.Poll(budget)
				overruns = append(overruns, time.Since(began)-budget)
			}
			reportPercentiles(b, overruns)
			check(b, loop.Close())
		})
	}
}

// reportPercentiles reports the median and the 99th percentile of samples, in place of ns/op.
func reportPercentiles(b *testing.B, samples []time.Duration) {
	slices.Sort(samples)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(samples[len(samples)/2]), "median-ns")
	b.ReportMetric(float64(samples[len(samples)*99/100]), "p99-ns")
}
