package executor_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
)

func TestShutdownDrainsByDefault(t *testing.T) {
	eachKind(t, func(t *testing.T, kind executorKind) {
		ex := kind.open(t, executor.Config{QueueCapacity: 2})
		submit(t, ex, valueJob(1), valueJob(2), valueJob(3))
		require.NoError(t, ex.Shutdown(t.Context()))
		assert.Equal(t, []int{1, 2, 3}, values(ex.RunReady(t.Context(), 0)))
		_, err := ex.TrySubmit(valueJob(4))
		assert.ErrorIs(t, err, executor.ErrClosed)
	})
}

func TestShutdownCanCancelPendingJobsButWaitsForActiveOnes(t *testing.T) {
	ex := threaded.open(t, executor.Config{QueueCapacity: 1, Shutdown: executor.CancelPending})
	release := occupyWorker(t, ex)
	pending := valueJob(2)
	pending.Done = func(c executor.Completion[int]) {
		assert.ErrorIs(t, c.Err, executor.ErrCanceled)
		release()
	}
	submit(t, ex, pending)
	require.NoError(t, ex.Shutdown(t.Context()))
	assert.Equal(t, []executor.Completion[int]{{ID: 1}}, ex.RunReady(t.Context(), 0))
}

func TestShutdownCancelsWhatIsLeftWhenItsContextEnds(t *testing.T) {
	ex := threaded.open(t, executor.Config{QueueCapacity: 1})
	release := occupyWorker(t, ex)
	var doneCalls doneRecorder
	submit(t, ex, doneCalls.watch(valueJob(2)))
	assert.Equal(t, looptest.ErrOther, ex.Shutdown(canceledContext(looptest.ErrOther)))
	assert.ErrorIs(t, doneCalls.onlyErr(t, 2), executor.ErrCanceled)
	release()
	assert.Equal(t, []executor.Completion[int]{{ID: 1, Err: looptest.ErrOther}}, waitAndDrain(t, ex))
}
