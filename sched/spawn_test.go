package sched_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestGoRunsTheChildAtOnceAndThenItsStarter(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, parent *sched.Task) error {
		parent.Go(func(task *sched.Task) error {
			_ = task.Yield()
			e.Note("ready earlier")
			return nil
		})
		parent.Go(func(task *sched.Task) error {
			assert.Same(e, parent, task.Parent())
			e.Note("child")
			return task.Yield()
		})
		e.Note("starter")
		e.RequireNotes("child", "starter")
		return nil
	})
}

func TestGoAddsTheChildToTheTreeBeforeItRuns(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, parent *sched.Task) error {
		parent.Go(func(task *sched.Task) error {
			parent.Cancel(nil)
			assert.Error(e, task.Err())
			return nil
		})
		return nil
	})
}

func TestGoUnderACanceledParentRunsTheChildCanceled(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Cancel(looptest.ErrOther)
		task.Go(func(task *sched.Task) error {
			e.Note("%v", context.Cause(task))
			return nil
		})
		e.RequireNotes("other")
		return nil
	})
}

func TestGoUnderACompletedParentDoesNotRunTheChild(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		completed := task.Go(looptest.ReturnAfter(0, nil)).Task()
		late := completed.Go(e.NoteAfter(0, "ran"))
		assert.Equal(e, sched.Completed, late.Status())
		assert.ErrorIs(e, late.Wait(task), sched.ErrFinished)
		e.RequireNotes()
		return nil
	})
}
