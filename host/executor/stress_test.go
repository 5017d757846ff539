package executor_test

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
)

const submissions, submitters = 1_000_000, 4

// flood submits from several goroutines, and returns how many jobs were admitted.
// Each goroutine calls refused when it is.
func flood(ex Executor[int], n int, job Job[int], refused func()) uint64 {
	var admitted atomic.Uint64
	var all sync.WaitGroup
	for range submitters {
		all.Go(func() {
			for range n / submitters {
				if _, err := ex.TrySubmit(job); err == nil {
					admitted.Add(1)
				} else {
					refused()
				}
			}
		})
	}
	all.Wait()
	return admitted.Load()
}

func TestAMillionSubmissionsAddUp(t *testing.T) {
	ex := threaded.open(t, Config{Workers: 3, MaxInflight: 3, QueueCapacity: 1000})
	var ran, told, drained, refusals atomic.Uint64
	job := doing(func(context.Context) error { return []error{looptest.ErrBoom, nil, nil}[ran.Add(1)%3] })
	job.Done = func(Completion[int]) { told.Add(1) }
	admitted := flood(ex, submissions, job, func() {
		if refusals.Add(1)%100 == 0 {
			ex.CancelPending()
		}
		runtime.Gosched()
		drained.Add(uint64(len(ex.RunReady(t.Context(), 0))))
		assert.True(t, addsUp(ex.Stats()))
	})
	require.NoError(t, ex.Shutdown(t.Context()))

	m := ex.Stats()
	t.Logf("%+v", m)
	assert.True(t, addsUp(m))
	assert.EqualValues(t, submissions, m.Submitted+m.Rejected)
	assert.Equal(t, []uint64{admitted, admitted, ran.Load() / 3}, []uint64{m.Submitted, told.Load(), m.Failed})
	assert.Equal(t, ran.Load(), m.Completed+m.Failed)
	assert.Equal(t, ran.Load(), drained.Load()+uint64(m.CompletedBacklog))
	assert.LessOrEqual(t, m.PeakOutstanding, 1003)
}

func heap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryStaysFlatWhenNobodyDrains(t *testing.T) {
	ex := threaded.open(t, Config{Workers: 2, MaxInflight: 2, QueueCapacity: 62, Overflow: DropOldest, Rejections: make(chan Rejection, 8)})
	before := heap()
	flood(ex, submissions, giving(1), func() {})
	require.NoError(t, ex.WaitIdle(t.Context()))
	grown := heap() - before
	t.Logf("the heap grew by %d bytes", grown)
	assert.Less(t, grown, int64(submissions/10))
	m := ex.Stats()
	assert.Equal(t, 64, m.CompletedBacklog)
	assert.EqualValues(t, submissions-64, m.Rejected+m.Canceled)
}

func TestShutdownAgainstGoroutinesThatSubmit(t *testing.T) {
	for round := range 200 {
		ex := threaded.must(t, Config{Workers: 2, MaxInflight: 2, QueueCapacity: 100, Shutdown: ShutdownPolicy(round % 2)})
		var told atomic.Uint64
		job := giving(1)
		job.Done = func(Completion[int]) { told.Add(1) }
		admitted := make(chan uint64)
		go func() { admitted <- flood(ex, 80, job, func() {}) }()
		for ex.Stats().Submitted < uint64(round%40) {
			runtime.Gosched()
		}
		require.NoError(t, ex.Shutdown(t.Context()))
		atShutdown := told.Load()
		require.Equal(t, <-admitted, atShutdown)
	}
}
