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

// tryToStartChild starts a child of task that hangs. If a limit refuses the child, it returns that
// error, and otherwise nil.
func tryToStartChild(task *sched.Task) error {
	_, err := task.Go(looptest.Hang, sched.Captured(), sched.Daemon()).Result()
	if errors.Is(err, sched.ErrLimit) {
		return err
	}
	return nil
}

func TestMaxTasksOfALoopFailsGoAndTheLoopContinues(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			second := task.Go(looptest.Hang)
			_, err := task.Go(e.NoteAfter(0, "refused")).Result()
			assert.ErrorIs(e, err, sched.ErrLimit)
			assert.ErrorContains(e, err, "2 live tasks (raise it with WithMaxTasks)")
			assert.NoError(e, task.Yield(), "the handle was read")

			task.Go(e.NoteAfter(0, "refused"))
			assert.ErrorIs(e, task.Yield(), sched.ErrLimit, "the handle was dropped")

			assert.NoError(e, second.Close(task))
			return task.Go(e.NoteAfter(0, "accepted")).Wait(task)
		}, sched.WithMaxTasks(2)))
		e.RequireNotes("accepted")
	})
}

func TestMaxTasksOfALoopFailsRunAtOnce(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithMaxTasks(1), sched.WithVirtualTime())
		loop.Go(looptest.ReturnAfter(time.Hour, nil))
		assert.ErrorIs(e, loop.Run(e.Context(), looptest.Hang), sched.ErrLimit)
		assert.Equal(e, looptest.Epoch, loop.Now())
	})
}

func TestMaxTasksLimitsOneSubtree(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		plugin := task.Go(looptest.Hang, sched.MaxTasks(3), sched.Name("plugin"), sched.Daemon()).Task()
		child := plugin.Go(func(task *sched.Task) error { return task.Scope(looptest.Hang) }, sched.Label("a", "b"))
		grandchild := child.Task().Go(looptest.Hang)
		plugin.Go(looptest.Hang).Detach()
		assert.ErrorContains(e, tryToStartChild(grandchild.Task()), "3 live tasks under ")
		assert.ErrorContains(e, tryToStartChild(plugin), "/plugin (raise it with MaxTasks)")
		assert.NoError(e, tryToStartChild(task), "the rest of the loop has room")

		require.NoError(e, child.Close(task))
		assert.NoError(e, tryToStartChild(plugin))
		assert.NoError(e, tryToStartChild(plugin))
		assert.Error(e, tryToStartChild(plugin), "the detached task still counts")
		return nil
	})
}

func TestMaxTasksNestsAndAnInnerLimitCannotRaiseAnOuterOne(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		err := task.Scope(func(task *sched.Task) error {
			tight := task.Go(looptest.Hang, sched.MaxTasks(1)).Task()
			loose := task.Go(looptest.Hang, sched.MaxTasks(100)).Task()
			assert.NoError(e, tryToStartChild(tight))
			assert.ErrorContains(e, tryToStartChild(tight), "1 live tasks")
			assert.NoError(e, tryToStartChild(loose))
			assert.ErrorContains(e, tryToStartChild(loose), "4 live tasks")
			task.Go(looptest.Hang)
			return looptest.Hang(task)
		}, sched.MaxTasks(4))
		assert.True(e, looptest.IsChildError(err), "a refusal that nobody reads is a failure")
		assert.ErrorIs(e, err, sched.ErrLimit)
		assert.Contains(e, looptest.PanicText(func() { sched.MaxTasks(0) }), "MaxTasks(0)")
		return nil
	})
}

func TestMaxTasksKeepsEveryRefusalButShortensTheMessage(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			return task.Scope(func(task *sched.Task) error {
				for range 10_001 {
					task.Go(looptest.Hang)
				}
				return nil
			}, sched.MaxTasks(1))
		})
		assert.ErrorIs(e, err, sched.ErrLimit)
		assert.Len(e, err.(interface{ Unwrap() []error }).Unwrap(), 10_000)
		assert.Regexp(e, `^(.*limit reached.*\n){100}and 9900 more failures$`, err.Error())
	})
}

// Each task in the chain starts its successor with a looser limit, detaches it and ends. The first
// task's limit of three still applies to the last, which counts as one and can start two more.
func TestMaxTasksOfACompletedAncestorStillLimitsAChainOfDetachedTasks(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var successor func(left int) taskFunc
		successor = func(left int) taskFunc {
			return func(task *sched.Task) error {
				require.NoError(e, task.Sleep(ms))
				if left > 0 {
					task.Go(successor(left-1), sched.MaxTasks(100)).Detach()
					return nil
				}
				for range 3 {
					_, err := task.Go(looptest.Hang, sched.Daemon()).Result()
					e.Note("%v", err)
				}
				return nil
			}
		}
		task.Loop().Go(successor(10), sched.MaxTasks(3), sched.Name("first"))
		require.NoError(e, task.Sleep(time.Second))
		pending := sched.ErrPending.Error()
		e.RequireNotes(pending, pending, "sched: limit reached: 3 live tasks under first (raise it with MaxTasks)")
		return nil
	})
}

func TestMaxDepthStopsEndlessNesting(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		depth := 0
		var nestScopes taskFunc
		nestScopes = func(task *sched.Task) error {
			depth++
			return task.Scope(nestScopes)
		}
		err := e.Simulate(nestScopes)
		assert.ErrorIs(e, err, sched.ErrLimit)
		assert.ErrorContains(e, err, "10000 levels of nesting")
		assert.Equal(e, 10_000, depth)

		depth = 0
		var nestTasks taskFunc
		nestTasks = func(task *sched.Task) error {
			depth++
			task.Go(nestTasks)
			return nil
		}
		assert.ErrorContains(e, e.Simulate(nestTasks, sched.WithMaxDepth(500)), "500 levels of nesting")
		assert.Equal(e, 500, depth)
	})
}

func TestMaxDepthCountsFromRootForAScopeEnteredDuringDetach(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime(), sched.WithMaxDepth(3))
		var child *sched.Job
		var resume func()
		loop.Go(func(parent *sched.Task) error {
			child = parent.Go(func(task *sched.Task) error {
				resume = task.Pause() // This stops the task as it enters the outer scope.
				return task.Scope(func(outer *sched.Task) error {
					return outer.Scope(e.NoteAfter(0, "inner scope"))
				})
			})
			return nil
		})
		child.Detach() // This moves the child from depth 2 to depth 1.
		resume()
		require.NoError(e, loop.Advance(0))
		e.RequireNotes("inner scope")
	})
}

func TestMaxDepthIsResetByDetach(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var relay taskFunc
		relay = func(task *sched.Task) error {
			e.Note("hop")
			err := task.Sleep(ms)
			if err == nil && len(e.Notes) < 10 {
				task.Go(relay).Detach()
			}
			return nil
		}
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Loop().Go(relay)
			return task.Sleep(time.Hour)
		}, sched.WithMaxDepth(2)))
		assert.Len(e, e.Notes, 10)
	})
}

func TestMaxPostsFailsPostAndTheLoopContinues(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		ran := 0
		count := func() { ran++ }
		accepted := 0
		for {
			if err := loop.Post(count); err != nil {
				break
			}
			accepted++
		}
		assert.Equal(e, 1_000_000, accepted)
		assert.ErrorIs(e, loop.Post(count), sched.ErrLimit)
		assert.ErrorContains(e, loop.Call(e.Context(), looptest.Hang), "1000000 pending posts")
		require.NoError(e, loop.Advance(0))
		assert.Equal(e, accepted, ran)
		assert.NoError(e, loop.Post(count))
	})
}
