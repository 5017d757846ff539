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

func TestDroppedTableIsFreedAndItsFailureIsStillReported(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(t *sched.Task) error {
			var payloads looptest.Tracker
			type job = background.Job[*looptest.Payload]
			for i := range 100 {
				tb, err := background.New[*looptest.Payload, *looptest.Payload](t, background.Config{})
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
			require.NoError(e, t.Sleep(sec))
			assert.Zero(e, payloads.Live())
			return nil
		})
		assert.EqualError(e, err, `background: job 1, "index", failed and was never drained: boom`)
	})
}

func TestDroppedTableStillEndsItsJobsAndWaiters(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		owner := t.Go(sched.Idle, sched.Captured())
		spawn(e, newTable(owner.Task(), background.Config{}), doing(looptest.SlowCleanup(sec, looptest.ErrBoom)))
		waiter := t.Go(newTable(owner.Task(), background.Config{}).Wait, sched.Captured())
		require.NoError(e, t.Sleep(sec))
		runtime.GC()
		assert.ErrorIs(e, owner.Close(t), looptest.ErrBoom)
		assert.ErrorIs(e, waiter.Wait(t), background.ErrClosed)
		return nil
	})
}

func TestTypedNilErrorFailsAJob(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(t *sched.Task) error {
			tb := newTable(t, background.Config{})
			spawn(e, tb, doing(looptest.ReturnAfter(0, looptest.ErrTypedNil)))
			require.NoError(e, tb.Wait(t))
			want := background.Outcome[int]{ID: 1, Name: "job", Status: background.Failed, Err: looptest.ErrTypedNil}
			assert.Equal(e, []background.Outcome[int]{want}, tb.Drain())
			spawn(e, tb, doing(looptest.ReturnAfter(0, looptest.ErrTypedNil)))
			return tb.Wait(t)
		})
		assert.EqualError(e, err, `background: job 2, "job", failed and was never drained: <nil>`)
	})
}
