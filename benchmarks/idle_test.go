//go:build unix

package benchmarks

import (
	"syscall"
	"testing"
	"time"

	"github.com/baton/baton/sched"
)

// One op is a tenth of a second in which 1,000 tasks sleep, or in which there is no loop at all.
func BenchmarkIdle(b *testing.B) {
	measure := func(b *testing.B, sleep func(time.Duration) error) error {
		used := func() time.Duration {
			var usage syscall.Rusage
			check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
			return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
		}
		before, idle := used(), time.Duration(b.N)*100*time.Millisecond
		err := sleep(idle)
		b.ReportMetric(float64(used()-before)/1000/idle.Seconds(), "CPU-µs/s")
		return err
	}
	b.Run("loop", func(b *testing.B) {
		check(b, sched.Run(b.Context(), func(t *sched.Task) error {
			for range 1000 {
				t.Go(func(t *sched.Task) error { return t.Sleep(time.Hour) }, sched.Daemon())
			}
			return measure(b, t.Sleep)
		}))
	})
	b.Run("time.Sleep", func(b *testing.B) {
		check(b, measure(b, func(d time.Duration) error { time.Sleep(d); return nil }))
	})
}
