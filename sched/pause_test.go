package sched_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestAPausedSubtreeRunsNothingWhileTimeGoesOn(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		var event primitives.Event
		job := t.Go(func(t *sched.Task) error {
			t.Go(e.Noting(ms, "slept"), sched.Shielded())
			t.Go(func(t *sched.Task) error { defer e.Note("expired"); return Hang(t) }, sched.Deadline(Epoch.Add(2*ms)), sched.Captured()).
				OnDone(func(struct{}, error) {})
			t.Go(func(t *sched.Task) error { defer e.Note("yielded"); return t.Yield() })
			defer e.Note("granted")
			return event.Wait(t)
		})
		outer, inner := job.Task().Pause(), job.Task().Pause()
		event.Set()
		inner()
		inner()
		require.NoError(e, t.Sleep(time.Hour))
		e.Noted()
		assert.Contains(e, job.Task().State().String(), "is ready to go on from Event.Wait")
		assert.True(e, job.Task().State().Paused)
		outer()
		require.NoError(e, job.Wait(t))
		e.Noted("yielded", "granted", "slept", "expired")
		return nil
	})
}

func TestARunningOrNewTaskIsPausedAtItsNextCheckpoint(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		step := func(t *sched.Task) error {
			e.Note("before")
			defer func() { e.Note("after %v", Elapsed(t)) }()
			return t.Checkpoint("Step")
		}
		return t.Go(func(t *sched.Task) error {
			t.Loop().AfterFunc(time.Hour, t.Pause())
			t.Go(step)
			defer func() { e.Noted("before", "before", "after 1h0m0s", "after 1h0m0s") }()
			return step(t)
		}).Wait(t)
	})
}

func TestAPauseEndsWithCancellationAndDoesNotFollowADetachedTask(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		job := t.Go(Hang)
		child := job.Task().Go(e.Noting(ms, "free"))
		job.Task().Pause()
		require.NoError(e, t.Sleep(time.Hour))
		require.NoError(e, child.Detach().Wait(t))
		e.Noted("free")
		job.Cancel(nil)
		job.Task().Pause()
		return job.Close(t)
	})
}

func TestAPauseThatNobodyEndsIsADeadlock(t *testing.T) {
	Each(t, func(e *Env) {
		err := e.Simulate(func(t *sched.Task) error { t.Pause(); return t.Sleep(ms) })
		assert.ErrorIs(e, err, sched.ErrDeadlock)
		assert.ErrorContains(e, err, "paused")
	})
}

func TestResumingWakesAHost(t *testing.T) {
	Each(t, func(e *Env) {
		l := e.Loop()
		job := l.Go((*sched.Task).Yield)
		resume := job.Task().Pause()
		assert.False(e, l.Poll(time.Second))
		select {
		case <-l.Wake():
		default:
		}
		resume()
		assert.Len(e, l.Wake(), 1)
		l.Poll(time.Second)
		assert.Equal(e, sched.Completed, job.Status())
	})
}

func TestRunningIsTheTaskThatMaySuspend(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		l := t.Loop()
		l.AfterFunc(0, func() { e.Note("%v", l.Running() == nil) })
		require.NoError(e, t.Scope(func(scope *sched.Task) error { assert.Same(e, scope, l.Running()); return scope.Sleep(ms) }))
		offloaded, err := sched.Offload(t, func(context.Context) (*sched.Task, error) { return l.Running(), nil })
		assert.Nil(e, offloaded)
		assert.Same(e, t, l.Running())
		e.Noted("true")
		return err
	})
}

func TestFailuresShowsWhatATaskHoldsAndDeliversNothing(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		job := t.Go(func(t *sched.Task) error {
			assert.Empty(e, t.Failures())
			t.Defer(After(time.Hour, nil))
			t.Go(After(0, ErrOther))
			return ErrBoom
		})
		failures := job.Task().Failures()
		require.Len(e, failures, 2)
		assert.Equal(e, ErrBoom, failures[0])
		assert.True(e, IsChildError(failures[1]))
		assert.ErrorIs(e, job.Wait(t), ErrOther)
		assert.Empty(e, job.Task().Failures())
		return nil
	})
}
