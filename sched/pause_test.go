package sched_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestAPausedSubtreeRunsNothingWhileTimeGoesOn(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var event primitives.Event
		job := t.Go(func(t *sched.Task) error {
			t.Go(e.NoteAfter(ms, "slept"), sched.Shielded())
			t.Go(func(t *sched.Task) error { defer e.Note("expired"); return looptest.Hang(t) }, sched.Deadline(looptest.Epoch.Add(2*ms)), sched.Captured()).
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
		e.RequireNotes()
		assert.Contains(e, job.Task().State().String(), "is ready to go on from Event.Wait")
		assert.True(e, job.Task().State().Paused)
		outer()
		require.NoError(e, job.Wait(t))
		e.RequireNotes("yielded", "granted", "slept", "expired")
		return nil
	})
}

func TestARunningOrNewTaskIsPausedAtItsNextCheckpoint(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		step := func(t *sched.Task) error {
			e.Note("before")
			defer func() { e.Note("after %v", looptest.Elapsed(t)) }()
			return t.Checkpoint("Step")
		}
		return t.Go(func(t *sched.Task) error {
			t.Loop().AfterFunc(time.Hour, t.Pause())
			t.Go(step)
			defer func() { e.RequireNotes("before", "before", "after 1h0m0s", "after 1h0m0s") }()
			return step(t)
		}).Wait(t)
	})
}

func TestAPauseEndsWithCancellationAndDoesNotFollowADetachedTask(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		job := t.Go(looptest.Hang)
		child := job.Task().Go(e.NoteAfter(ms, "free"))
		job.Task().Pause()
		require.NoError(e, t.Sleep(time.Hour))
		require.NoError(e, child.Detach().Wait(t))
		e.RequireNotes("free")
		job.Cancel(nil)
		job.Task().Pause()
		return job.Close(t)
	})
}

func TestAPauseThatNobodyEndsIsADeadlock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(t *sched.Task) error { t.Pause(); return t.Sleep(ms) })
		assert.ErrorIs(e, err, sched.ErrDeadlock)
		assert.ErrorContains(e, err, "paused")
	})
}

func TestResumingWakesAHost(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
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
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		l := t.Loop()
		l.AfterFunc(0, func() { e.Note("%v", l.Running() == nil) })
		require.NoError(e, t.Scope(func(scope *sched.Task) error { assert.Same(e, scope, l.Running()); return scope.Sleep(ms) }))
		offloaded, err := sched.Offload(t, func(context.Context) (*sched.Task, error) { return l.Running(), nil })
		assert.Nil(e, offloaded)
		assert.Same(e, t, l.Running())
		e.RequireNotes("true")
		return err
	})
}

func TestFailuresShowsWhatATaskHoldsAndDeliversNothing(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		job := t.Go(func(t *sched.Task) error {
			assert.Empty(e, t.Failures())
			t.Defer(looptest.ReturnAfter(time.Hour, nil))
			t.Go(looptest.ReturnAfter(0, looptest.ErrOther))
			return looptest.ErrBoom
		})
		failures := job.Task().Failures()
		require.Len(e, failures, 2)
		assert.Equal(e, looptest.ErrBoom, failures[0])
		assert.True(e, looptest.IsChildError(failures[1]))
		assert.ErrorIs(e, job.Wait(t), looptest.ErrOther)
		assert.Empty(e, job.Task().Failures())
		return nil
	})
}
