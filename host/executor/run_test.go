package executor_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestDeterministicRunsInOrderOnlyWhenAsked(t *testing.T) {
	ex := deterministic.open(t, executor.Config{MaxInflight: 4})
	var ran []int // This needs no lock, because the jobs run on the test's goroutine.
	for i := range 4 {
		submit(t, ex, executor.Job[int]{Work: func(context.Context) (int, error) {
			ran = append(ran, i)
			return i, nil
		}})
	}
	assert.Empty(t, ran)
	assert.Equal(t, []int{0}, values(ex.RunReady(t.Context(), 1)))
	assert.Equal(t, []int{0}, ran)
	assert.Equal(t, []int{1, 2, 3}, values(ex.RunReady(t.Context(), 0)))
	assert.Empty(t, ex.RunReady(t.Context(), 0))
}

func TestRunReadyDoesNotRunJobsSubmittedDuringTheCall(t *testing.T) {
	ex := deterministic.open(t, executor.Config{QueueCapacity: 1})
	var resubmit executor.Job[int]
	resubmit = funcJob(func(context.Context) error {
		_, err := ex.TrySubmit(resubmit)
		return err
	})
	submit(t, ex, resubmit)
	assert.Equal(t, []executor.Completion[int]{{ID: 1}}, ex.RunReady(t.Context(), 0))
	assert.Equal(t, 1, ex.Stats().Pending)
}

func TestRunReadyCancelsTheRestIfItsContextEndsBetweenJobs(t *testing.T) {
	ex := deterministic.open(t, executor.Config{QueueCapacity: 2})
	ctx, cancel := context.WithCancelCause(t.Context())
	var doneCalls doneRecorder
	cancelCaller := funcJob(func(jobCtx context.Context) error {
		cancel(looptest.ErrOther)
		return jobCtx.Err()
	})
	submit(t, ex, cancelCaller, doneCalls.watch(valueJob(2)), doneCalls.watch(valueJob(3)))
	assert.Equal(t, []executor.Completion[int]{{ID: 1}}, ex.RunReady(ctx, 0))
	for _, id := range []uint64{2, 3} {
		assert.ErrorIs(t, doneCalls.onlyErr(t, id), executor.ErrCanceled)
		assert.ErrorIs(t, doneCalls.onlyErr(t, id), looptest.ErrOther)
	}
}

func TestRunReadyOnlyDrainsAThreadedExecutor(t *testing.T) {
	ex := threaded.open(t, executor.Config{QueueCapacity: 3})
	submit(t, ex, valueJob(1))
	release := occupyWorker(t, ex)
	submit(t, ex, valueJob(3))
	assert.Equal(t, []int{1}, values(ex.RunReady(t.Context(), 0)))
	assert.Equal(t, 1, ex.Stats().Pending)

	assert.Empty(t, ex.RunReady(canceledContext(looptest.ErrOther), 0))
	submit(t, ex, valueJob(4), valueJob(5))
	assert.Equal(t, 2, ex.CancelPending())
	assert.Zero(t, ex.CancelPending())
	release()
	assert.Equal(t, []executor.Completion[int]{{ID: 2}}, waitAndDrain(t, ex))
}

func TestThreadedBoundsActiveJobsByWorkersAndMaxInflight(t *testing.T) {
	for _, tc := range []struct {
		name                       string
		workers, maxInflight, want int
	}{
		{name: "default Workers", maxInflight: 3, want: 1},
		{name: "fewer Workers", workers: 2, maxInflight: 3, want: 2},
		{name: "more Workers", workers: 5, maxInflight: 3, want: 3},
		{name: "default MaxInflight", workers: 2, want: 1},
	} {
		t.Run(tc.name, func(t *testing.T) {
			ex := threaded.open(t, executor.Config{Workers: tc.workers, MaxInflight: tc.maxInflight, QueueCapacity: 5})
			for range tc.want {
				occupyWorker(t, ex)
			}
			submit(t, ex, valueJob(1))
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
			defer cancel()
			assert.ErrorIs(t, ex.WaitIdle(ctx), context.DeadlineExceeded)
			stats := ex.Stats()
			assert.Equal(t, tc.want, stats.Active)
			assert.Equal(t, 1, stats.Pending)
		})
	}
}

func TestCompletionCarriesAFailureOrPanic(t *testing.T) {
	eachKind(t, func(t *testing.T, kind executorKind) {
		ex := kind.open(t, executor.Config{QueueCapacity: 3})
		var doneCalls doneRecorder
		fails := funcJob(func(context.Context) error { return looptest.ErrBoom })
		panics := funcJob(func(context.Context) error { panic("bang") })
		panicsInDone := valueJob(3)
		panicsInDone.Done = func(executor.Completion[int]) { panic(looptest.ErrOther) }
		submit(t, ex, doneCalls.watch(fails), doneCalls.watch(panics), panicsInDone, doneCalls.watch(valueJob(4)))
		done := waitAndDrain(t, ex)
		require.Len(t, done, 4)

		var panicked *sched.PanicError
		assert.Equal(t, looptest.ErrBoom, done[0].Err)
		require.ErrorAs(t, done[1].Err, &panicked)
		assert.Equal(t, "bang", panicked.Value)
		assert.Contains(t, string(panicked.Stack), "run_test.go")
		assert.ErrorIs(t, done[2].Err, looptest.ErrOther)
		assert.Equal(t, 3, done[2].Value)
		for _, i := range []int{0, 1, 3} {
			assert.Equal(t, done[i].Err, doneCalls.onlyErr(t, done[i].ID))
		}
	})
}

func TestJobThatCallsGoexitEndsOnlyItself(t *testing.T) {
	eachKind(t, func(t *testing.T, kind executorKind) {
		ex := kind.open(t, executor.Config{QueueCapacity: 2})
		var doneCalls doneRecorder
		submit(t, ex, valueJob(1), doneCalls.watch(goexitJob()), valueJob(3))
		var caller sync.WaitGroup
		var early []executor.Completion[int]
		caller.Go(func() { early = ex.RunReady(t.Context(), 0) })
		caller.Wait()
		want := []executor.Completion[int]{{ID: 1, Value: 1}, {ID: 2, Err: sched.ErrGoexit}, {ID: 3, Value: 3}}
		assert.Equal(t, want, append(early, waitAndDrain(t, ex)...))
		assert.Equal(t, sched.ErrGoexit, doneCalls.onlyErr(t, 2))
	})
}

func TestCancelPendingCallsEveryDoneDespitePanicsAndGoexit(t *testing.T) {
	ex := deterministic.open(t, executor.Config{QueueCapacity: 2})
	var doneCalls doneRecorder
	panics := valueJob(1)
	panics.Done = func(executor.Completion[int]) { panic("bang") }
	exits := valueJob(2)
	exits.Done = func(executor.Completion[int]) {
		ex.Stats() // This would deadlock if Done were called with the lock held.
		runtime.Goexit()
	}
	submit(t, ex, panics, exits, doneCalls.watch(valueJob(3)))
	var caller sync.WaitGroup
	caller.Go(func() { ex.CancelPending() })
	caller.Wait()
	assert.Equal(t, executor.ErrCanceled, doneCalls.onlyErr(t, 3))
}
