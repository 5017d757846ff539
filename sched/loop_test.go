package sched_test

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// The cases share one loop, so each also checks that the previous Poll left no signal behind.
func TestWakeIsSignaledExactlyWhenPollHasWork(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		job := loop.Go(looptest.Hang)
		for _, tc := range []struct {
			name    string
			addWork func(t *testing.T)
		}{
			{"post", func(t *testing.T) { require.NoError(t, loop.Post(func() {})) }},
			{"yield", func(*testing.T) { loop.Go((*sched.Task).Yield) }},
			{"cancel", func(*testing.T) { loop.Go(looptest.Hang).Cancel(nil) }},
			{"timer", func(*testing.T) { loop.AfterFunc(0, func() {}) }},
			{"callback", func(*testing.T) { loop.Go(looptest.ReturnAfter(0, nil)).OnDone(func(struct{}, error) {}) }},
		} {
			e.Run(tc.name, func(t *testing.T) {
				assert.False(t, takeWakeSignal(loop))
				tc.addWork(t)
				assert.True(t, takeWakeSignal(loop))
				tc.addWork(t)
				assert.False(t, loop.Poll(sched.Forever))
			})
		}
		require.NoError(e, loop.Close())
		_, open := <-loop.Wake()
		assert.False(e, open)
		assert.True(e, job.Canceled())
	})
}

func TestWakeIsSignaledForTimersOnTheRealClock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		loop.AfterFunc(time.Hour, func() { e.Note("late") })
		start := time.Now()
		job := loop.Go(func(task *sched.Task) error { return errors.Join(task.Sleep(ms), task.Sleep(ms)) })
		pollUntilCompleted(loop, job)
		assert.GreaterOrEqual(e, time.Since(start), 2*ms)
		e.RequireNotes()
	})
}

func TestPollStopsAtItsBudgetAndAsksForMore(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		steps := 0
		for range 3 {
			loop.Go(func(task *sched.Task) error {
				for {
					if err := task.Yield(); err != nil {
						return nil
					}
					blockLoop(10 * time.Microsecond)
					steps++
				}
			})
		}
		assert.True(e, loop.Poll(0))
		assert.Equal(e, 3, steps, "a budget of zero is one pass")
		assert.True(e, loop.Poll(time.Microsecond))
		assert.Equal(e, 4, steps)
		assert.True(e, takeWakeSignal(loop))
	})
}

func TestLoopOnALockedThreadSurvivesAGoexit(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := e.Simulate(func(task *sched.Task) error {
			task.Go(func(task *sched.Task) error {
				_ = task.Sleep(ms)
				runtime.Goexit()
				return nil
			})
			return looptest.Hang(task)
		})
		assert.ErrorIs(e, err, sched.ErrGoexit)
	})
}

func TestPoolLetsLoopsShareGoroutines(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		pool := coro.NewPool(e.Engine, 4)
		defer pool.Close()
		noteGoroutine := func(*sched.Task) error {
			e.Note("%s", goroutineID())
			return nil
		}
		for range 2 {
			require.NoError(e, e.Simulate(noteGoroutine, sched.WithPool(pool)))
		}
		assert.Equal(e, e.Notes[0], e.Notes[1])
	})
}

func TestRunningIsTheTaskThatMaySuspend(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		loop := task.Loop()
		loop.AfterFunc(0, func() { e.Note("%v", loop.Running() == nil) })
		require.NoError(e, task.Scope(func(scope *sched.Task) error {
			assert.Same(e, scope, loop.Running())
			return scope.Sleep(ms)
		}))
		offloaded, err := sched.Offload(task, func(context.Context) (*sched.Task, error) {
			return loop.Running(), nil
		})
		assert.Nil(e, offloaded)
		assert.Same(e, task, loop.Running())
		e.RequireNotes("true")
		return err
	})
}
