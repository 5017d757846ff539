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
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func signaled(l *sched.Loop) bool {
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
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop()
		h := l.Go(looptest.Hang)
		causes := map[string]func(){
			"post":     func() { require.NoError(e, l.Post(func() {})) },
			"yield":    func() { l.Go((*sched.Task).Yield) },
			"cancel":   func() { l.Go(looptest.Hang).Cancel(nil) },
			"timer":    func() { l.AfterFunc(0, func() {}) },
			"callback": func() { l.Go(looptest.ReturnAfter(0, nil)).OnDone(func(struct{}, error) {}) },
		}
		for name, cause := range causes {
			assert.False(e, signaled(l), name)
			cause()
			assert.True(e, signaled(l), name)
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
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop()
		l.AfterFunc(time.Hour, func() { e.Note("late") })
		start := time.Now()
		pump(l, completed(l.Go(func(t *sched.Task) error { return errors.Join(t.Sleep(ms), t.Sleep(ms)) })))
		assert.GreaterOrEqual(e, time.Since(start), 2*ms)
		e.RequireNotes()
	})
}

func TestPollStopsAtItsBudgetAndAsksForMore(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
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
		assert.True(e, signaled(l))
	})
}

func TestPostsRunInOrderAndAcceptedOnesSurviveClose(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop()
		var want []string
		for i := range 3000 {
			want = append(want, strconv.Itoa(i))
			require.NoError(e, l.Post(func() { l.Go(e.NoteAfter(0, strconv.Itoa(i))) }))
		}
		require.NoError(e, l.Close())
		e.RequireNotes(want...)
		assert.ErrorIs(e, l.Post(func() {}), sched.ErrClosed)
	})
}

func TestCallRunsATaskForAnotherGoroutine(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithErrorHandler(func(error) { e.Note("handler") }))
		ctx, cancel := context.WithCancelCause(context.WithValue(e.Context(), key("k"), looptest.ErrBoom))
		var calls sync.WaitGroup
		calls.Go(func() {
			assert.Same(e, looptest.ErrBoom, l.Call(ctx, func(t *sched.Task) error { return t.Value(key("k")).(error) }))
			assert.ErrorIs(e, l.Call(ctx, func(t *sched.Task) error {
				t.Defer(e.NoteAfter(ms, "unwound"))
				cancel(looptest.ErrOther)
				return looptest.Hang(t)
			}), looptest.ErrOther)
			assert.NoError(e, l.Post(func() { e.Note("returned") }))
		})
		pump(l, func() bool { return len(e.Notes) == 2 })
		calls.Wait()
		e.RequireNotes("unwound", "returned")
	})
}

func TestACallThatHasNotStartedIsWithdrawn(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop()
		ctx, cancel := context.WithTimeout(e.Context(), ms)
		defer cancel()
		assert.ErrorIs(e, l.Call(ctx, e.NoteAfter(0, "ran")), context.DeadlineExceeded)
		require.NoError(e, l.Close())
		e.RequireNotes()
		assert.ErrorIs(e, l.Call(e.Context(), looptest.Hang), sched.ErrClosed)
	})
}

func TestALoopRunsOnALockedThread(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		assert.ErrorIs(e, e.Simulate(func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error { _ = t.Sleep(ms); runtime.Goexit(); return nil })
			return looptest.Hang(t)
		}), sched.ErrGoexit)
	})
}

func TestLoopsShareALentPool(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		pool := coro.NewPool(e.Engine, 4)
		defer pool.Close()
		for range 2 {
			require.NoError(e, e.Simulate(func(*sched.Task) error { e.Note("%s", goroutineID()); return nil }, sched.WithPool(pool)))
		}
		assert.Equal(e, e.Notes[0], e.Notes[1])
	})
}
