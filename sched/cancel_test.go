package sched_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestCancelMarksTheWholeSubtreeAtOnceAndPermanently(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var leaf, shielded *sched.Job
		job := task.Go(func(task *sched.Task) error {
			shielded = task.Go(e.NoteAfter(time.Second, "shielded"), sched.Shielded())
			return task.Scope(func(task *sched.Task) error {
				leaf = task.Go(func(task *sched.Task) error {
					for range 3 {
						var canceled *sched.CanceledError
						require.ErrorAs(e, task.Sleep(time.Hour), &canceled)
						assert.Same(e, looptest.ErrOther, canceled.Cause)
						assert.ErrorIs(e, canceled, context.Canceled)
						assert.ErrorIs(e, canceled, looptest.ErrOther)
					}
					return task.Yield()
				})
				return nil
			})
		})
		job.Cancel(looptest.ErrOther)
		job.Cancel(looptest.ErrBoom)
		assert.Error(e, leaf.Task().Err())
		assert.NoError(e, shielded.Task().Err())
		assert.ErrorIs(e, job.Wait(task), looptest.ErrOther)
		assert.True(e, job.Canceled())
		e.RequireNotes("shielded")
		return nil
	})
}

// An uncomparableError is an error that makes == panic.
type uncomparableError []string

func (e uncomparableError) Error() string { return strings.Join(e, ", ") }

// A canceledLikeError matches context.Canceled through its Is method, without wrapping it.
type canceledLikeError struct{}

func (canceledLikeError) Error() string        { return "operation was canceled" }
func (canceledLikeError) Is(target error) bool { return target == context.Canceled }

func TestCanceledTaskFailsUnlessItsErrorIsOnlyCancellation(t *testing.T) {
	for _, tc := range []struct {
		name string
		// result makes the task's result from err, the error of its canceled wait.
		result    func(task *sched.Task, err error) error
		isFailure bool
	}{
		{
			name:   "as given",
			result: func(_ *sched.Task, err error) error { return err },
		},
		{
			name:   "wrapped",
			result: func(_ *sched.Task, err error) error { return fmt.Errorf("fetch: %w", err) },
		},
		{
			name:   "Err",
			result: func(task *sched.Task, _ error) error { return task.Err() },
		},
		{
			name:   "the bare cause",
			result: func(task *sched.Task, _ error) error { return context.Cause(task) },
		},
		{
			name:   "the wrapped cause",
			result: func(task *sched.Task, _ error) error { return fmt.Errorf("get: %w", context.Cause(task)) },
		},
		{
			name:   "matched by Is",
			result: func(*sched.Task, error) error { return canceledLikeError{} },
		},
		{
			name:   "joined with itself",
			result: func(task *sched.Task, err error) error { return errors.Join(err, task.Err()) },
		},
		{
			name:      "joined with another error",
			result:    func(_ *sched.Task, err error) error { return errors.Join(err, looptest.ErrBoom) },
			isFailure: true,
		},
		{
			name: "wrapping a mixed join",
			result: func(_ *sched.Task, err error) error {
				return fmt.Errorf("x: %w", errors.Join(looptest.ErrBoom, err))
			},
			isFailure: true,
		},
		{
			name:      "a ChildError",
			result:    func(_ *sched.Task, err error) error { return &sched.ChildError{Err: err} },
			isFailure: true,
		},
		{
			name:      "an unrelated deadline",
			result:    func(*sched.Task, error) error { return context.DeadlineExceeded },
			isFailure: true,
		},
		{
			name:      "a panic",
			result:    func(_ *sched.Task, err error) error { panic(err) },
			isFailure: true,
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				for _, cause := range []error{looptest.ErrOther, uncomparableError{"not", "comparable"}} {
					job := task.Go(func(task *sched.Task) error { return tc.result(task, looptest.Hang(task)) })
					job.Cancel(cause)
					assert.Equal(e, tc.isFailure, looptest.IsChildError(task.Sleep(ms)))
					assert.Equal(e, !tc.isFailure, job.Canceled())
					if !tc.isFailure {
						assert.ErrorIs(e, job.Wait(task), context.Canceled)
					}
				}
				return nil
			})
		})
	}
}

func TestCancellationFromATaskThatWasNotCanceledIsAFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Go(func(task *sched.Task) error {
			job := task.Go(looptest.Hang)
			job.Cancel(nil)
			return job.Wait(task)
		})
		assert.True(e, looptest.IsChildError(task.Sleep(ms)))
		return nil
	})
}

