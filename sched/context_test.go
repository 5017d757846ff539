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

type key string

func TestValuesComeFromOptionsAncestorsAndRun(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ctx := context.WithValue(context.WithValue(e.Context(), key("a"), "run"), key("b"), "run")
		require.NoError(e, e.Loop().Run(ctx, func(t *sched.Task) error {
			return t.Scope(func(t *sched.Task) error {
				return t.Go(func(t *sched.Task) error {
					_ = t.Yield()
					e.Note("%v %v %v %v", t.Value(key("a")), t.Value(key("b")), t.Value(key("c")), t.Value("label"))
					return nil
				}, sched.Value(key("c"), "own"), sched.Label("label", "x")).Detach().Wait(t)
			}, sched.Value(key("b"), "scope"), sched.Value(key("c"), "scope"))
		}))
		e.RequireNotes("run scope own <nil>")
	})
}

func TestDerivedContextsEndInTheSameStepWithNoGoroutine(t *testing.T) {
	endings := []struct{ cause, err error }{
		{looptest.ErrOther, context.Canceled},
		{context.DeadlineExceeded, context.DeadlineExceeded},
		{sched.ErrFinished, context.Canceled},
	}
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for _, want := range endings {
			var derived context.Context
			check := func(ctx context.Context) {
				assert.Equal(e, want.err, ctx.Err())
				assert.Equal(e, want.cause, context.Cause(ctx))
				<-ctx.Done() //batonvet:ignore it has ended
			}
			var scope *sched.Task
			assert.NoError(e, t.Scope(func(t *sched.Task) error {
				before := runtime.NumGoroutine()
				for range 100 {
					ctx, cancel := context.WithCancel(context.WithValue(t, key("k"), 1))
					e.Cleanup(cancel)
					derived = ctx
				}
				assert.Less(e, runtime.NumGoroutine(), before+100)
				assert.NoError(e, derived.Err())
				assert.NoError(e, context.Cause(t))
				if scope = t; !errors.Is(want.cause, sched.ErrFinished) {
					t.Cancel(want.cause)
					check(derived)
				}
				return nil
			}))
			check(derived)
			check(scope)
			late, cancel := context.WithCancel(scope)
			check(late)
			cancel()
		}
		return nil
	})
}

func TestContextMethodsAreSafeFromAnyGoroutine(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var watchers sync.WaitGroup
		require.NoError(e, e.Real(func(t *sched.Task) error {
			for range 200 {
				h := t.Go(looptest.Hang, sched.Deadline(t.Now().Add(time.Hour)))
				ctx := h.Task()
				watchers.Go(func() {
					_, ok := ctx.Deadline()
					assert.True(e, ok)
					assert.Nil(e, ctx.Value(key("none")))
					assert.NotEmpty(e, fmt.Sprint(context.WithoutCancel(ctx)))
					<-ctx.Done()
					assert.Equal(e, looptest.ErrOther, context.Cause(ctx))
				})
				h.Detach().Cancel(looptest.ErrOther)
				assert.NoError(e, t.Yield())
			}
			return nil
		}))
		watchers.Wait()
	})
}

func TestDeadlineIsReportedOnlyOnTheRealClock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		at := time.Now().Add(time.Hour).Round(0)
		report := func(t *sched.Task) error {
			got, ok := t.Deadline()
			e.Note("%v", ok && got.Equal(at))
			return nil
		}
		main := func(t *sched.Task) error {
			return t.Scope(func(t *sched.Task) error {
				t.Go(report, sched.Deadline(at.Add(time.Hour)))
				t.Go(report, sched.Shielded())
				return nil
			}, sched.Deadline(at))
		}
		require.NoError(e, e.Real(main, sched.WithClock(clock.New())))
		require.NoError(e, e.Real(main, sched.WithClock(clock.NewMock())))
		require.NoError(e, e.Simulate(main))
		ctx, cancel := context.WithDeadline(e.Context(), at)
		defer cancel()
		require.NoError(e, e.Loop().Run(ctx, report))
		e.RequireNotes("true", "false", "false", "false", "false", "false", "true")
	})
}

func TestRunsContextCancelsItsTaskBeforeVirtualTimeMoves(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithVirtualTime())
		ctx, cancel := context.WithCancelCause(e.Context())
		err := l.Run(ctx, func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error {
				_ = t.Sleep(ms)
				e.Note("%v", context.Cause(t))
				return nil
			}, sched.Shielded())
			cancel(looptest.ErrOther)
			defer func() { e.Note("%v", looptest.Elapsed(t)) }()
			return t.Sleep(time.Hour)
		})
		assert.ErrorIs(e, err, looptest.ErrOther)
		assert.NoError(e, l.Run(ctx, func(t *sched.Task) error { e.Note("%v", t.Err()); return nil }))
		e.RequireNotes("0s", "<nil>", "context canceled")
	})
}

func TestRunsContextWakesAnIdleLoopAndKeepsItsError(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ctx, cancel := context.WithTimeoutCause(e.Context(), ms, looptest.ErrOther)
		defer cancel()
		assert.ErrorIs(e, e.Loop().Run(ctx, func(t *sched.Task) error {
			derived, stop := context.WithCancel(t)
			defer stop()
			_ = looptest.Hang(t)
			assert.Equal(e, context.DeadlineExceeded, derived.Err())
			assert.Equal(e, looptest.ErrOther, context.Cause(derived))
			return t.Err()
		}), looptest.ErrOther)
	})
}
