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

// descriptorSize is the size of a goroutine's descriptor. The runtime never frees descriptors, so
// new tasks may reuse old ones and the heap may not show their cost. The test adds it.
const descriptorSize = 512

// This limit does not hold under the race detector or on wasm, where stack frames are larger.
func TestMemoryOfAParkedTaskIsAtMost4KiB(t *testing.T) {
	const tasks = 4000
	var (
		event  primitives.Event
		mutex  primitives.Mutex
		future *primitives.Future[int]
		other  *sched.Job
	)
	queue := primitives.NewQueue[int](0)
	sem := primitives.NewSemaphore(1)
	mutex.TryLock()
	sem.TryAcquire()
	for _, tc := range []struct {
		name string
		park taskFunc
	}{
		{"Sleep", func(task *sched.Task) error { return task.Sleep(time.Hour) }},
		{"Event.Wait", func(task *sched.Task) error { return event.Wait(task) }},
		{"Queue.Get", func(task *sched.Task) error {
			_, err := queue.Get(task)
			return err
		}},
		{"Queue.Put", func(task *sched.Task) error { return queue.Put(task, 1) }},
		{"Mutex.Lock", func(task *sched.Task) error { return mutex.Lock(task) }},
		{"Semaphore.Acquire", func(task *sched.Task) error { return sem.Acquire(task) }},
		{"Future.Await", func(task *sched.Task) error {
			_, err := future.Await(task)
			return err
		}},
		{"Handle.Wait", func(task *sched.Task) error { return other.Wait(task) }},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				future = new(primitives.Future[int])
				other = task.Loop().Go(looptest.Hang)
				parkBatch := func() {
					for range tasks {
						task.Go(tc.park, sched.Daemon())
					}
				}
				// The runtime sizes new stacks by those that its last collection saw, so only a
				// second batch is measured.
				runtime.GC()
				parkBatch()
				before := liveBytes()
				parkBatch()
				perTask := (liveBytes()-before)/tasks + descriptorSize
				assert.LessOrEqual(e, perTask, int64(4096))
				return nil
			})
		})
	}
}
