package sched_test

import (
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// Stored traces and replay tokens depend on the epoch, so this test spells it out.
func TestVirtualTimeStartsIn2000(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		assert.Equal(e, "2000-01-01 00:00:00 +0000 UTC", task.Now().String())
		return nil
	})
}

func TestVirtualTimeJumpsOneDeadlineAtATime(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Go(func(task *sched.Task) error {
			for range 100 {
				assert.NoError(e, task.Yield())
			}
			e.Note("%v", looptest.Elapsed(task))
			assert.NoError(e, task.Sleep(time.Hour))
			e.Note("%v", looptest.Elapsed(task))
			return nil
		})
		assert.NoError(e, task.Sleep(1000*time.Hour))
		e.RequireNotes("0s", "1h0m0s")
		return nil
	})
}

func TestVirtualTimeStandsStillOutsideRunAndAdvance(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		job := loop.Go(looptest.ReturnAfter(time.Second, nil))
		assert.False(e, loop.Poll(time.Hour))
		require.NoError(e, loop.Run(e.Context(), (*sched.Task).Yield))
		require.NoError(e, loop.Advance(0))
		assert.Equal(e, looptest.Epoch, loop.Now())
		require.NoError(e, loop.Advance(sched.Forever))
		assert.Equal(e, sched.Completed, job.Status())
		assert.Equal(e, looptest.Epoch.Add(time.Second), loop.Now())
	})
}

func TestVirtualTimeMovesAMock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		require.NoError(e, e.Simulate(looptest.ReturnAfter(time.Hour, nil), sched.WithClock(mock)))
		assert.Equal(e, int64(3600), mock.Now().Unix())
	})
}

func TestHoldStopsVirtualTimeAndIsNotADeadlock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		// startOutsideWork holds the loop for a real millisecond. It then posts a callback that
		// notes the virtual time and calls then.
		startOutsideWork := func(then func()) {
			release := loop.Hold()
			time.AfterFunc(ms, func() {
				assert.NoError(e, loop.Post(func() {
					e.Note("%v", loop.Now().Sub(looptest.Epoch))
					then()
				}))
				release()
				release() // A second call has no effect.
			})
		}
		require.NoError(e, loop.Run(e.Context(), func(task *sched.Task) error {
			startOutsideWork(func() {})
			return task.Sleep(time.Second)
		}))

		err := loop.Run(e.Context(), func(task *sched.Task) error {
			startOutsideWork(func() { task.Cancel(looptest.ErrOther) })
			return looptest.Hang(task)
		})
		assert.ErrorIs(e, err, looptest.ErrOther)

		startOutsideWork(func() {})
		require.NoError(e, loop.Advance(time.Second))
		e.RequireNotes("0s", "1s", "1s")
	})
}

func TestAdvanceGoesThroughEachDeadline(t *testing.T) {
	for _, tc := range []struct {
		name   string
		option func() sched.LoopOption
	}{
		{"virtual", sched.WithVirtualTime},
		{"mock", func() sched.LoopOption { return sched.WithClock(clock.NewMock()) }},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				loop := e.Loop(tc.option())
				start := loop.Now()
				loop.Go(func(task *sched.Task) error {
					for {
						if err := task.Sleep(2 * time.Second); err != nil {
							return nil
						}
						e.Note("%v", task.Now().Sub(start))
					}
				})
				require.NoError(e, loop.Advance(5*time.Second))
				assert.Equal(e, 5*time.Second, loop.Now().Sub(start))
				e.RequireNotes("2s", "4s")
				require.NoError(e, loop.Advance(time.Second))
				e.RequireNotes("2s", "4s", "6s")
				assert.ErrorContains(e, loop.Advance(-1), "backwards")
			})
		})
	}
}

func TestAdvanceCannotMoveTheRealClock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		job := loop.Go((*sched.Task).Yield)
		assert.ErrorContains(e, loop.Advance(ms), "WithVirtualTime")
		assert.NoError(e, loop.Advance(0))
		assert.Equal(e, sched.Completed, job.Status())
	})
}
