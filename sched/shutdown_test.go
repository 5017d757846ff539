package sched_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestShutdownReturnsWhenItsContextEndsAndNamesTheRemainingTasks(t *testing.T) {
	for _, tc := range []struct {
		name  string
		spins bool
	}{
		{name: "a task that waits"},
		{name: "a task that spins", spins: true},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				loop := e.Loop()
				spinning := tc.spins
				defer func() { spinning = false }() // The task must end when the test closes the loop.
				loop.Go(looptest.Hang, sched.Name("quick-to-stop"))
				loop.Go(func(task *sched.Task) error {
					for spinning {
						_ = task.Yield()
					}
					return task.Scope(looptest.Hang, sched.Shielded())
				}, sched.Name("slow-to-stop"))

				ctx, cancel := context.WithTimeout(e.Context(), 5*ms)
				defer cancel()
				err := loop.Shutdown(ctx)
				assert.ErrorIs(e, err, context.DeadlineExceeded)
				assert.ErrorContains(e, err, "slow-to-stop")
				assert.NotContains(e, err.Error(), "quick-to-stop")
				assert.ErrorIs(e, loop.Run(e.Context(), looptest.Hang), sched.ErrClosed)
			})
		})
	}
}

func TestShutdownCancelsShieldedTasksOnlyWhenNothingElseCanProgress(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		loop.Go(func(task *sched.Task) error {
			task.Defer(looptest.Hang)
			e.Note("%v", looptest.Hang(task))
			return nil
		}, sched.Shielded())
		loop.Go(func(task *sched.Task) error {
			assert.NoError(e, task.Sleep(ms))
			_, err := sched.Await(task, func(resume resumeFunc) io.Closer {
				time.AfterFunc(ms, func() { resume(0, nil) })
				return nil
			})
			assert.NoError(e, err)
			_, err = sched.Offload(task, func(ctx context.Context) (int, error) {
				time.Sleep(ms)
				return 0, ctx.Err()
			})
			release := loop.Hold()
			time.AfterFunc(ms, func() {
				assert.NoError(e, loop.Post(func() { e.Note("released") }))
				release()
			})
			return err
		}, sched.Shielded())
		require.NoError(e, loop.Close())
		e.RequireNotes("released", "task canceled: sched: the loop is closed")
	})
}

func TestShutdownRunsOneTaskAtATimeAndLeavesNoGoroutine(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		defer goleak.VerifyNone(e, goleak.IgnoreCurrent())
		loop := e.Loop(sched.WithVirtualTime())
		unwound := 0
		for range 1000 {
			loop.Go(func(task *sched.Task) error {
				defer func() { unwound++ }() // The race detector would report two tasks at once.
				return looptest.SlowCleanup(time.Second, nil)(task)
			})
		}
		require.NoError(e, loop.Close())
		assert.Equal(e, 1000, unwound)
	})
}

func TestShutdownRunsRootsCleanupsLastAndLeavesTheLoopUnusable(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		loop.Root().Defer(func(task *sched.Task) error {
			err := e.NoteAfter(ms, "root")(task)
			return errors.Join(err, looptest.ErrBoom)
		})
		loop.Go(e.NoteAfter(time.Hour, "task"), sched.Shielded())
		assert.ErrorIs(e, loop.Close(), looptest.ErrBoom)
		e.RequireNotes("task", "root")

		assert.NoError(e, loop.Close())
		assert.False(e, loop.Poll(0))
		assert.ErrorIs(e, loop.Advance(0), sched.ErrClosed)
		assert.ErrorIs(e, loop.Run(e.Context(), looptest.Hang), sched.ErrClosed)
		assert.False(e, loop.AfterFunc(0, func() {}).Stop())
		_, err := loop.Go(looptest.Hang).Result()
		assert.ErrorIs(e, err, sched.ErrFinished)
		assert.ErrorIs(e, err, sched.ErrClosed)
		release := loop.Hold()
		release()
	})
}

func TestShutdownEndsWhileWorkKeepsArriving(t *testing.T) {
	type request = func(loop *sched.Loop, server *sched.Task, handler taskFunc)
	for _, tc := range []struct {
		name string
		send request
		// maxDuration limits how long Close may take. Each generation of handlers adds 100 ms.
		maxDuration time.Duration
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
					task.Defer(func(task *sched.Task) error {
						defer func() { cleaned++ }()
						return task.Sleep(100 * ms)
					})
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
				assert.LessOrEqual(e, time.Since(began), tc.maxDuration)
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
			release := loop.Hold()
			defer release()
			go func() {
				assert.ErrorIs(e, loop.Call(e.Context(), e.NoteAfter(0, "late call")), sched.ErrClosed)
				assert.NoError(e, loop.Post(func() {
					loop.Go(e.NoteAfter(0, "posted task"))
					posted.Set()
				}))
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
				require.NoError(e, loop.Post(func() {
					loop.Go(func(*sched.Task) error {
						done.Set()
						return nil
					})
				}))
				require.NoError(e, done.Wait(task))
			}
			e.Note("served")
			return nil
		}
		loop.Go(sched.Idle).Task().Defer(func(*sched.Task) error {
			return loop.Post(func() { loop.Go(late, sched.Shielded()) })
		})
		require.NoError(e, loop.Close())
		e.RequireNotes("served")
	})
}

// A timer starts a task every 2 ms, and each task lives for 3 ms, so the loop is never empty. After
// the first task, shutdown accepts four generations of two tasks each, and refuses the tenth task.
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
		var loopGoroutine sync.WaitGroup
		loopGoroutine.Go(func() { _ = loop.Close() })
		loopGoroutine.Wait()
		e.RequireNotes("cleanup")
		assert.ErrorIs(e, loop.Post(func() {}), sched.ErrClosed)
	})
}
