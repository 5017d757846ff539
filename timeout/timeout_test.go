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

func TestATimeoutThatDoesNotFireChangesNothing(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		assert.Same(e, looptest.ErrBoom, timeout.Do(t, sec, looptest.ReturnAfter(ms, looptest.ErrBoom)))
		v, err := timeout.Value(t, sched.Forever, looptest.ValueAfter(time.Hour, 7))
		assert.Equal(e, 7, v)
		assert.NotErrorIs(e, timeout.Do(t, sec, looptest.ReturnAfter(0, context.DeadlineExceeded)), timeout.ErrExpired)
		return err
	})
}

func TestExpiryIsReportedAfterTheScopeHasUnwound(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		err := timeout.At(t, looptest.Epoch.Add(sec), func(t *sched.Task) error {
			t.Defer(e.NoteAfter(sec, "cleanup"))
			t.Go(looptest.Hang)
			err := looptest.Hang(t)
			assert.NotErrorIs(e, err, timeout.ErrExpired)
			assert.Equal(e, context.DeadlineExceeded, t.Err())
			assert.Equal(e, context.DeadlineExceeded, context.Cause(t))
			return err
		})
		assert.Equal(e, timeout.ErrExpired, err)
		assert.ErrorIs(e, err, context.DeadlineExceeded)
		assert.NotErrorIs(e, err, context.Canceled)
		assert.Equal(e, 2*sec, looptest.Elapsed(t))
		e.RequireNotes("cleanup")
		return t.Yield()
	})
}

func TestAfterExpiryASuccessIsKeptAndAnErrorIsJoined(t *testing.T) {
	limits := map[string]func(*sched.Task, func(*sched.Task) (int, error)) (int, error){
		"Value": func(t *sched.Task, fn func(*sched.Task) (int, error)) (int, error) { return timeout.Value(t, sec, fn) },
		"AwaitOrCancel": func(t *sched.Task, fn func(*sched.Task) (int, error)) (int, error) {
			return timeout.AwaitOrCancel(t, sec, sched.Spawn(t, fn))
		},
	}
	for name, limit := range limits {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
				ending := func(result error) (int, error) {
					return limit(t, func(t *sched.Task) (int, error) {
						_ = looptest.Hang(t)
						assert.Equal(e, context.DeadlineExceeded, context.Cause(t))
						return 7, errors.Join(t.Scope(looptest.ReturnAfter(sec, nil), sched.Shielded()), result)
					})
				}
				v, err := ending(nil)
				assert.Equal(e, 7, v)
				assert.NoError(e, err)
				_, err = ending(context.DeadlineExceeded)
				assert.Equal(e, timeout.ErrExpired, err)
				_, err = ending(looptest.ErrBoom)
				assert.ErrorIs(e, err, timeout.ErrExpired)
				assert.ErrorIs(e, err, looptest.ErrBoom)
				assert.Equal(e, 6*sec, looptest.Elapsed(t))
				return t.Yield()
			})
		})
	}
}

func TestChildrenCutShortByExpiryAreNoSuccess(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		assert.Equal(e, timeout.ErrExpired, timeout.Do(t, sec, func(t *sched.Task) error { t.Go(looptest.Hang); return nil }))
		return nil
	})
}

func TestOnlyTheTimeoutWhoseTimerFiredExpires(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for _, inner := range []time.Duration{sec, 2 * sec, time.Hour} {
			assert.Equal(e, timeout.ErrExpired, timeout.Do(t, sec, func(t *sched.Task) error {
				err := timeout.Do(t, inner, func(t *sched.Task) error { _ = looptest.SlowCleanup(5*sec, nil)(t); return t.Err() })
				assert.NotErrorIs(e, err, timeout.ErrExpired)
				return err
			}))
		}
		return timeout.Do(t, time.Hour, func(t *sched.Task) error {
			assert.Equal(e, timeout.ErrExpired, timeout.Do(t, sec, looptest.Hang))
			return t.Sleep(sec)
		})
	})
}

func TestExpirySwallowsNoCancellationOrFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		slow := func(t *sched.Task) error { return timeout.Do(t, sec, looptest.SlowCleanup(5*sec, nil)) }
		slowToCancel := func(t *sched.Task) error {
			return timeout.Do(t, sec, func(t *sched.Task) error { t.Defer(looptest.ReturnAfter(5*sec, nil)); return looptest.Hang(t) })
		}
		h := t.Go(slowToCancel)
		assert.NoError(e, t.Sleep(2*sec))
		h.Cancel(looptest.ErrOther)
		err := h.Wait(t)
		assert.ErrorIs(e, err, timeout.ErrExpired)
		assert.ErrorIs(e, err, looptest.ErrOther)
		assert.True(e, h.Canceled())

		for _, limited := range []func(*sched.Task) error{slow, slowToCancel} {
			t.Go(looptest.ReturnAfter(2*sec, looptest.ErrBoom))
			assert.False(e, looptest.IsChildError(limited(t)))
			assert.ErrorIs(e, t.Yield(), looptest.ErrBoom)
		}
		return nil
	})
}

func TestALimitThatHasPassedRunsTheFunctionCanceled(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		assert.Equal(e, timeout.ErrExpired, timeout.Do(t, 0, (*sched.Task).Yield))
		assert.NoError(e, timeout.Do(t, -sec, e.NoteAfter(0, "ran")))
		e.RequireNotes("ran")
		return nil
	})
}

func TestAwaitLeavesTheTaskRunning(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		h := sched.Spawn(t, looptest.ValueAfter(2*sec, 7))
		for _, d := range []time.Duration{-1, 0, sec} {
			_, err := timeout.Await(t, d, h)
			assert.Equal(e, timeout.ErrExpired, err)
		}
		for _, d := range []time.Duration{time.Hour, 0} {
			v, err := timeout.Await(t, d, h)
			assert.Equal(e, 7, v)
			assert.NoError(e, err)
		}
		assert.Equal(e, 2*sec, looptest.Elapsed(t))
		return nil
	})
}

func TestAwaitingWithALimitIsTheOneDelivery(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for _, d := range []time.Duration{0, ms} {
			_, err := timeout.Await(t, sec, t.Go(looptest.ReturnAfter(d, looptest.ErrBoom)))
			assert.Same(e, looptest.ErrBoom, err)
			_, err = timeout.AwaitOrCancel(t, sec, t.Go(looptest.ReturnAfter(d, looptest.ErrBoom)))
			assert.Same(e, looptest.ErrBoom, err)
		}
		return t.Yield()
	})
}

func TestOnTheRealClockTheScopeReportsItsDeadline(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Equal(e, timeout.ErrExpired, e.Real(func(t *sched.Task) error {
			at := t.Now().Add(ms)
			return timeout.At(t, at, func(t *sched.Task) error {
				got, _ := t.Deadline()
				assert.Equal(e, at, got)
				_, err := sched.Offload(t, func(ctx context.Context) (int, error) { <-ctx.Done(); return 0, ctx.Err() })
				assert.False(e, time.Now().Before(at)) //batonvet:ignore the real clock is under test
				return err
			})
		}))
	})
}
