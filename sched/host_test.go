package sched_test

import (
	"context"
	"errors"
	"runtime"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/coro"
	. "github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func signalled(l *sched.Loop) bool {
	select {
	case <-l.Wake():
		return true
	default:
		return false
	}
}

// pump drives l as a host would, until done says so.
func pump(l *sched.Loop, done func() bool) {
	for !done() {
		<-l.Wake()
		l.Poll(ms)
	}
}

func completed(h *sched.Job) func() bool {
	return func() bool { return h.Status() == sched.Completed }
}

func TestWakeIsSignalledExactlyWhenPollHasWork(t *testing.T) {
	Each(t, func(e *Env) {
		l := e.Loop()
		h := l.Go(Hang)
		causes := map[string]func(){
			"post":     func() { require.NoError(e, l.Post(func() {})) },
			"yield":    func() { l.Go((*sched.Task).Yield) },
			"cancel":   func() { l.Go(Hang).Cancel(nil) },
			"timer":    func() { l.AfterFunc(0, func() {}) },
			"callback": func() { l.Go(After(0, nil)).OnDone(func(struct{}, error) {}) },
		}
		for name, cause := range causes {
			assert.False(e, signalled(l), name)
			cause()
			assert.True(e, signalled(l), name)
			cause()
			assert.False(e, l.Poll(sched.Forever), name)
		}
		require.NoError(e, l.Close())
		_, open := <-l.Wake()
		assert.False(e, open)
		assert.True(e, h.Canceled())
	})
}

func TestAHostIsWokenForTimersOnTheRealClock(t *testing.T) {
	Each(t, func(e *Env) {
		l := e.Loop()
		l.AfterFunc(time.Hour, func() { e.Note("late") })
		start := time.Now()
		pump(l, completed(l.Go(func(t *sched.Task) error { return errors.Join(t.Sleep(ms), t.Sleep(ms)) })))
		assert.GreaterOrEqual(e, time.Since(start), 2*ms)
		e.Noted()
	})
}

func TestPollStopsAtItsBudgetAndAsksForMore(t *testing.T) {
	Each(t, func(e *Env) {
		l, steps := e.Loop(), 0
		for range 3 {
			l.Go(func(t *sched.Task) error {
				for ; t.Yield() == nil; steps++ {
					time.Sleep(10 * time.Microsecond) //batonvet:ignore real time must pass
				}
				return nil
			})
		}
		assert.True(e, l.Poll(0))
		assert.Equal(e, 3, steps, "a budget of zero is one pass")
		assert.True(e, l.Poll(time.Microsecond))
		assert.Equal(e, 4, steps)
		assert.True(e, signalled(l))
	})
}

func TestPostsRunInOrderAndAcceptedOnesSurviveClose(t *testing.T) {
	Each(t, func(e *Env) {
		l := e.Loop()
		var want []string
		for i := range 3000 {
			want = append(want, strconv.Itoa(i))
			require.NoError(e, l.Post(func() { l.Go(e.Noting(0, strconv.Itoa(i))) }))
		}
		require.NoError(e, l.Close())
		e.Noted(want...)
		assert.ErrorIs(e, l.Post(func() {}), sched.ErrClosed)
	})
}

func TestCallRunsATaskForAnotherGoroutine(t *testing.T) {
	Each(t, func(e *Env) {
		l := e.Loop(sched.WithErrorHandler(func(error) { e.Note("handler") }))
		ctx, cancel := context.WithCancelCause(context.WithValue(e.Context(), key("k"), ErrBoom))
		var calls sync.WaitGroup
		calls.Go(func() {
			assert.Same(e, ErrBoom, l.Call(ctx, func(t *sched.Task) error { return t.Value(key("k")).(error) }))
			assert.ErrorIs(e, l.Call(ctx, func(t *sched.Task) error {
				t.Defer(e.Noting(ms, "unwound"))
				cancel(ErrOther)
				return Hang(t)
			}), ErrOther)
			assert.NoError(e, l.Post(func() { e.Note("returned") }))
		})
		pump(l, func() bool { return len(e.Notes) == 2 })
		calls.Wait()
		e.Noted("unwound", "returned")
	})
}

func TestACallThatHasNotStartedIsWithdrawn(t *testing.T) {
	Each(t, func(e *Env) {
		l := e.Loop()
		ctx, cancel := context.WithTimeout(e.Context(), ms)
		defer cancel()
		assert.ErrorIs(e, l.Call(ctx, e.Noting(0, "ran")), context.DeadlineExceeded)
		require.NoError(e, l.Close())
		e.Noted()
		assert.ErrorIs(e, l.Call(e.Context(), Hang), sched.ErrClosed)
	})
}

func TestALoopRunsOnALockedThread(t *testing.T) {
	Each(t, func(e *Env) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		assert.ErrorIs(e, e.Simulate(func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error { _ = t.Sleep(ms); runtime.Goexit(); return nil })
			return Hang(t)
		}), sched.ErrGoexit)
	})
}

func TestLoopsShareALentPool(t *testing.T) {
	Each(t, func(e *Env) {
		pool := coro.NewPool(e.Engine, 4)
		defer pool.Close()
		for range 2 {
			require.NoError(e, e.Simulate(func(*sched.Task) error { e.Note("%s", goroutineID()); return nil }, sched.WithPool(pool)))
		}
		assert.Equal(e, e.Notes[0], e.Notes[1])
	})
}
