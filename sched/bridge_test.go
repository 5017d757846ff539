package sched_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

type resumeFunc = func(int, error) bool

func TestTheFirstResumeWinsWithNoStackGrowth(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		depths := map[int]bool{}
		for i := range 1000 {
			v, err := sched.Await(t, func(resume resumeFunc) io.Closer {
				depths[runtime.Callers(0, make([]uintptr, 100))] = true
				assert.True(e, resume(i, nil))
				assert.False(e, resume(-1, looptest.ErrBoom))
				return nil
			})
			assert.NoError(e, err)
			assert.Equal(e, i, v)
		}
		assert.Len(e, depths, 1)
		return nil
	})
}

func TestResumeWorksFromAnotherGoroutinePastThePostLimit(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Same(e, looptest.ErrBoom, e.Real(func(t *sched.Task) error {
			assert.NoError(e, t.Loop().Post(func() {}))
			_, err := sched.Await(t, func(resume resumeFunc) io.Closer {
				go resume(0, looptest.ErrBoom)
				return nil
			})
			return err
		}, sched.WithMaxPosts(1)))
	})
}

func TestAwaitClosesItsCloserHoweverTheWaitEnds(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var resume resumeFunc
		wait := func(t *sched.Task) error {
			_, err := sched.Await(t, func(r resumeFunc) io.Closer {
				resume = r
				return sched.CloserFunc(func() { e.Note("closed") })
			})
			e.Note("%v", err)
			return nil
		}
		h := t.Go(wait)
		assert.True(e, resume(0, nil))
		assert.NoError(e, h.Wait(t))
		h = t.Go(wait)
		h.Cancel(nil)
		assert.False(e, resume(0, nil), "a late resume must keep its value")
		assert.NoError(e, h.Wait(t))
		e.RequireNotes("closed", "<nil>", "closed", "task canceled")
		return nil
	})
}

func TestAnAwaitsCloseErrorIsJoinedIntoTheTasksResult(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Same(e, looptest.ErrBoom, e.Simulate(func(t *sched.Task) error {
			v, err := sched.Await(t, func(resume resumeFunc) io.Closer {
				resume(7, nil)
				return asyncCloser{func(done func(error)) { t.Loop().AfterFunc(ms, func() { done(looptest.ErrBoom) }) }}
			})
			assert.Equal(e, 7, v)
			assert.NoError(e, err)
			assert.Equal(e, ms, looptest.Elapsed(t))
			return nil
		}))
	})
}

func TestResumeLosesToAPanicOrCancellationInsideStart(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for _, upset := range []func(*sched.Task){func(*sched.Task) { panic("boom") }, func(t *sched.Task) { t.Cancel(nil) }} {
			var resume resumeFunc
			assert.Error(e, t.Scope(func(t *sched.Task) error {
				_, err := sched.Await(t, func(r resumeFunc) io.Closer { resume = r; upset(t); return nil })
				return err
			}))
			assert.False(e, resume(0, nil))
		}
		return nil
	})
}

func TestOffloadLetsOtherTasksRunAndItsContextLastsForTheCall(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(t *sched.Task) error {
			ch := make(chan int)
			t.Go(func(t *sched.Task) error { defer close(ch); return t.Sleep(ms) })
			ctx, err := sched.Offload(t, func(ctx context.Context) (context.Context, error) { <-ch; return ctx, ctx.Err() })
			assert.Error(e, ctx.Err())
			assert.NoError(e, t.Err())
			return err
		}))
	})
}

func TestAnInterruptedOffloadReturnsOnlyWhenItsFunctionHas(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(t *sched.Task) error {
			for _, result := range []error{context.Canceled, nil, looptest.ErrOther} {
				returned := false
				t.Go(func(t *sched.Task) error { _ = t.Yield(); return looptest.ErrBoom })
				_, err := sched.Offload(t, func(ctx context.Context) (int, error) {
					<-ctx.Done()
					runtime.Gosched()
					returned = true
					return 0, result
				})
				assert.True(e, returned)
				if !errors.Is(result, context.Canceled) {
					assert.Equal(e, result, err)
					err = t.Yield()
				}
				assert.True(e, looptest.IsChildError(err))
			}
			return t.Yield()
		}))
	})
}

func TestOffloadTurnsAPanicOrGoexitIntoAnError(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		main := func(t *sched.Task) error {
			_, err := sched.Offload(t, func(context.Context) (int, error) { panic("boom") })
			assert.ErrorAs(e, err, new(*sched.PanicError))
			_, err = sched.Offload(t, func(context.Context) (int, error) { runtime.Goexit(); return 0, nil })
			assert.ErrorIs(e, err, sched.ErrGoexit)
			return nil
		}
		assert.NoError(e, e.Real(main))
		assert.NoError(e, e.Simulate(main))
	})
}

func TestInVirtualTimeOffloadRunsBeforeAnythingElse(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		t.Go(func(t *sched.Task) error { _ = t.Yield(); e.Note("other"); return t.Sleep(time.Second) })
		_, err := sched.Offload(t, func(context.Context) (int, error) {
			time.Sleep(ms)
			e.Note("offloaded")
			return 0, nil
		})
		e.RequireNotes("offloaded")
		assert.Zero(e, looptest.Elapsed(t))
		return err
	})
}
