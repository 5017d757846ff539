package sched_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestHandleWaitByTheParentIsTheOnlyDeliveryOfAFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		failNow := looptest.ReturnAfter(0, looptest.ErrBoom)
		failLater := looptest.ReturnAfter(ms, looptest.ErrBoom)
		assert.Same(e, looptest.ErrBoom, task.Go(failNow).Wait(task), "after the failure")
		assert.Same(e, looptest.ErrBoom, task.Go(failLater).Wait(task), "before the failure")
		assert.Same(e, looptest.ErrBoom, task.Scope(task.Go(failLater).Wait), "from a scope")
		assert.Same(e, looptest.ErrBoom, task.Scope(task.Go(failNow).Wait, sched.Shielded()), "from a scope, after")
		assert.Same(e, looptest.ErrBoom, task.Scope(failLater), "a scope's own error")
		return task.Yield()
	})
}

func TestHandleReadByASiblingStillFailsTheParent(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		bad := task.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))
		task.Go(func(task *sched.Task) error {
			e.Note("%v", bad.Wait(task))
			_, err := bad.Result()
			e.Note("%v", err)
			return nil
		})
		assert.True(e, looptest.IsChildError(looptest.Hang(task)))
		e.RequireNotes("boom", "boom")
		return nil
	})
}

func TestHandleWaitGetsTheFailureInEveryOrder(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		underSupervisor := func(task *sched.Task) error {
			return task.Scope(func(task *sched.Task) error {
				e.Note("%v", task.Go(looptest.ReturnAfter(0, looptest.ErrBoom)).Wait(task))
				return nil
			}, sched.Supervise(func(error) { e.Note("supervisor") }))
		}
		assert.Equal(e, []string{"boom"}, notesOfAllOrders(e, underSupervisor))

		fromScope := func(outer *sched.Task) error {
			return outer.Scope(func(task *sched.Task) error {
				job := outer.Go(yieldThenFail) //batonvet:ignore the child is meant to be the scope's sibling
				e.Note("%v %v", job.Wait(task), task.Sleep(ms))
				return nil
			})
		}
		assert.Equal(e, []string{"boom <nil>"}, notesOfAllOrders(e, fromScope))
	})
}

func TestHandleWaitByItsOwnTaskIsADeadlock(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var job *sched.Job
		job = task.Go(func(task *sched.Task) error {
			_ = task.Yield()
			return job.Wait(task)
		})
		assert.ErrorIs(e, job.Wait(task), sched.ErrDeadlock)
		return nil
	})
}

func TestHandleCloseCancelsWaitsAndReportsOnlyFailures(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		assert.NoError(e, task.Go(looptest.Hang).Close(task))
		assert.NoError(e, task.Go(looptest.ReturnAfter(0, nil)).Close(task))
		assert.Same(e, looptest.ErrBoom, task.Go(looptest.SlowCleanup(time.Second, looptest.ErrBoom)).Close(task))
		assert.Equal(e, time.Second, looptest.Elapsed(task))
		return task.Yield()
	})
}

func TestHandleCompleteEndsATaskEarlyAndTheFirstCallWins(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		handle := sched.Spawn(task, func(task *sched.Task) (int, error) {
			task.Go(looptest.Hang)
			task.Defer(e.NoteAfter(ms, "cleanup"))
			return 1, looptest.Hang(task)
		})
		assert.True(e, handle.Complete(2))
		assert.False(e, handle.Complete(3))
		v, err := handle.Await(task)
		assert.Equal(e, 2, v)
		e.RequireNotes("cleanup")
		assert.False(e, sched.Spawn(task, looptest.ValueAfter(0, 1)).Complete(2))
		return err
	})
}

func TestHandleCompleteHidesNoFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		unwinding := task.Go(looptest.SlowCleanup(ms, looptest.ErrBoom))
		assert.True(e, unwinding.Complete(struct{}{}))
		assert.Same(e, looptest.ErrBoom, unwinding.Wait(task))

		failing := task.Go(func(task *sched.Task) error {
			task.Go(looptest.SlowCleanup(ms, nil))
			return looptest.ErrBoom
		})
		assert.False(e, failing.Complete(struct{}{}))
		assert.Same(e, looptest.ErrBoom, failing.Wait(task))
		return nil
	})
}

func TestHandleOnDoneCanBeStoppedUntilItHasRun(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		handle := sched.Spawn(task, looptest.ValueAfter(ms, 7))
		note := func(v int, err error) { e.Note("%v %v", v, err) }

		stop := handle.OnDone(note)
		assert.True(e, stop(), "the task has not completed")

		stop = handle.OnDone(note)
		assert.NoError(e, handle.Wait(task))
		assert.False(e, stop(), "the callback has run")

		stop = handle.OnDone(note)
		assert.True(e, stop(), "the callback is only queued")

		assert.NoError(e, task.Sleep(ms))
		e.RequireNotes("7 <nil>")
		return nil
	})
}

func TestHandleStatusShowsWhetherTheTaskIsRunning(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		var job *sched.Job
		job = loop.Go(func(task *sched.Task) error {
			assert.NoError(e, task.Yield())
			return task.Scope(func(task *sched.Task) error {
				e.Note("%v", job.Status())
				task.Go(func(*sched.Task) error {
					e.Note("%v", job.Status())
					return nil
				})
				e.Note("%v", job.Status())
				return nil
			})
		})
		e.Note("%v", job.Status())
		_, err := job.Result()
		assert.ErrorIs(e, err, sched.ErrPending)
		require.NoError(e, loop.Advance(0))
		e.Note("%v", job.Status())
		e.RequireNotes("Awaiting", "Running", "Normal", "Running", "Completed")
	})
}
