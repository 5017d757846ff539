package primitives_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestEventWakesInOrderAndNotifyLeavesItClear(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var event primitives.Event
		for i := range 4 {
			task.Go(func(task *sched.Task) error {
				defer e.Note("%d", i)
				return event.Wait(task)
			})
		}
		assert.Zero(e, event.Notify(0))
		assert.Equal(e, 2, event.Notify(2))
		assert.False(e, event.IsSet())
		assert.NoError(e, task.Sleep(ms))
		e.RequireNotes("0", "1")

		event.Set()
		assert.True(e, event.IsSet())
		assert.NoError(e, event.Wait(task))
		event.Clear()
		assert.Zero(e, event.Notify(5))
		assert.NoError(e, task.Sleep(ms))
		e.RequireNotes("0", "1", "2", "3")
		assert.ErrorIs(e, timeout.Do(task, ms, event.Wait), timeout.ErrExpired)
		return nil
	})
}
