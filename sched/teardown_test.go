package sched_test

import (
	"context"
	"errors"
	"io"
	"regexp"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func awaitForever(t *sched.Task) error {
	_, err := sched.Await(t, func(resumeFunc) io.Closer { return nil })
	return err
}

func TestADeadlockIsExplainedAndUnwound(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var a, b, c primitives.Mutex
		var top string
		cross := func(first, second *primitives.Mutex) func(*sched.Task) error {
			return func(t *sched.Task) error {
				t.Defer(e.NoteAfter(ms, "cleanup"))
				top = looptest.Here(1)
				return first.With(t, func() error { _ = t.Yield(); return second.Lock(t) })
			}
		}
		line := looptest.Here(6)
		err := e.Loop(sched.WithVirtualTime()).Run(e.Context(), func(t *sched.Task) error {
			return t.Scope(func(t *sched.Task) error {
				t.Go(cross(&a, &b), sched.Name("ab"), sched.Label("k", "v"))
				ba := t.Go(cross(&b, &a), sched.Name("ba"))
				t.Go(func(t *sched.Task) error { return t.Scope(c.Lock) }, sched.Name("gone"))
				t.Go(func(t *sched.Task) error { return errors.Join(c.Lock(t), ba.Wait(t)) }, sched.Name("late"))
				return t.Go(func(t *sched.Task) error { return ba.Wait(t) }, sched.Name("fan")).Wait(t)
			}, sched.Name("main"))
		})
		require.ErrorIs(e, err, sched.ErrDeadlock)
		assert.NotErrorIs(e, err, context.Canceled)
		text := regexp.MustCompile(`sched_test[^ /]*/`).ReplaceAllString(err.Error(), "")
		assert.Contains(e, text, "main/ab #3 [k=v] waits in Mutex.Lock at "+top+", held by main/ba #4\n")
		assert.Contains(e, text, "main/ba #4 waits in Mutex.Lock at "+top+", held by main/ab #3\n")
		assert.Contains(e, text, "main/late #7 waits in Mutex.Lock at "+line+", held by main/gone #5, which has already ended")
		assert.Regexp(e, `main/fan #8 waits in Handle.Wait at \S+teardown_test.go:\d+, for main/ba #4`, text)
		e.RequireNotes("cleanup", "cleanup")
	})
}

func TestADeadlockIsReportedWhateverTheTasksMakeOfIt(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.ErrorIs(e, e.Simulate(looptest.SlowCleanup(ms, nil)), sched.ErrDeadlock)
		assert.ErrorIs(e, e.Simulate(awaitForever), sched.ErrDeadlock)
		err := e.Simulate(looptest.SlowCleanup(ms, looptest.ErrBoom))
		assert.ErrorIs(e, err, sched.ErrDeadlock)
		assert.ErrorIs(e, err, looptest.ErrBoom)
		err = e.Simulate(func(t *sched.Task) error {
			t.Go(awaitForever).Detach()
			t.Defer(looptest.Hang)
			for range 150 {
				t.Go(looptest.Hang, sched.Shielded())
			}
			return nil
		})
		assert.ErrorContains(e, err, "and 51 more")
		assert.ErrorContains(e, err, "waits for its children")
	})
}

func TestCloseBreaksShieldsOnlyWhenNothingElseCanProgress(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop()
		l.Go(func(t *sched.Task) error {
			t.Defer(looptest.Hang)
			e.Note("%v", looptest.Hang(t))
			return nil
		}, sched.Shielded())
		l.Go(func(t *sched.Task) error {
			assert.NoError(e, t.Sleep(ms))
			_, err := sched.Await(t, func(resume resumeFunc) io.Closer {
				time.AfterFunc(ms, func() { resume(0, nil) })
				return nil
			})
			assert.NoError(e, err)
			_, err = sched.Offload(t, func(ctx context.Context) (int, error) { time.Sleep(ms); return 0, ctx.Err() })
			release := l.Hold()
			time.AfterFunc(ms, func() { assert.NoError(e, l.Post(func() { e.Note("released") })); release() })
			return err
		}, sched.Shielded())
		require.NoError(e, l.Close())
		e.RequireNotes("released", "task canceled: sched: the loop is closed")
	})
}

