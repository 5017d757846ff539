package primitives_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestMutexPassesDirectlyToItsWaitersInOrder(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var m primitives.Mutex
		assert.True(e, m.TryLock())
		for i := range 3 {
			task.Go(func(task *sched.Task) error {
				return m.With(task, func() error {
					defer func() { e.Note("%d %v", i, looptest.Elapsed(task)) }()
					return task.Sleep(ms)
				})
			})
		}
		m.Unlock()
		assert.False(e, m.TryLock())
		assert.NoError(e, m.Lock(task))
		e.RequireNotes("0 1ms", "1 2ms", "2 3ms")
		return nil
	})
}

func TestMutexWithUnlocksHoweverItsFunctionEnds(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var m primitives.Mutex
		assert.Same(e, looptest.ErrBoom, m.With(task, func() error { return looptest.ErrBoom }))
		assert.Panics(e, func() { _ = m.With(task, func() error { panic("boom") }) })
		assert.True(e, m.TryLock())
		return nil
	})
}
