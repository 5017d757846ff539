package sched_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestScopeOfAnInterruptedTaskRunsOnlyIfShielded(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Go(looptest.ReturnAfter(0, looptest.ErrBoom))
		assert.NoError(e, task.Scope(e.NoteAfter(ms, "shielded, failure pending"), sched.Shielded()))
		assert.True(e, looptest.IsChildError(task.Scope(e.NoteAfter(0, "plain"))))
		task.Cancel(nil)
		assert.ErrorIs(e, task.Scope(e.NoteAfter(0, "plain")), context.Canceled)
		assert.NoError(e, task.Scope(e.NoteAfter(ms, "shielded, canceled"), sched.Shielded()))
		e.RequireNotes("shielded, failure pending", "shielded, canceled")
		return nil
	})
}

func TestScopeIsCanceledWhenAChildOfItsTaskFails(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Go(looptest.ReturnAfter(time.Second, looptest.ErrBoom))
		err := task.Scope(func(task *sched.Task) error {
			task.Go(looptest.Hang)
			err := task.Scope(looptest.Hang)
			assert.ErrorIs(e, err, context.Canceled)
			assert.False(e, looptest.IsChildError(err))
			return err
		})
		assert.True(e, looptest.IsChildError(err))
		assert.NotErrorIs(e, err, context.Canceled)
		return task.Yield()
	})
}

func TestScopeWithItsOwnResultLeavesAFailureToTheNextCheckpoint(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		for _, result := range []error{nil, looptest.ErrOther} {
			task.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))
			assert.Equal(e, result, task.Scope(looptest.SlowCleanup(ms, result)))
			assert.ErrorIs(e, task.Yield(), looptest.ErrBoom)
		}
		task.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))
		assert.NoError(e, task.Scope(looptest.ReturnAfter(time.Second, nil), sched.Shielded()))
		assert.ErrorIs(e, task.Yield(), looptest.ErrBoom)
		return nil
	})
}
