package executor_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// The owner is canceled before the job arrives, so the publisher ends before the callback that the
// submission triggers can run. Only the publisher's cleanup is left to wake the waiting task.
func TestPortWakesATaskInWaitIdleAsItEnds(t *testing.T) {
	eachKind(t, func(t *testing.T, kind executorKind) {
		looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
			owner := task.Go(sched.Idle)
			ex := kind.create(e, executor.Config{})
			port := ex.Attach(owner.Task(), 1)
			owner.Cancel(nil)
			submit(e, ex, valueJob(1))
			require.Equal(e, 1, ex.Stats().Pending)
			require.NoError(e, port.WaitIdle(task))
			assert.EqualValues(e, 1, ex.Stats().Canceled)
			return nil
		})
	})
}

func TestPortSurvivesATypedNilCause(t *testing.T) {
	eachKind(t, func(t *testing.T, kind executorKind) {
		looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
			var doneCalls doneRecorder
			owner := task.Go(sched.Idle)
			port := kind.create(e, executor.Config{}).Attach(owner.Task(), 1)
			owner.Cancel(looptest.ErrTypedNil)
			submitToPort(e, task, port, doneCalls.watch(valueJob(1)))
			require.NoError(e, owner.Close(task))
			assert.ErrorIs(e, doneCalls.onlyErr(e, 1), executor.ErrCanceled)
			_, err := port.TrySubmit(task, valueJob(2))
			assert.ErrorIs(e, err, executor.ErrClosed)
			return nil
		})
	})
}
