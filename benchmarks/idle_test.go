//go:build unix

package benchmarks

import (
	"syscall"
	"testing"
	"time"

	"github.com/baton/baton/sched"
)

// BenchmarkIdle measures the CPU time that a loop uses while 1,000 tasks sleep, beside that of a
// process with no loop. One operation is a tenth of a second.
func BenchmarkIdle(b *testing.B) {
	b.Run("loop", func(b *testing.B) {
		check(b, sched.Run(b.Context(), func(task *sched.Task) error {
			for range 1000 {
				task.Go(func(task *sched.Task) error { return task.Sleep(time.Hour) }, sched.Daemon())
			}
			return reportIdleCPU(b, task.Sleep)
		}))
	})
	b.Run("time.Sleep", func(b *testing.B) {
		check(b, reportIdleCPU(b, func(d time.Duration) error {
			time.Sleep(d)
			return nil
		}))
	})
}

// reportIdleCPU calls sleep, and reports the CPU time that the process used meanwhile.
func reportIdleCPU(b *testing.B, sleep func(time.Duration) error) error {
	idle := time.Duration(b.N) * 100 * time.Millisecond
	before := cpuTime(b)
	err := sleep(idle)
	used := cpuTime(b) - before
	b.ReportMetric(float64(used)/float64(time.Microsecond)/idle.Seconds(), "CPU-µs/s")
	return err
}

// cpuTime returns the user and system time that the process has used.
func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
