package sched_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// refusal starts a child of t that hangs, and returns the limit that refused it, if one did.
func refusal(t *sched.Task) error {
	if _, err := t.Go(looptest.Hang, sched.Captured(), sched.Daemon()).Result(); errors.Is(err, sched.ErrLimit) {
		return err
	}
	return nil
}

func TestMaxTasksLimitsOneSubtree(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		plugin := t.Go(looptest.Hang, sched.MaxTasks(3), sched.Name("plugin"), sched.Daemon()).Task()
		child := plugin.Go(func(t *sched.Task) error { return t.Scope(looptest.Hang) }, sched.Label("a", "b"))
		grandchild := child.Task().Go(looptest.Hang)
		plugin.Go(looptest.Hang).Detach()
		assert.ErrorContains(e, refusal(grandchild.Task()), "3 live tasks under ")
		assert.ErrorContains(e, refusal(plugin), "/plugin (raise it with MaxTasks)")
		assert.NoError(e, refusal(t), "the rest of the loop has room")

		require.NoError(e, child.Close(t))
		for _, full := range []bool{false, false, true} {
			assert.Equal(e, full, refusal(plugin) != nil)
		}
		return nil
	})
}

func TestLimitsNestAndAnInnerOneCannotRaiseAnOuter(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		err := t.Scope(func(t *sched.Task) error {
			tight, loose := t.Go(looptest.Hang, sched.MaxTasks(1)).Task(), t.Go(looptest.Hang, sched.MaxTasks(100)).Task()
			assert.NoError(e, refusal(tight))
			assert.ErrorContains(e, refusal(tight), "1 live tasks")
			assert.NoError(e, refusal(loose))
			assert.ErrorContains(e, refusal(loose), "4 live tasks")
			t.Go(looptest.Hang)
			return looptest.Hang(t)
		}, sched.MaxTasks(4))
		assert.True(e, looptest.IsChildError(err), "a refusal that nobody reads is a failure")
		assert.ErrorIs(e, err, sched.ErrLimit)
		assert.Contains(e, looptest.PanicText(func() { sched.MaxTasks(0) }), "MaxTasks(0)")
		return nil
	})
}

func TestAFloodOfFailuresIsKeptWholeButToldInShort(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(t *sched.Task) error {
			return t.Scope(func(t *sched.Task) error {
				for range 10_001 {
					t.Go(looptest.Hang)
				}
				return nil
			}, sched.MaxTasks(1))
		})
		assert.ErrorIs(e, err, sched.ErrLimit)
		assert.Len(e, err.(interface{ Unwrap() []error }).Unwrap(), 10_000)
		assert.Regexp(e, `^(.*limit reached.*\n){100}and 9900 more failures$`, err.Error())
	})
}

func TestMaxTasksOfACompletedAncestorStillLimitsAChainOfDetachedTasks(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var successor func(left int) func(*sched.Task) error
		successor = func(left int) func(*sched.Task) error {
			return func(t *sched.Task) error {
				require.NoError(e, t.Sleep(ms))
				if left > 0 {
					t.Go(successor(left-1), sched.MaxTasks(100)).Detach()
					return nil
				}
				for range 3 {
					_, err := t.Go(looptest.Hang, sched.Daemon()).Result()
					e.Note("%v", err)
				}
				return nil
			}
		}
		t.Loop().Go(successor(10), sched.MaxTasks(3), sched.Name("first"))
		require.NoError(e, t.Sleep(time.Second))
		pending := sched.ErrPending.Error()
		e.RequireNotes(pending, pending, "sched: limit reached: 3 live tasks under first (raise it with MaxTasks)")
		return nil
	})
}
