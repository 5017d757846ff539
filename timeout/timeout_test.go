package timeout_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

const (
	ms  = time.Millisecond
	sec = time.Second
)

func TestDoAndValueReturnTheResultIfTheLimitDoesNotExpire(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		assert.Same(e, looptest.ErrBoom, timeout.Do(task, sec, looptest.ReturnAfter(ms, looptest.ErrBoom)))
		v, err := timeout.Value(task, sched.Forever, looptest.ValueAfter(time.Hour, 7))
		assert.Equal(e, 7, v)
		ownErr := timeout.Do(task, sec, looptest.ReturnAfter(0, context.DeadlineExceeded))
		assert.NotErrorIs(e, ownErr, timeout.ErrExpired)
		return err
	})
}

func TestExpiryIsReportedAfterTheScopeHasUnwound(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		err := timeout.At(task, looptest.Epoch.Add(sec), func(task *sched.Task) error {
			task.Defer(e.NoteAfter(sec, "cleanup"))
			task.Go(looptest.Hang)
			err := looptest.Hang(task)
			assert.NotErrorIs(e, err, timeout.ErrExpired)
			assert.Equal(e, context.DeadlineExceeded, task.Err())
			assert.Equal(e, context.DeadlineExceeded, context.Cause(task))
			return err
		})
		assert.Equal(e, timeout.ErrExpired, err)
		assert.ErrorIs(e, err, context.DeadlineExceeded)
		assert.NotErrorIs(e, err, context.Canceled)
		assert.Equal(e, 2*sec, looptest.Elapsed(task))
		e.RequireNotes("cleanup")
		return task.Yield()
	})
}

func TestExpiryKeepsASuccessAndIsJoinedWithAnError(t *testing.T) {
	type body = func(*sched.Task) (int, error)
	for _, tc := range []struct {
		name         string
		runWithLimit func(*sched.Task, body) (int, error)
	}{
		{"Value", func(task *sched.Task, fn body) (int, error) { return timeout.Value(task, sec, fn) }},
		{"AwaitOrCancel", func(task *sched.Task, fn body) (int, error) {
			return timeout.AwaitOrCancel(task, sec, sched.Spawn(task, fn))
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				expireThenReturn := func(result error) (int, error) {
					return tc.runWithLimit(task, func(task *sched.Task) (int, error) {
						_ = looptest.Hang(task)
						assert.Equal(e, context.DeadlineExceeded, context.Cause(task))
						cleanupErr := task.Scope(looptest.ReturnAfter(sec, nil), sched.Shielded())
						return 7, errors.Join(cleanupErr, result)
					})
				}
				v, err := expireThenReturn(nil)
				assert.Equal(e, 7, v)
				assert.NoError(e, err)
				_, err = expireThenReturn(context.DeadlineExceeded)
				assert.Equal(e, timeout.ErrExpired, err)
				_, err = expireThenReturn(looptest.ErrBoom)
				assert.ErrorIs(e, err, timeout.ErrExpired)
				assert.ErrorIs(e, err, looptest.ErrBoom)
				assert.Equal(e, 6*sec, looptest.Elapsed(task))
				return task.Yield()
			})
		})
	}
}

func TestDoReturnsErrExpiredIfOnlyAChildWasCutShort(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		assert.Equal(e, timeout.ErrExpired, timeout.Do(task, sec, func(task *sched.Task) error {
			task.Go(looptest.Hang)
			return nil
		}))
		return nil
	})
}

func TestDoDoesNotReportTheExpiryOfAnOuterLimit(t *testing.T) {
	unwindSlowly := func(task *sched.Task) error {
		_ = looptest.SlowCleanup(5*sec, nil)(task)
		return task.Err()
	}
	for _, tc := range []struct {
		name  string
		inner time.Duration
	}{
		{"the limits are equal", sec},
		{"the inner limit passes during cleanup", 2 * sec},
		{"the inner limit never passes", time.Hour},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				outerErr := timeout.Do(task, sec, func(task *sched.Task) error {
					innerErr := timeout.Do(task, tc.inner, unwindSlowly)
					assert.NotErrorIs(e, innerErr, timeout.ErrExpired)
					return innerErr
				})
				assert.Equal(e, timeout.ErrExpired, outerErr)
				return nil
			})
		})
	}
}

func TestDoContinuesAfterAnInnerLimitExpires(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		return timeout.Do(task, time.Hour, func(task *sched.Task) error {
			assert.Equal(e, timeout.ErrExpired, timeout.Do(task, sec, looptest.Hang))
			return task.Sleep(sec)
		})
	})
}

func TestExpiryDoesNotHideACancellationOrFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		succeedsLate := func(task *sched.Task) error { return timeout.Do(task, sec, looptest.SlowCleanup(5*sec, nil)) }
		unwindsSlowly := func(task *sched.Task) error {
			return timeout.Do(task, sec, func(task *sched.Task) error {
				task.Defer(looptest.ReturnAfter(5*sec, nil))
				return looptest.Hang(task)
			})
		}
		h := task.Go(unwindsSlowly)
		assert.NoError(e, task.Sleep(2*sec))
		h.Cancel(looptest.ErrOther)
		err := h.Wait(task)
		assert.ErrorIs(e, err, timeout.ErrExpired)
		assert.ErrorIs(e, err, looptest.ErrOther)
		assert.True(e, h.Canceled())

		for _, limited := range []func(*sched.Task) error{succeedsLate, unwindsSlowly} {
			task.Go(looptest.ReturnAfter(2*sec, looptest.ErrBoom))
			assert.False(e, looptest.IsChildError(limited(task)))
			assert.ErrorIs(e, task.Yield(), looptest.ErrBoom)
		}
		return nil
	})
}

func TestDoRunsTheFunctionCanceledIfTheLimitHasPassed(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		assert.Equal(e, timeout.ErrExpired, timeout.Do(task, 0, (*sched.Task).Yield))
		assert.NoError(e, timeout.Do(task, -sec, e.NoteAfter(0, "ran")))
		e.RequireNotes("ran")
		return nil
	})
}

func TestAtGivesTheScopeADeadlineOnTheRealClock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Equal(e, timeout.ErrExpired, e.Real(func(task *sched.Task) error {
			at := task.Now().Add(ms)
			return timeout.At(task, at, func(task *sched.Task) error {
				got, _ := task.Deadline()
				assert.Equal(e, at, got)
				_, err := sched.Offload(task, func(ctx context.Context) (int, error) {
					<-ctx.Done()
					return 0, ctx.Err()
				})
				assert.False(e, time.Now().Before(at)) //batonvet:ignore the real clock is under test
				return err
			})
		}))
	})
}
