package benchmarks

import (
	"runtime"
	"testing"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// BenchmarkParked measures one task that is started, parked in Queue.Get with all the others, and
// canceled. Run it with -benchtime 1000000x, and with one engine in each process.
func BenchmarkParked(b *testing.B) {
	bytesInUse := func() float64 {
		b.StopTimer()
		defer b.StartTimer()
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc + stats.StackInuse)
	}
	for _, engine := range engines {
		b.Run(engine.String(), func(b *testing.B) {
			loop := sched.NewLoop(sched.WithEngine(engine), sched.WithMaxTasks(b.N))
			queue := primitives.NewQueue[int](0)
			get := func(task *sched.Task) error {
				_, err := queue.Get(task)
				return err
			}
			before := bytesInUse()
			for range b.N {
				loop.Go(get)
			}
			b.ReportMetric((bytesInUse()-before)/float64(b.N), "B/task")
			check(b, loop.Close())
		})
	}
}
