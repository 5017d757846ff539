package sched_test

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestShutdownEndsWhileWorkKeepsArriving(t *testing.T) {
	type request = func(loop *sched.Loop, server *sched.Task, handler taskFunc)
	for _, tc := range []struct {
		name string
		send request
		most time.Duration // Each generation of tasks takes 100 ms.
	}{
		{"calls", func(loop *sched.Loop, _ *sched.Task, handler taskFunc) {
			_ = loop.Call(context.Background(), handler) //batonvet:ignore a client's goroutine calls this
		}, 100 * ms},
		{"posts that start top-level tasks", func(loop *sched.Loop, _ *sched.Task, handler taskFunc) {
			_ = loop.Post(func() { loop.Go(handler) })
		}, 510 * ms},
		{"posts that give a task children", func(loop *sched.Loop, server *sched.Task, handler taskFunc) {
			_ = loop.Post(func() { server.Go(handler) })
		}, 510 * ms},
		{"timers that start tasks", func(loop *sched.Loop, _ *sched.Task, handler taskFunc) {
			_ = loop.Post(func() { loop.AfterFunc(ms, func() { loop.Go(handler) }) })
		}, 510 * ms},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				loop := e.Loop()
				server := loop.Go(sched.Idle).Task()
				started, cleaned := 0, 0
				handler := func(task *sched.Task) error {
					started++
					task.Defer(func(task *sched.Task) error { defer func() { cleaned++ }(); return task.Sleep(100 * ms) })
					return task.Sleep(ms)
				}
				var clients sync.WaitGroup
				defer clients.Wait()
				clients.Go(func() {
					for range 500 {
						clients.Go(func() { tc.send(loop, server, handler) })
						time.Sleep(2 * ms)
					}
				})
				require.NoError(e, loop.Run(e.Context(), looptest.ReturnAfter(200*ms, nil)))
				began := time.Now()
				require.NoError(e, loop.Close())
				assert.LessOrEqual(e, time.Since(began), tc.most)
				assert.GreaterOrEqual(e, started, 100)
				assert.Equal(e, started, cleaned)
			})
		})
	}
}

func TestShutdownRefusesOnlyNewCalls(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		loop := e.Loop()
		accepted := make(chan error, 1)
		go func() { accepted <- loop.Call(e.Context(), e.NoteAfter(0, "accepted call")) }()
		synctest.Wait()
		loop.Go(sched.Idle).Task().Defer(func(task *sched.Task) error {
			var posted primitives.Event
			defer loop.Hold()()
			go func() {
				assert.ErrorIs(e, loop.Call(e.Context(), e.NoteAfter(0, "late call")), sched.ErrClosed)
				assert.NoError(e, loop.Post(func() { loop.Go(e.NoteAfter(0, "posted task")); posted.Set() }))
			}()
			return posted.Wait(task)
		})
		require.NoError(e, loop.Close())
		assert.NoError(e, <-accepted)
		e.RequireNotes("accepted call", "posted task")
	})
}

func TestShutdownRunsTheTasksOfAllPostsThatTheLastCleanupMakes(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		loop.Go(sched.Idle).Task().Defer(func(*sched.Task) error {
			for range 1000 {
				require.NoError(e, loop.Post(func() { loop.Go(e.NoteAfter(ms, "ran"), sched.Shielded()) }))
			}
			return nil
		})
		require.NoError(e, loop.Close())
		assert.Len(e, e.Notes, 1000)
	})
}

func TestShutdownServesALateTaskThatWaitsForPostedTasks(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		loop := e.Loop()
		late := func(task *sched.Task) error {
			for range 20 {
				var done primitives.Event
				require.NoError(e, loop.Post(func() { loop.Go(func(*sched.Task) error { done.Set(); return nil }) }))
				require.NoError(e, done.Wait(task))
			}
			e.Note("served")
			return nil
		}
		loop.Go(sched.Idle).Task().Defer(func(*sched.Task) error { return loop.Post(func() { loop.Go(late, sched.Shielded()) }) })
		require.NoError(e, loop.Close())
		e.RequireNotes("served")
	})
}

func TestShutdownRefusesTheFifthGenerationOfLateTasks(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		var jobs []*sched.Job
		var tick func()
		tick = func() {
			jobs = append(jobs, loop.Go(looptest.ReturnAfter(3*ms, nil), sched.Shielded()))
			loop.AfterFunc(2*ms, tick)
		}
		tick()
		require.NoError(e, loop.Close())
		for _, job := range jobs {
			_, err := job.Result()
			e.Note("%v", errors.Is(err, sched.ErrClosed))
		}
		e.RequireNotes(append(slices.Repeat([]string{"false"}, 9), "true")...)
	})
}

func TestShutdownFinishesAfterAGoexitInACallback(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		loop := e.Loop()
		loop.Go(sched.Idle).Task().Defer(e.NoteAfter(2*ms, "cleanup"))
		loop.AfterFunc(ms, runtime.Goexit)
		var driver sync.WaitGroup
		driver.Go(func() { _ = loop.Close() })
		driver.Wait()
		e.RequireNotes("cleanup")
		assert.ErrorIs(e, loop.Post(func() {}), sched.ErrClosed)
	})
}