func TestShutdownReturnsWhenItsContextEndsAndNamesWhatIsLeft(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for _, spin := range []bool{false, true} {
			l, stop := e.Loop(), false
			l.Go(looptest.Hang, sched.Name("obedient"))
			l.Go(func(t *sched.Task) error {
				for spin && !stop {
					_ = t.Yield()
				}
				return t.Scope(looptest.Hang, sched.Shielded())
			}, sched.Name("stubborn"))
			ctx, cancel := context.WithTimeout(e.Context(), 5*ms)
			err := l.Shutdown(ctx)
			cancel()
			assert.ErrorIs(e, err, context.DeadlineExceeded)
			assert.ErrorContains(e, err, "stubborn")
			assert.NotContains(e, err.Error(), "obedient")
			assert.ErrorIs(e, l.Run(e.Context(), looptest.Hang), sched.ErrClosed)
			stop = true
		}
	})
}

func TestTeardownRunsOneTaskAtATimeAndLeavesNoGoroutine(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		defer goleak.VerifyNone(e, goleak.IgnoreCurrent())
		l, unwound := e.Loop(sched.WithVirtualTime()), 0
		for range 1000 {
			l.Go(func(t *sched.Task) error {
				defer func() { unwound++ }() // the race detector watches this
				return looptest.SlowCleanup(time.Second, nil)(t)
			})
		}
		require.NoError(e, l.Close())
		assert.Equal(e, 1000, unwound)
	})
}

func TestRootsCleanupsRunLastAndAClosedLoopIsInert(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithVirtualTime())
		l.Root().Defer(func(t *sched.Task) error { return errors.Join(e.NoteAfter(ms, "root")(t), looptest.ErrBoom) })
		l.Go(e.NoteAfter(time.Hour, "task"), sched.Shielded())
		assert.ErrorIs(e, l.Close(), looptest.ErrBoom)
		e.RequireNotes("task", "root")

		assert.NoError(e, l.Close())
		assert.False(e, l.Poll(0))
		assert.ErrorIs(e, l.Advance(0), sched.ErrClosed)
		assert.ErrorIs(e, l.Run(e.Context(), looptest.Hang), sched.ErrClosed)
		assert.False(e, l.AfterFunc(0, func() {}).Stop())
		_, err := l.Go(looptest.Hang).Result()
		assert.ErrorIs(e, err, sched.ErrFinished)
		assert.ErrorIs(e, err, sched.ErrClosed)
		l.Hold()()
	})
}

func TestGoexitInACallbackStillClosesTheLoop(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var driver sync.WaitGroup
		driver.Go(func() {
			_ = e.Simulate(func(t *sched.Task) error {
				t.Defer(e.NoteAfter(ms, "cleanup"))
				t.Loop().AfterFunc(ms, runtime.Goexit)
				return looptest.Hang(t)
			})
		})
		driver.Wait()
		e.RequireNotes("cleanup")
	})
}

func TestUnwindingADeadlockWaitsForACallbackUntilRunsContextEnds(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for _, answered := range []bool{true, false} {
			ctx, giveUp := context.WithCancel(e.Context())
			err := e.Loop(sched.WithVirtualTime()).Run(ctx, func(t *sched.Task) error {
				t.Own(asyncCloser{func(done func(error)) {
					if answered {
						time.AfterFunc(ms, func() { done(looptest.ErrBoom) })
					} else {
						time.AfterFunc(ms, giveUp)
					}
				}})
				return looptest.Hang(t)
			})
			giveUp()
			assert.ErrorIs(e, err, sched.ErrDeadlock)
			assert.Equal(e, answered, errors.Is(err, looptest.ErrBoom))
		}
	})
}
