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

func TestStatsCountWhatTheLoopHas(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithVirtualTime())
		assert.Zero(e, l.Stats())
		l.Go(func(t *sched.Task) error { return t.Scope(looptest.Hang) })
		l.Go(func(t *sched.Task) error { return t.Yield() })
		sleeper := l.Go(looptest.ReturnAfter(time.Second, nil))
		l.AfterFunc(time.Hour, func() {})
		require.NoError(e, l.Post(func() {}))
		assert.Equal(e, sched.Stats{Tasks: 3, Ready: 1, Timers: 2, Posts: 1}, l.Stats())

		sleeper.Cancel(nil)
		assert.Equal(e, sched.Stats{Tasks: 3, Ready: 2, Timers: 1, Posts: 1}, l.Stats())
		require.NoError(e, l.Advance(0))
		assert.Equal(e, sched.Stats{Tasks: 1, Timers: 1, Switches: 2}, l.Stats())
		require.NoError(e, l.Close())
		assert.Equal(e, sched.Stats{Switches: 4}, l.Stats(), "the last is Root's")
	})
}

func TestStatsAreSafeFromAnyGoroutineWhileTheLoopRuns(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		_, watchdog := watch()
		l := e.Loop(watchdog)
		ctx, cancel := context.WithCancel(e.Context())
		for range 50 {
			l.Go(looptest.Spin)
		}
		go func() {
			defer cancel()
			for stats := l.Stats(); stats.Switches < 1000; stats = l.Stats() {
				assert.InDelta(e, 50, stats.Ready, 1)
				runtime.Gosched()
			}
		}()
		assert.ErrorIs(e, l.Run(ctx, looptest.Hang), context.Canceled)
	})
}

func TestASleeperThatIsDueAndThenCanceledIsReadyOnce(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		l := e.Loop(sched.WithClock(mock))
		l.Go(looptest.ReturnAfter(time.Second, nil))
		second := l.Go(looptest.ReturnAfter(time.Second, nil))
		mock.Add(time.Second)
		require.True(e, l.Poll(time.Nanosecond), "it takes one step")
		second.Cancel(nil)
		assert.Equal(e, sched.Stats{Tasks: 1, Ready: 1, Switches: 1}, l.Stats())
	})
}
