package benchmarks

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/baton/baton/sched"
)

// BenchmarkFrame measures one Poll in which each task runs once, as in one frame of a host program.
func BenchmarkFrame(b *testing.B) {
	const manyTasks = 100
	for _, tasks := range []int{1, manyTasks} {
		for _, engine := range engines {
			for _, locked := range []bool{false, true} {
				b.Run(fmt.Sprintf("tasks=%d/%v/locked=%v", tasks, engine, locked), func(b *testing.B) {
					if locked {
						runtime.LockOSThread()
						defer runtime.UnlockOSThread()
					}
					pollFrames(b, tasks, sched.WithEngine(engine))
				})
			}
		}
	}
	b.Run(fmt.Sprintf("tasks=%d/Handoff/watchdog", manyTasks), func(b *testing.B) {
		pollFrames(b, manyTasks, sched.WithWatchdog(time.Second, func(sched.Stall) {}))
	})
}

func pollFrames(b *testing.B, tasks int, opts ...sched.LoopOption) {
	loop := sched.NewLoop(opts...)
	for range tasks {
		loop.Go(spin)
	}
	for b.Loop() {
		loop.Poll(0)
	}
	check(b, loop.Close())
}
