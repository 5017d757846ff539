package executor_test

import (
	"bytes"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
)

func TestTrySubmitAdmitsMaxInflightPlusQueueCapacity(t *testing.T) {
	for _, tc := range []struct {
		name   string
		config executor.Config
		want   int
	}{
		{"the zero Config", executor.Config{}, 1},
		{"only QueueCapacity", executor.Config{QueueCapacity: 2}, 3},
		{"both bounds", executor.Config{MaxInflight: 2, QueueCapacity: 3}, 5},
	} {
		t.Run(tc.name, func(t *testing.T) {
			eachKind(t, func(t *testing.T, kind executorKind) {
				ex := kind.open(t, tc.config)
				for i := range tc.want {
					id, err := ex.TrySubmit(valueJob(i))
					require.NoError(t, err)
					assert.EqualValues(t, i+1, id)
				}
				_, err := ex.TrySubmit(valueJob(0))
				assert.ErrorIs(t, err, executor.ErrFull)
				assert.Len(t, waitAndDrain(t, ex), tc.want)
			})
		})
	}
}

func TestTrySubmitCountsUndrainedCompletionsAgainstTheBound(t *testing.T) {
	eachKind(t, func(t *testing.T, kind executorKind) {
		// Nothing is pending, so there is nothing to drop.
		ex := kind.open(t, executor.Config{QueueCapacity: 1, Overflow: executor.DropOldest})
		submit(t, ex, valueJob(1), valueJob(2))
		require.NoError(t, ex.WaitIdle(t.Context()))
		_, err := ex.TrySubmit(valueJob(3))
		assert.ErrorIs(t, err, executor.ErrFull)

		assert.Equal(t, []int{1}, values(ex.RunReady(t.Context(), 1)))
		submit(t, ex, valueJob(4))
		assert.Equal(t, []int{2, 4}, values(waitAndDrain(t, ex)))
	})
}

func TestOverflowPolicyAppliesWhenTheExecutorIsFull(t *testing.T) {
	for _, tc := range []struct {
		policy executor.Overflow
		want   error
	}{
		{executor.Reject, executor.ErrFull},
		{executor.DropNewest, executor.ErrFull},
		{executor.Block, executor.ErrFull},
		{executor.FailFast, executor.ErrCapacityExceeded},
		{executor.DropOldest, nil},
		{executor.Overwrite, nil},
	} {
		t.Run(tc.policy.String(), func(t *testing.T) {
			ex := threaded.open(t, executor.Config{QueueCapacity: 2, Overflow: tc.policy})
			release := occupyWorker(t, ex)
			var doneCalls doneRecorder
			submit(t, ex, doneCalls.watch(valueJob(2)), doneCalls.watch(valueJob(3)))
			_, err := ex.TrySubmit(doneCalls.watch(valueJob(4)))
			assert.Equal(t, tc.want, err)
			release()

			ran := values(waitAndDrain(t, ex))
			if tc.want != nil {
				assert.ErrorIs(t, err, executor.ErrFull)
				assert.Equal(t, []int{0, 2, 3}, ran)
				assert.Len(t, doneCalls.errs, 2, "a refused job's Done is not called")
				return
			}
			assert.Equal(t, []int{0, 3, 4}, ran)
			assert.ErrorIs(t, doneCalls.onlyErr(t, 2), executor.ErrDropped)
			assert.ErrorIs(t, doneCalls.onlyErr(t, 2), executor.ErrCanceled)
			assert.EqualValues(t, 1, ex.Stats().Canceled)
			assert.Zero(t, ex.Stats().Rejected)
		})
	}
}

func TestRejectionDistinguishesPendingJobsFromUndrainedCompletions(t *testing.T) {
	events := make(chan executor.Rejection, 3)
	ex := threaded.open(t, executor.Config{QueueCapacity: 2, Overflow: executor.Block, Rejections: events})
	release := occupyWorker(t, ex)
	submit(t, ex, valueJob(1), valueJob(2))
	_, _ = ex.TrySubmit(valueJob(3))
	release()
	require.NoError(t, ex.Shutdown(t.Context()))
	for range 5 {
		_, _ = ex.TrySubmit(valueJob(3))
	}

	first := <-events
	assert.Equal(t, executor.Rejection{
		Policy: executor.Block, Reason: executor.ErrFull, Outstanding: 3, Capacity: 3,
		Pending: 2, Active: 1,
	}, first)
	assert.Equal(t, executor.Rejection{
		Policy: executor.Block, Reason: executor.ErrClosed, Outstanding: 3, Capacity: 3,
		CompletedBacklog: 3,
	}, <-events)
	assert.Len(t, events, 1, "the events that did not fit were dropped")
	assert.EqualValues(t, 6, ex.Stats().Rejected)

	var log bytes.Buffer
	slog.New(slog.NewTextHandler(&log, nil)).Info("", slog.Any("", first))
	assert.Contains(t, log.String(), `event=task_reject policy=block reason="executor: the queue is full" `+
		`depth=3 capacity=3 pending_depth=2 active_count=1 completed_backlog_depth=0 admission_capacity=3`)
}

func TestRejectionIsSentOutsideTheLock(t *testing.T) {
	events := make(chan executor.Rejection)
	close(events)
	ex := deterministic.open(t, executor.Config{Rejections: events})
	submit(t, ex, valueJob(1))
	assert.Contains(t, looptest.PanicText(func() { _, _ = ex.TrySubmit(valueJob(2)) }), "closed channel")
	assert.Equal(t, []int{1}, values(waitAndDrain(t, ex)), "the panic must not leave the executor locked")
}
