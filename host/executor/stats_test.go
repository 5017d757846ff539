package executor_test

import (
	"context"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
)

func TestStatsReportsEveryCounter(t *testing.T) {
	mock := clock.NewMock()
	ex := threaded.open(t, executor.Config{QueueCapacity: 5, Budget: time.Second, Clock: mock})
	timedJob := func(d time.Duration, err error) executor.Job[int] {
		return funcJob(func(ctx context.Context) error {
			mock.Add(d)
			assert.NoError(t, ctx.Err())
			return err
		})
	}
	withinBudget := timedJob(time.Second, nil)
	overBudget := timedJob(time.Hour, nil)
	fails := timedJob(0, looptest.ErrBoom)
	for _, job := range []executor.Job[int]{withinBudget, overBudget, fails} {
		submit(t, ex, job)
		require.NoError(t, ex.WaitIdle(t.Context()))
	}
	occupyWorker(t, ex)
	submit(t, ex, valueJob(5), valueJob(6))
	_, err := ex.TrySubmit(valueJob(7))
	require.ErrorIs(t, err, executor.ErrFull)
	ex.CancelPending()
	assert.Len(t, ex.RunReady(canceledContext(nil), 1), 1)
	submit(t, ex, valueJob(7))

	assert.Equal(t, executor.Stats{
		Submitted: 7, Queued: 7, Completed: 2, Failed: 1, Canceled: 2, Rejected: 1,
		CancellationRequested: 2, CancellationObserved: 1, BudgetExceeded: 1,
		Pending: 1, Active: 1, CompletedBacklog: 2, PeakInflight: 3, PeakOutstanding: 6,
	}, ex.Stats())
}
