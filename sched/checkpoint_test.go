package sched_test

import (
	"context"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestCheckpointIsTheOnlyPlaceWhereOtherTasksRun(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		job := task.Go(func(task *sched.Task) error {
			_ = looptest.Hang(task)
			e.Note("child")
			return nil
		})
		job.Cancel(nil)
		task.Own(sched.CloserFunc(nil))
		_, _ = job.Result()
		e.Note("parent")
		assert.NoError(e, task.Yield())
		e.RequireNotes("parent", "child")
		return nil
	})
}

// A task passes 128 checkpoints in a row without waiting, and yields at the next one. Checkpoints
// that fail count too.
func TestCheckpointThatNeedNotWaitYieldsOnlyAfterManyInARow(t *testing.T) {
	for _, tc := range []struct {
		name     string
		canceled bool
	}{
		{name: "not canceled"},
		{name: "canceled", canceled: true},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				otherRan := false
				task.Go(func(task *sched.Task) error {
					defer func() { otherRan = true }()
					return task.Yield()
				}, sched.Shielded())
				if tc.canceled {
					task.Cancel(nil)
				}
				count := 0
				for !otherRan && count < 10_000 {
					err := task.Checkpoint("test")
					assert.Equal(e, tc.canceled, err != nil)
					count++
				}
				assert.Equal(e, 129, count)
				return nil
			})
		})
	}
}

func TestCheckpointsOfABusyTaskStarveNeitherItsDeadlineNorPosts(t *testing.T) {
	for _, tc := range []struct {
		name string
		step taskFunc
	}{
		{"yield", (*sched.Task).Yield},
		{"checkpoint", func(task *sched.Task) error { return task.Checkpoint("test") }},
		{"spawn", func(task *sched.Task) error { return task.Go(looptest.ReturnAfter(0, nil)).Wait(task) }},
	} {
		t.Run(tc.name, func(t *testing.T) {
			busy := func(task *sched.Task) error {
				for {
					if err := tc.step(task); err != nil {
						return err
					}
				}
			}
			looptest.EachEngine(t, func(e *looptest.Env) {
				err := e.Real(func(task *sched.Task) error {
					return task.Scope(busy, sched.Deadline(task.Now().Add(ms)))
				})
				assert.ErrorIs(e, err, context.DeadlineExceeded)

				err = e.Real(func(task *sched.Task) error {
					go func() { assert.NoError(e, task.Loop().Post(func() { task.Cancel(looptest.ErrOther) })) }()
					return busy(task)
				})
				assert.ErrorIs(e, err, looptest.ErrOther)
			})
		})
	}
}

func TestCheckpointReturnsTheAwaitedFailureThenCancellationThenTheOldestFailure(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			task.Go(looptest.ReturnAfter(0, io.EOF))
			task.Go(looptest.ReturnAfter(0, looptest.ErrOther))
			awaited := task.Go(looptest.ReturnAfter(0, looptest.ErrBoom))
			assert.ErrorIs(e, task.Yield(), io.EOF)
			task.Cancel(nil)
			assert.Same(e, looptest.ErrBoom, awaited.Wait(task))
			assert.ErrorIs(e, awaited.Wait(task), context.Canceled)
			assert.ErrorIs(e, task.Yield(), context.Canceled)
			return nil
		})
		assert.ErrorIs(e, err, looptest.ErrOther)
		assert.NotErrorIs(e, err, looptest.ErrBoom)
		assert.NotErrorIs(e, err, io.EOF)
	})
}

func TestYieldRunsReadyTasksFirstInFirstOut(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Defer(func(*sched.Task) error {
			e.RequireNotes("a0", "b0", "c0", "a1", "b1", "c1")
			return nil
		})
		for _, name := range []string{"a", "b", "c"} {
			task.Go(func(task *sched.Task) error {
				for round := range 2 {
					assert.NoError(e, task.Yield())
					e.Note("%s%d", name, round)
				}
				return nil
			})
		}
		return nil
	})
}

func TestYieldReturnsAnInterruptionThatCameWhileItWasQueued(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		yielding := func(task *sched.Task) error {
			e.Note("%v", errors.Unwrap(task.Yield()))
			return nil
		}
		task.Go(yielding).Cancel(looptest.ErrOther)
		task.Go(yielding).Task().Go(looptest.ReturnAfter(0, looptest.ErrBoom))
		assert.NoError(e, task.Sleep(ms))
		e.RequireNotes("other", "boom")
		return nil
	})
}

func TestParkEndsOnceAndLeavesEveryList(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var first, second sched.WaitList[string]
		var signal sched.Signal
		other := task.Go(looptest.Hang, sched.Daemon())
		job := task.Go(func(task *sched.Task) error {
			a, b := "a", "b"
			arms := []sched.Arm{first.Arm(&a), {}, second.Arm(&b), signal.Arm(), other.Arm()}
			granted, err := task.Park(time.Second, arms...)
			e.Note("%d %s %s %v", granted, a, b, err)
			return task.Scope(e.NoteAfter(time.Minute, "slept"), sched.Shielded())
		})
		assert.Equal(e, "b", second.Peek())
		assert.Equal(e, "b", second.Grant("granted"))
		assert.True(e, first.Empty())
		signal.Fire()
		other.Cancel(nil)
		job.Cancel(nil)
		assert.NoError(e, job.Wait(task))
		assert.Equal(e, time.Minute, looptest.Elapsed(task), "a stale timer or arm must not end the next wait")
		e.RequireNotes("2 a granted <nil>", "slept")

		granted, err := task.Park(time.Second, first.Arm(new(string)))
		assert.Equal(e, -1, granted)
		assert.True(e, first.Empty())
		return err
	})
}
