package benchmarks

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/baton/baton/sched"
)

const group = 100

// One op is a Poll in which each of a few tasks has one turn, as in a frame of a host.
func BenchmarkFrame(b *testing.B) {
	for _, tasks := range []int{1, group} {
		for _, engine := range engines {
			for _, locked := range []bool{false, true} {
				b.Run(fmt.Sprintf("tasks=%d/%v/locked=%v", tasks, engine, locked), func(b *testing.B) {
					if locked {
						runtime.LockOSThread()
						defer runtime.UnlockOSThread()
					}
					frames(b, tasks, sched.WithEngine(engine))
				})
			}
		}
	}
	b.Run(fmt.Sprintf("tasks=%d/Handoff/watchdog", group), func(b *testing.B) {
		frames(b, group, sched.WithWatchdog(time.Second, func(sched.Stall) {}))
	})
}

func frames(b *testing.B, tasks int, opts ...sched.LoopOption) {
	loop := sched.NewLoop(opts...)
	for range tasks {
		loop.Go(func(t *sched.Task) error { return repeat(math.MaxInt, t.Yield) })
	}
	for b.Loop() {
		loop.Poll(0)
	}
	check(b, loop.Close())
}
