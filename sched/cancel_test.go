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
)

func TestCancelMarksTheWholeSubtreeAtOnceAndForGood(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var leaf, shielded *sched.Job
		h := t.Go(func(t *sched.Task) error {
			shielded = t.Go(e.NoteAfter(time.Second, "shielded"), sched.Shielded())
			return t.Scope(func(t *sched.Task) error {
				leaf = t.Go(func(t *sched.Task) error {
					for range 3 {
						var c *sched.CanceledError
						require.ErrorAs(e, t.Sleep(time.Hour), &c)
						assert.Same(e, looptest.ErrOther, c.Cause)
						assert.ErrorIs(e, c, context.Canceled)
						assert.ErrorIs(e, c, looptest.ErrOther)
					}
					return t.Yield()
				})
				return nil
			})
		})
		h.Cancel(looptest.ErrOther)
		h.Cancel(looptest.ErrBoom)
		assert.Error(e, leaf.Task().Err())
		assert.NoError(e, shielded.Task().Err())
		assert.ErrorIs(e, h.Wait(t), looptest.ErrOther)
		assert.True(e, h.Canceled())
		e.RequireNotes("shielded")
		return nil
	})
}

type errorList []string

func (l errorList) Error() string { return strings.Join(l, ", ") }

type looksCanceled struct{}

func (looksCanceled) Error() string        { return "operation was canceled" }
func (looksCanceled) Is(target error) bool { return target == context.Canceled }

func TestOnlyPureCancellationIsNoFailure(t *testing.T) {
	type result = func(t *sched.Task, err error) error
	cases := []struct {
		name  string
		fails bool
		result
	}{
		{"as given", false, func(_ *sched.Task, err error) error { return err }},
		{"wrapped", false, func(_ *sched.Task, err error) error { return fmt.Errorf("fetch: %w", err) }},
		{"Err", false, func(t *sched.Task, _ error) error { return t.Err() }},
		{"the bare cause", false, func(t *sched.Task, _ error) error { return context.Cause(t) }},
		{"the wrapped cause", false, func(t *sched.Task, _ error) error { return fmt.Errorf("get: %w", context.Cause(t)) }},
		{"matched by Is", false, func(*sched.Task, error) error { return looksCanceled{} }},
		{"joined with itself", false, func(t *sched.Task, err error) error { return errors.Join(err, t.Err()) }},
		{"joined with another", true, func(_ *sched.Task, err error) error { return errors.Join(err, looptest.ErrBoom) }},
		{"wrapping a mixed join", true, func(_ *sched.Task, err error) error { return fmt.Errorf("x: %w", errors.Join(looptest.ErrBoom, err)) }},
		{"a ChildError", true, func(_ *sched.Task, err error) error { return &sched.ChildError{Err: err} }},
		{"someone else's deadline", true, func(*sched.Task, error) error { return context.DeadlineExceeded }},
		{"a panic", true, func(_ *sched.Task, err error) error { panic(err) }},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
				for _, cause := range []error{looptest.ErrOther, errorList{"not", "comparable"}} {
					h := t.Go(func(t *sched.Task) error { return c.result(t, looptest.Hang(t)) })
					h.Cancel(cause)
					assert.Equal(e, c.fails, looptest.IsChildError(t.Sleep(ms)))
					assert.Equal(e, !c.fails, h.Canceled())
					if !c.fails {
						assert.ErrorIs(e, h.Wait(t), context.Canceled)
					}
				}
				return nil
			})
		})
	}
}

func TestCancellationFromATaskThatWasNotCanceledIsAFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		t.Go(func(t *sched.Task) error {
			h := t.Go(looptest.Hang)
			h.Cancel(nil)
			return h.Wait(t)
		})
		assert.True(e, looptest.IsChildError(t.Sleep(ms)))
		return nil
	})
}

