package executor_test

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
)

const (
	submissions = 1_000_000
	submitters  = 4
)

// flood submits job n times in all from several goroutines, and returns how many submissions were
// admitted. A goroutine calls onRefusal each time that its submission is refused.
func flood(ex executor.Executor[int], n int, job executor.Job[int], onRefusal func()) uint64 {
	var admitted atomic.Uint64
	var all sync.WaitGroup
	for range submitters {
		all.Go(func() {
			for range n / submitters {
				if _, err := ex.TrySubmit(job); err == nil {
					admitted.Add(1)
				} else {
					onRefusal()
				}
			}
		})
	}
	all.Wait()
	return admitted.Load()
}

func TestStatsAddUpAfterAMillionSubmissions(t *testing.T) {
	ex := threaded.open(t, executor.Config{Workers: 3, MaxInflight: 3, QueueCapacity: 1000})
	var ran, doneCalls, drained, refusals atomic.Uint64
	job := funcJob(func(context.Context) error {
		n := ran.Add(1)
		if n%3 == 0 {
			return looptest.ErrBoom
		}
		return nil
	})
	job.Done = func(executor.Completion[int]) { doneCalls.Add(1) }
	admitted := flood(ex, submissions, job, func() {
		n := refusals.Add(1)
		if n%100 == 0 {
			ex.CancelPending()
		}
		runtime.Gosched()
		completions := ex.RunReady(t.Context(), 0)
		drained.Add(uint64(len(completions)))
		assert.True(t, statsAddUp(ex.Stats()))
	})
	require.NoError(t, ex.Shutdown(t.Context()))

	stats := ex.Stats()
	t.Logf("%+v", stats)
	assert.True(t, statsAddUp(stats))
	assert.EqualValues(t, submissions, stats.Submitted+stats.Rejected)
	assert.Equal(t, admitted, stats.Submitted)
	assert.Equal(t, admitted, doneCalls.Load())
	assert.Equal(t, ran.Load()/3, stats.Failed)
	assert.Equal(t, ran.Load(), stats.Completed+stats.Failed)
	assert.Equal(t, ran.Load(), drained.Load()+uint64(stats.CompletedBacklog))
	assert.LessOrEqual(t, stats.PeakOutstanding, 1003)
}

func TestMemoryStaysFlatWhenNobodyDrains(t *testing.T) {
	ex := threaded.open(t, executor.Config{
		Workers:       2,
		MaxInflight:   2,
		QueueCapacity: 62,
		Overflow:      executor.DropOldest,
		Rejections:    make(chan executor.Rejection, 8),
	})
	before := looptest.LiveHeap()
	flood(ex, submissions, valueJob(1), func() {})
	require.NoError(t, ex.WaitIdle(t.Context()))
	grown := looptest.LiveHeap() - before
	t.Logf("the heap grew by %d bytes", grown)
	assert.Less(t, grown, int64(submissions/10))
	stats := ex.Stats()
	assert.Equal(t, 64, stats.CompletedBacklog)
	assert.EqualValues(t, submissions-64, stats.Rejected+stats.Canceled)
}

func TestShutdownRacesWithGoroutinesThatSubmit(t *testing.T) {
	for round := range 200 {
		policy := executor.ShutdownPolicy(round % 2)
		ex := threaded.create(t, executor.Config{Workers: 2, MaxInflight: 2, QueueCapacity: 100, Shutdown: policy})
		var doneCalls atomic.Uint64
		job := valueJob(1)
		job.Done = func(executor.Completion[int]) { doneCalls.Add(1) }
		admitted := make(chan uint64)
		go func() { admitted <- flood(ex, 80, job, func() {}) }()
		for ex.Stats().Submitted < uint64(round%40) {
			runtime.Gosched()
		}
		require.NoError(t, ex.Shutdown(t.Context()))
		atShutdown := doneCalls.Load()
		require.Equal(t, <-admitted, atShutdown)
	}
}
