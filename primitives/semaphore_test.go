package primitives_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestSemaphoreLargeRequestBlocksLaterOnesUntilItLeaves(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		sem := primitives.NewSemaphore(3)
		assert.True(e, sem.TryAcquireN(2))
		acquireAll := func(task *sched.Task) error { return sem.AcquireN(task, 3) }
		task.Go(acquireAll, sched.Deadline(task.Now().Add(time.Second)))
		assert.False(e, sem.TryAcquire())
		assert.NoError(e, sem.Acquire(task))
		assert.Equal(e, time.Second, looptest.Elapsed(task))

		for i, n := range []int{2, 1, 1} {
			task.Go(func(task *sched.Task) error {
				defer e.Note("%d", i)
				return sem.AcquireN(task, n)
			}, sched.Daemon())
		}
		sem.ReleaseN(3)
		assert.NoError(e, task.Sleep(ms))
		e.RequireNotes("0", "1")
		return nil
	})
}

func TestSemaphoreWithReleasesHoweverItsFunctionEnds(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		sem := primitives.NewSemaphore(1)
		assert.Same(e, looptest.ErrBoom, sem.With(task, func() error { return looptest.ErrBoom }))
		assert.Panics(e, func() { _ = sem.With(task, func() error { panic("boom") }) })
		assert.True(e, sem.TryAcquire())
		return nil
	})
}

func TestSemaphoreAcquireNRejectsAnInvalidWeight(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		sem := primitives.NewSemaphore(2)
		assert.ErrorContains(e, sem.AcquireN(task, 3), "semaphore's size, 2")
		assert.ErrorContains(e, sem.AcquireN(task, -1), "AcquireN(-1)")
		assert.True(e, sem.TryAcquireN(2))
		assert.False(e, sem.TryAcquire())
		return nil
	})
}
