package benchmarks

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

var engines = []coro.Engine{coro.Handoff, coro.Direct}

func reportSpread(b *testing.B, samples []time.Duration) {
	slices.Sort(samples)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(samples[len(samples)/2]), "median-ns")
	b.ReportMetric(float64(samples[len(samples)*99/100]), "p99-ns")
}

func spin(t *sched.Task) error { return repeat(math.MaxInt, t.Yield) }

// measureDelay times from each call of post to the running of its function. It pauses
// between them for long enough that a thread with nothing to do goes to sleep.
func measureDelay(b *testing.B, post func(func())) {
	delays, ran := make([]time.Duration, b.N), make(chan struct{})
	for i := range delays {
		time.Sleep(100 * time.Microsecond)
		posted := time.Now()
		post(func() { delays[i] = time.Since(posted); ran <- struct{}{} })
		<-ran
	}
	reportSpread(b, delays)
}

// One op is a Post from another goroutine, to a loop with so many tasks that keep yielding.
func BenchmarkPostDelay(b *testing.B) {
	for _, engine := range engines {
		for _, tasks := range []int{0, 1000} {
			b.Run(fmt.Sprintf("%v/busy=%d", engine, tasks), func(b *testing.B) {
				check(b, sched.Run(b.Context(), func(t *sched.Task) error {
					for range tasks {
						t.Go(spin, sched.Daemon())
					}
					_, err := sched.Offload(t, func(context.Context) (none struct{}, err error) {
						measureDelay(b, func(fn func()) {
							if err = t.Loop().Post(fn); err != nil {
								go fn()
							}
						})
						return none, err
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
		measureDelay(b, func(fn func()) { posts <- fn })
	})
}

// One op is a Poll of a millisecond, among 1,000 tasks that keep yielding.
func BenchmarkPollOverrun(b *testing.B) {
	for _, engine := range engines {
		b.Run(engine.String(), func(b *testing.B) {
			loop := sched.NewLoop(sched.WithEngine(engine))
			for range 1000 {
				loop.Go(spin)
			}
			var overruns []time.Duration
			for b.Loop() {
				began := time.Now()
				loop.Poll(time.Millisecond)
				overruns = append(overruns, time.Since(began)-time.Millisecond)
			}
			reportSpread(b, overruns)
			check(b, loop.Close())
		})
	}
}

// One op is a task that is started, parked in Queue.Get with all the others, and canceled.
// Give it -benchtime 1000000x, and run one engine in each process.
func BenchmarkParked(b *testing.B) {
	inUse := func() float64 {
		b.StopTimer()
		defer b.StartTimer()
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc + stats.StackInuse)
	}
	for _, engine := range engines {
		b.Run(engine.String(), func(b *testing.B) {
			loop, queue := sched.NewLoop(sched.WithEngine(engine), sched.WithMaxTasks(b.N)), primitives.NewQueue[int](0)
			get, before := func(t *sched.Task) error { _, err := queue.Get(t); return err }, inUse()
			for range b.N {
				loop.Go(get)
			}
			b.ReportMetric((inUse()-before)/float64(b.N), "B/task")
			check(b, loop.Close())
		})
	}
}