func TestACanceledTaskThatReturnsNilSucceedsUnlessAChildWasCutShort(t *testing.T) {
	cases := map[string]struct {
		start func(*sched.Task)
		cut   bool
	}{
		"no child":                 {func(*sched.Task) {}, false},
		"a child cut short":        {func(t *sched.Task) { t.Go(looptest.Hang) }, true},
		"a grandchild cut short":   {func(t *sched.Task) { t.Go(func(t *sched.Task) error { t.Go(looptest.Hang); return nil }) }, true},
		"a daemon":                 {func(t *sched.Task) { t.Go(looptest.Hang, sched.Daemon()) }, false},
		"a child that succeeds":    {func(t *sched.Task) { t.Go(looptest.SlowCleanup(ms, nil)) }, false},
		"a child canceled earlier": {func(t *sched.Task) { t.Go(looptest.Hang).Cancel(nil) }, false},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
				h := sched.Spawn(t, func(t *sched.Task) (int, error) {
					c.start(t)
					_ = looptest.Hang(t)
					return 7, nil
				})
				h.Cancel(nil)
				v, err := h.Await(t)
				assert.Equal(e, 7, v)
				assert.Equal(e, c.cut, errors.Is(err, context.Canceled))
				assert.Equal(e, c.cut, err != nil)
				return nil
			})
		})
	}
}

func TestCloseCancelsWaitsAndReportsOnlyFailures(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		assert.NoError(e, t.Go(looptest.Hang).Close(t))
		assert.NoError(e, t.Go(looptest.ReturnAfter(0, nil)).Close(t))
		assert.Same(e, looptest.ErrBoom, t.Go(looptest.SlowCleanup(time.Second, looptest.ErrBoom)).Close(t))
		assert.Equal(e, time.Second, looptest.Elapsed(t))
		return t.Yield()
	})
}

func TestADeadlineCancelsWithDeadlineExceeded(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for _, d := range []time.Duration{-time.Second, 0, time.Second} {
			start := t.Now()
			h := t.Go(func(t *sched.Task) error {
				assert.Equal(e, d <= 0, t.Err() != nil)
				err := looptest.Hang(t)
				assert.Equal(e, context.DeadlineExceeded, t.Err())
				assert.Equal(e, context.DeadlineExceeded, context.Cause(t))
				return err
			}, sched.Deadline(start.Add(d)), sched.Deadline(start.Add(time.Hour)), sched.Shielded())
			assert.ErrorIs(e, h.Wait(t), context.DeadlineExceeded)
			assert.True(e, h.Canceled())
			assert.Equal(e, max(d, 0), t.Now().Sub(start))
		}
		return nil
	})
}

func TestAParkIsSettledOnceAndLeavesEveryList(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var first, second sched.WaitList[string]
		var signal sched.Signal
		other := t.Go(looptest.Hang, sched.Daemon())
		h := t.Go(func(t *sched.Task) error {
			a, b := "a", "b"
			granted, err := t.Park(time.Second, first.Arm(&a), sched.Arm{}, second.Arm(&b), signal.Arm(), other.Arm())
			e.Note("%d %s %s %v", granted, a, b, err)
			return t.Scope(e.NoteAfter(time.Minute, "slept"), sched.Shielded())
		})
		assert.Equal(e, "b", second.Peek())
		assert.Equal(e, "b", second.Grant("gift"))
		assert.True(e, first.Empty())
		signal.Fire()
		other.Cancel(nil)
		h.Cancel(nil)
		assert.NoError(e, h.Wait(t))
		assert.Equal(e, time.Minute, looptest.Elapsed(t), "a stale timer or arm must not end the next wait")
		e.RequireNotes("2 a gift <nil>", "slept")

		granted, err := t.Park(time.Second, first.Arm(new(string)))
		assert.Equal(e, -1, granted)
		assert.True(e, first.Empty())
		return err
	})
}

func TestYieldReturnsWhatCameWhileItWasQueued(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		yielding := func(t *sched.Task) error { e.Note("%v", errors.Unwrap(t.Yield())); return nil }
		t.Go(yielding).Cancel(looptest.ErrOther)
		t.Go(yielding).Task().Go(looptest.ReturnAfter(0, looptest.ErrBoom))
		assert.NoError(e, t.Sleep(ms))
		e.RequireNotes("other", "boom")
		return nil
	})
}
