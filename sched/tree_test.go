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

func TestDaemonIsCanceledAfterTheBodyAndOtherChildren(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		daemon := func(task *sched.Task) error {
			defer func() { e.Note("%v", looptest.Elapsed(task)) }()
			return looptest.Hang(task)
		}
		assert.NoError(e, task.Scope(func(task *sched.Task) error {
			task.Go(daemon, sched.Daemon())
			task.Go(daemon, sched.Daemon(), sched.Shielded())
			task.Go(looptest.ReturnAfter(time.Second, nil))
			assert.NoError(e, task.Sleep(2*time.Second))
			task.Go(looptest.ReturnAfter(time.Second, nil))
			return nil
		}))
		e.RequireNotes("3s", "3s")
		return nil
	})
}

func TestDaemonIsDismissedOnlyIfItsParentSucceeded(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		for _, result := range []error{nil, looptest.ErrBoom} {
			var daemon *sched.Job
			_ = task.Scope(func(task *sched.Task) error {
				daemon = task.Go(looptest.Hang, sched.Daemon())
				return result
			})
			assert.Equal(e, result == nil, errors.Is(daemon.Wait(task), sched.ErrDismissed))
		}
		return nil
	})
}

func TestDetachedTaskOutlivesItsParentAndReportsToTheErrorHandler(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime(), sched.WithErrorHandler(func(err error) {
			failure := err.(*sched.ChildError) //nolint:errorlint // the handler must get it unwrapped
			e.Note("%s %v", failure.Task().Path(), errors.Unwrap(err))
		}))
		require.NoError(e, loop.Run(e.Context(), func(task *sched.Task) error {
			task.Go(looptest.ReturnAfter(0, looptest.ErrOther), sched.Name("at once")).Detach()
			task.Go(looptest.ReturnAfter(time.Second, looptest.ErrBoom), sched.Name("later")).Detach()
			task.Cancel(nil)
			return nil
		}))
		assert.Equal(e, looptest.Epoch, loop.Now())
		require.NoError(e, loop.Advance(time.Second))
		e.RequireNotes("at once other", "later boom")
	})
}

func TestDetachOfTheLastChildLetsItsParentComplete(t *testing.T) {
	looptest.Virtual(t, func(_ *looptest.Env, task *sched.Task) error {
		var child *sched.Job
		parent := task.Go(func(task *sched.Task) error {
			child = task.Go(looptest.Hang)
			return nil
		})
		child.Detach()
		return parent.Wait(task)
	})
}

func TestChildrenYieldsOnlyChildrenWhileTheTreeChanges(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		parent := task.Go(sched.Idle).Task()
		parent.Go(looptest.Hang, sched.Name("first"))
		second := parent.Go(looptest.Hang, sched.Name("second"))
		parent.Go(looptest.Hang, sched.Name("third"))
		for child := range parent.Children() {
			e.Note("%s", child.Name())
			require.NoError(e, second.Close(task))
			task.Go(looptest.Hang, sched.Name("unrelated"), sched.Daemon())
		}
		e.RequireNotes("first", "third")
		parent.Cancel(nil)
		return nil
	})
}