func TestCanceledTaskThatReturnsNilSucceedsUnlessAChildWasCutShort(t *testing.T) {
	for _, tc := range []struct {
		name         string
		start        func(*sched.Task)
		wantCanceled bool
	}{
		{"no child", func(*sched.Task) {}, false},
		{"a child cut short", func(task *sched.Task) { task.Go(looptest.Hang) }, true},
		{"a grandchild cut short", func(task *sched.Task) { task.Go(startChild(looptest.Hang)) }, true},
		{"a daemon", func(task *sched.Task) { task.Go(looptest.Hang, sched.Daemon()) }, false},
		{"a child that succeeds", func(task *sched.Task) { task.Go(looptest.SlowCleanup(ms, nil)) }, false},
		{"a child canceled earlier", func(task *sched.Task) { task.Go(looptest.Hang).Cancel(nil) }, false},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				handle := sched.Spawn(task, func(task *sched.Task) (int, error) {
					tc.start(task)
					_ = looptest.Hang(task)
					return 7, nil
				})
				handle.Cancel(nil)
				v, err := handle.Await(task)
				assert.Equal(e, 7, v)
				assert.Equal(e, tc.wantCanceled, errors.Is(err, context.Canceled))
				assert.Equal(e, tc.wantCanceled, err != nil)
				return nil
			})
		})
	}
}

func TestCanceledTaskMayReturnATypedNilError(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		job := task.Go(func(task *sched.Task) error {
			_ = sched.Idle(task)
			return looptest.ErrTypedNil
		})
		job.Cancel(nil)
		assert.Equal(e, looptest.ErrTypedNil, job.Wait(task))
		return nil
	})
}

// failsInCleanup is a task that waits until it is canceled, and whose cleanup then fails.
func failsInCleanup(task *sched.Task) error {
	task.Defer(looptest.ReturnAfter(0, looptest.ErrBoom))
	return sched.Idle(task)
}

func TestCancellationIsLeftOutOfAFailure(t *testing.T) {
	withValue := withIntResult(failsInCleanup)
	for _, tc := range []struct {
		name string
		main taskFunc
	}{
		{"a cleanup", failsInCleanup},
		{"a Goexit in a cleanup", func(task *sched.Task) error {
			task.Defer(callGoexit)
			return failsInCleanup(task)
		}},
		{"a closer", func(task *sched.Task) error {
			task.Own(asyncCloser(func(done func(error)) { done(looptest.ErrBoom) }))
			return fmt.Errorf("waiting: %w", sched.Idle(task))
		}},
		{"a child", func(task *sched.Task) error {
			task.Go(failsInCleanup)
			return sched.Idle(task)
		}},
		{"a captured child", func(task *sched.Task) error {
			task.Go(failsInCleanup, sched.Captured())
			return sched.Idle(task)
		}},
		{"a detached task", func(task *sched.Task) error {
			task.Go(failsInCleanup).Detach()
			return sched.Idle(task)
		}},
		{"a cleanup of Root", func(task *sched.Task) error {
			task.Loop().Root().Defer(looptest.ReturnAfter(0, looptest.ErrBoom))
			return sched.Idle(task)
		}},
		{"a scope", func(task *sched.Task) error { return task.Scope(failsInCleanup) }},
		{"a timeout", func(task *sched.Task) error { return timeout.Do(task, time.Hour, failsInCleanup) }},
		{"a timeout that expired", func(task *sched.Task) error { return timeout.Do(task, 0, failsInCleanup) }},
		{"Retry", func(task *sched.Task) error { return timeout.Retry(task, timeout.Backoff{}, failsInCleanup) }},
		{"a scope in Retry", func(task *sched.Task) error {
			return timeout.Retry(task, timeout.Backoff{}, func(task *sched.Task) error {
				return task.Scope(failsInCleanup)
			})
		}},
		{"Race", func(task *sched.Task) error {
			_, err := sched.Race(task, withValue, withValue)
			return err
		}},
		{"Map", func(task *sched.Task) error {
			_, err := sched.Map(task, 2, []int{1, 2, 3}, func(task *sched.Task, _ int) (int, error) {
				return withValue(task)
			})
			return err
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				ctx, cancel := context.WithCancel(e.Context())
				defer cancel()
				err := sched.Run(ctx, func(task *sched.Task) error {
					task.Loop().AfterFunc(ms, cancel)
					return tc.main(task)
				}, sched.WithEngine(e.Engine), sched.WithVirtualTime())
				assert.ErrorIs(e, err, looptest.ErrBoom)
				assert.NotErrorIs(e, err, context.Canceled)
				assert.NotErrorAs(e, err, new(*sched.CanceledError))
			})
		})
	}
}
