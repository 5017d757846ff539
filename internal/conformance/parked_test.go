//go:build !race && !wasm

package conformance_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// The runtime never frees a goroutine's descriptor, so a test may be given old ones for nothing.
const descriptorSize = 512

// Frames are larger under the race detector and on wasm, where this does not hold.
func TestAParkedTaskTakesAtMost4KiB(t *testing.T) {
	const tasks = 4000
	var (
		event  primitives.Event
		lock   primitives.Mutex
		future *primitives.Future[int]
		other  *sched.Job
	)
	queue, permits := primitives.NewQueue[int](0), primitives.NewSemaphore(1)
	lock.TryLock()
	permits.TryAcquire()
	for name, park := range map[string]func(*sched.Task) error{
		"Sleep":             func(t *sched.Task) error { return t.Sleep(time.Hour) },
		"Event.Wait":        func(t *sched.Task) error { return event.Wait(t) },
		"Queue.Get":         func(t *sched.Task) error { _, err := queue.Get(t); return err },
		"Queue.Put":         func(t *sched.Task) error { return queue.Put(t, 1) },
		"Mutex.Lock":        func(t *sched.Task) error { return lock.Lock(t) },
		"Semaphore.Acquire": func(t *sched.Task) error { return permits.Acquire(t) },
		"Future.Await":      func(t *sched.Task) error { _, err := future.Await(t); return err },
		"Handle.Wait":       func(t *sched.Task) error { return other.Wait(t) },
	} {
		looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
			future, other = new(primitives.Future[int]), t.Loop().Go(looptest.Hang)
			parkAll := func() int64 {
				for range tasks {
					t.Go(park, sched.Daemon())
				}
				return liveBytes()
			}
			runtime.GC()
			before := parkAll() // the runtime sizes new stacks by those that its last collection saw
			assert.LessOrEqual(e, (parkAll()-before)/tasks+descriptorSize, int64(4096), name)
			return nil
		})
	}
}
