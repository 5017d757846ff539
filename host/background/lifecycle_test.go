package background_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/background"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestTableIsFreedWhenDroppedAndStillReportsItsFailure(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			var payloads looptest.Tracker
			type job = background.Job[*looptest.Payload]
			for i := range 100 {
				tb, err := background.New[*looptest.Payload, *looptest.Payload](task, background.Config{})
				require.NoError(e, err)
				_, err = tb.Spawn("index", func(_ *sched.Task, j *job) (*looptest.Payload, error) {
					history := new(background.Log[*looptest.Payload])
					history.Add(payloads.New())
					j.Attach(history)
					if i == 0 {
						return nil, looptest.ErrBoom
					}
					return payloads.New(), nil
				})
				require.NoError(e, err)
			}
			require.NoError(e, task.Sleep(sec))
			assert.Zero(e, payloads.Live())
			return nil
		})
		assert.EqualError(e, err, `background: job 1, "index", failed and was never drained: boom`)
	})
}

func TestTableStillEndsItsJobsAndWaitersWhenDropped(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		owner := task.Go(sched.Idle, sched.Captured())
		// No variable holds either table, so only the job and the waiter keep them alive.
		spawn(e, newTable(owner.Task(), background.Config{}), asJob(looptest.SlowCleanup(sec, looptest.ErrBoom)))
		waiter := task.Go(newTable(owner.Task(), background.Config{}).Wait, sched.Captured())
		require.NoError(e, task.Sleep(sec))
		runtime.GC()
		assert.ErrorIs(e, owner.Close(task), looptest.ErrBoom)
		assert.ErrorIs(e, waiter.Wait(task), background.ErrClosed)
		return nil
	})
}

func TestTableCancelsJobsAndReportsUndrainedFailuresWhenItsOwnerEnds(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var tb *table
		err := task.Scope(func(task *sched.Task) error {
			tb = newTable(task, background.Config{})
			spawn(e, tb, asJob(looptest.Hang))
			spawn(e, tb, asJob(looptest.SlowCleanup(sec, looptest.ErrBoom)))
			return nil
		})
		assert.EqualError(e, err, `background: job 2, "job", failed and was never drained: boom`)
		assert.Equal(e, sec, looptest.Elapsed(task))
		assert.Equal(e, statusByID{1: background.Canceled, 2: background.Failed}, statuses(tb))
		require.NoError(e, tb.Wait(task))
		assert.Len(e, tb.Drain(), 2)
		assert.ErrorIs(e, tb.Wait(task), background.ErrClosed)
		_, err = tb.Spawn("late", asJob(looptest.Hang))
		assert.ErrorIs(e, err, background.ErrClosed)
		return nil
	})
}
