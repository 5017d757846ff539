package sched_test

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestStatsCountTasksTimersPostsAndSwitches(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		assert.Zero(e, loop.Stats())
		loop.Go(func(task *sched.Task) error { return task.Scope(looptest.Hang) })
		loop.Go(func(task *sched.Task) error { return task.Yield() })
		sleeper := loop.Go(looptest.ReturnAfter(time.Second, nil))
		loop.AfterFunc(time.Hour, func() {})
		require.NoError(e, loop.Post(func() {}))
		assert.Equal(e, sched.Stats{Tasks: 3, Ready: 1, Timers: 2, Posts: 1}, loop.Stats())

		sleeper.Cancel(nil)
		assert.Equal(e, sched.Stats{Tasks: 3, Ready: 2, Timers: 1, Posts: 1}, loop.Stats())
		require.NoError(e, loop.Advance(0))
		assert.Equal(e, sched.Stats{Tasks: 1, Timers: 1, Switches: 2}, loop.Stats())
		require.NoError(e, loop.Close())
		assert.Equal(e, sched.Stats{Switches: 4}, loop.Stats(), "the last switch is to Root")
	})
}

func TestStatsAreSafeFromAnyGoroutineWhileTheLoopRuns(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(newStallRecorder().watchdog())
		ctx, cancel := context.WithCancel(e.Context())
		for range 50 {
			loop.Go(looptest.Spin)
		}
		go func() {
			defer cancel()
			for stats := loop.Stats(); stats.Switches < 1000; stats = loop.Stats() {
				assert.InDelta(e, 50, stats.Ready, 1)
				runtime.Gosched()
			}
		}()
		assert.ErrorIs(e, loop.Run(ctx, looptest.Hang), context.Canceled)
	})
}

func TestStatsCountASleeperThatIsDueAndThenCanceledOnce(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		loop := e.Loop(sched.WithClock(mock))
		loop.Go(looptest.ReturnAfter(time.Second, nil))
		second := loop.Go(looptest.ReturnAfter(time.Second, nil))
		mock.Add(time.Second)
		require.True(e, loop.Poll(time.Nanosecond), "it takes one step")
		second.Cancel(nil)
		assert.Equal(e, sched.Stats{Tasks: 1, Ready: 1, Switches: 1}, loop.Stats())
	})
}
