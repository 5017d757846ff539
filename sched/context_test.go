package sched_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestContextValuesComeFromOptionsAncestorsAndRun(t *testing.T) {
	const a, b, c = contextKey("a"), contextKey("b"), contextKey("c")
	looptest.EachEngine(t, func(e *looptest.Env) {
		noteValues := func(task *sched.Task) error {
			_ = task.Yield()
			e.Note("%v %v %v %v", task.Value(a), task.Value(b), task.Value(c), task.Value("label"))
			return nil
		}
		ctx := context.WithValue(e.Context(), a, "run")
		ctx = context.WithValue(ctx, b, "run")
		require.NoError(e, e.Loop().Run(ctx, func(task *sched.Task) error {
			return task.Scope(func(task *sched.Task) error {
				job := task.Go(noteValues, sched.Value(c, "own"), sched.Label("label", "x"))
				job.Detach()
				return job.Wait(task)
			}, sched.Value(b, "scope"), sched.Value(c, "scope"))
		}))
		e.RequireNotes("run scope own <nil>")
	})
}

func TestContextDerivedFromATaskEndsWithItAndNeedsNoGoroutine(t *testing.T) {
	for _, tc := range []struct {
		name       string
		cause, err error
	}{
		{"canceled", looptest.ErrOther, context.Canceled},
		{"expired", context.DeadlineExceeded, context.DeadlineExceeded},
		{"completed", sched.ErrFinished, context.Canceled},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				assertEnded := func(ctx context.Context) {
					assert.Equal(e, tc.err, ctx.Err())
					assert.Equal(e, tc.cause, context.Cause(ctx))
					<-ctx.Done() //batonvet:ignore the context has ended
				}
				var derived context.Context
				var scope *sched.Task
				assert.NoError(e, task.Scope(func(task *sched.Task) error {
					scope = task
					before := runtime.NumGoroutine()
					for range 100 {
						ctx, cancel := context.WithCancel(context.WithValue(task, contextKey("k"), 1))
						e.Cleanup(cancel)
						derived = ctx
					}
					assert.Less(e, runtime.NumGoroutine(), before+100)
					assert.NoError(e, derived.Err())
					assert.NoError(e, context.Cause(task))
					if !errors.Is(tc.cause, sched.ErrFinished) {
						task.Cancel(tc.cause)
						assertEnded(derived)
					}
					return nil
				}))
				assertEnded(derived)
				assertEnded(scope)
				late, cancel := context.WithCancel(scope)
				defer cancel()
				assertEnded(late)
				return nil
			})
		})
	}
}

func TestContextMethodsAreSafeFromAnyGoroutine(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var watchers sync.WaitGroup
		require.NoError(e, e.Real(func(task *sched.Task) error {
			for range 200 {
				job := task.Go(looptest.Hang, sched.Deadline(task.Now().Add(time.Hour)))
				ctx := job.Task()
				watchers.Go(func() {
					_, ok := ctx.Deadline()
					assert.True(e, ok)
					assert.Nil(e, ctx.Value(contextKey("none")))
					assert.NotEmpty(e, fmt.Sprint(context.WithoutCancel(ctx)))
					<-ctx.Done()
					assert.Equal(e, looptest.ErrOther, context.Cause(ctx))
				})
				job.Detach().Cancel(looptest.ErrOther)
				assert.NoError(e, task.Yield())
			}
			return nil
		}))
		watchers.Wait()
	})
}

func TestContextReportsADeadlineOnlyOnTheRealClock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		at := time.Now().Add(time.Hour).Round(0)
		report := func(task *sched.Task) error {
			got, ok := task.Deadline()
			e.Note("%v", ok && got.Equal(at))
			return nil
		}
		main := func(task *sched.Task) error {
			return task.Scope(func(task *sched.Task) error {
				task.Go(report, sched.Deadline(at.Add(time.Hour)))
				task.Go(report, sched.Shielded())
				return nil
			}, sched.Deadline(at))
		}
		require.NoError(e, e.Real(main, sched.WithClock(clock.New())))
		require.NoError(e, e.Real(main, sched.WithClock(clock.NewMock())))
		require.NoError(e, e.Simulate(main))
		ctx, cancel := context.WithDeadline(e.Context(), at)
		defer cancel()
		require.NoError(e, e.Loop().Run(ctx, report))
		e.RequireNotes(
			"true", "false", // the real clock
			"false", "false", // a mock clock
			"false", "false", // virtual time
			"true", // the deadline of Run's context
		)
	})
}

func TestContextOfRunCancelsItsTaskBeforeVirtualTimeMoves(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		ctx, cancel := context.WithCancelCause(e.Context())
		err := loop.Run(ctx, func(task *sched.Task) error {
			task.Go(func(task *sched.Task) error {
				_ = task.Sleep(ms)
				e.Note("%v", context.Cause(task))
				return nil
			}, sched.Shielded())
			cancel(looptest.ErrOther)
			defer func() { e.Note("%v", looptest.Elapsed(task)) }()
			return task.Sleep(time.Hour)
		})
		assert.ErrorIs(e, err, looptest.ErrOther)
		assert.NoError(e, loop.Run(ctx, func(task *sched.Task) error {
			e.Note("%v", task.Err())
			return nil
		}))
		e.RequireNotes("0s", "<nil>", "context canceled")
	})
}

func TestContextOfRunWakesAnIdleLoopAndKeepsItsError(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ctx, cancel := context.WithTimeoutCause(e.Context(), ms, looptest.ErrOther)
		defer cancel()
		err := e.Loop().Run(ctx, func(task *sched.Task) error {
			derived, stop := context.WithCancel(task)
			defer stop()
			_ = looptest.Hang(task)
			assert.Equal(e, context.DeadlineExceeded, derived.Err())
			assert.Equal(e, looptest.ErrOther, context.Cause(derived))
			return task.Err()
		})
		assert.ErrorIs(e, err, looptest.ErrOther)
	})
}

// The Err method of a mock's context takes no lock, so the loop must not call it while another
// goroutine may be moving the mock. Only the race detector can fail this test.
func TestContextOfAMockClockCausesNoDataRace(t *testing.T) {
	var mover sync.WaitGroup
	defer mover.Wait()
	endingSoon := func(e *looptest.Env, mock *clock.Mock) context.Context {
		mover.Wait() // A mock loses one of two moves that overlap.
		ctx, cancel := mock.WithTimeout(context.Background(), time.Second)
		e.Cleanup(cancel)
		mover.Go(func() {
			time.Sleep(2 * ms)
			mock.Add(time.Second)
		})
		return ctx
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		loop := e.Loop(sched.WithClock(mock))
		assert.ErrorIs(e, loop.Run(endingSoon(e, mock), looptest.Spin), context.DeadlineExceeded)

		ctx := endingSoon(e, mock)
		err := loop.Run(e.Context(), func(task *sched.Task) error {
			_, err := sched.Offload(task, func(context.Context) (_ int, err error) {
				for err == nil {
					err = loop.Call(ctx, (*sched.Task).Yield)
				}
				return 0, err
			})
			return err
		})
		assert.ErrorIs(e, err, context.DeadlineExceeded)

		shielded := loop.Go(looptest.Spin, sched.Shielded())
		assert.ErrorIs(e, loop.Shutdown(endingSoon(e, mock)), context.DeadlineExceeded)
		shielded.Cancel(nil)
	})
}
