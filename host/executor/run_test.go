package executor_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestDeterministicRunsInOrderOnlyWhenAsked(t *testing.T) {
	ex := deterministic.open(t, Config{MaxInflight: 4})
	var ran []int // unguarded, since the caller runs them
	for i := range 4 {
		submit(t, ex, Job[int]{Work: func(context.Context) (int, error) { ran = append(ran, i); return i, nil }})
	}
	assert.Empty(t, ran)
	assert.Equal(t, []int{0}, values(ex.RunReady(t.Context(), 1)))
	assert.Equal(t, []int{0}, ran)
	assert.Equal(t, []int{1, 2, 3}, values(ex.RunReady(t.Context(), 0)))
	assert.Empty(t, ex.RunReady(t.Context(), 0))
}

func TestJobsThatSubmitJobsDoNotKeepRunReady(t *testing.T) {
	ex := deterministic.open(t, Config{QueueCapacity: 1})
	var again Job[int]
	again = doing(func(context.Context) error { _, err := ex.TrySubmit(again); return err })
	submit(t, ex, again)
	assert.Equal(t, []Completion[int]{{ID: 1}}, ex.RunReady(t.Context(), 0))
	assert.Equal(t, 1, ex.Stats().Pending)
}

func TestAContextThatEndsBetweenJobsCancelsTheRest(t *testing.T) {
	ex := deterministic.open(t, Config{QueueCapacity: 2})
	ctx, cancel := context.WithCancelCause(t.Context())
	var y tally
	submit(t, ex, doing(func(own context.Context) error { cancel(looptest.ErrOther); return own.Err() }), y.of(giving(2)), y.of(giving(3)))
	assert.Equal(t, []Completion[int]{{ID: 1}}, ex.RunReady(ctx, 0))
	for _, id := range []uint64{2, 3} {
		assert.ErrorIs(t, y.once(t, id), ErrCanceled)
		assert.ErrorIs(t, y.once(t, id), looptest.ErrOther)
	}
}

func TestThreadedRunReadyOnlyDrainsAndLeavesActiveWorkAlone(t *testing.T) {
	ex := threaded.open(t, Config{QueueCapacity: 3})
	submit(t, ex, giving(1))
	release := occupy(t, ex)
	submit(t, ex, giving(3))
	assert.Equal(t, []int{1}, values(ex.RunReady(t.Context(), 0)))
	assert.Equal(t, 1, ex.Stats().Pending)

	assert.Empty(t, ex.RunReady(ended(looptest.ErrOther), 0))
	submit(t, ex, giving(4), giving(5))
	assert.Equal(t, 2, ex.CancelPending())
	assert.Zero(t, ex.CancelPending())
	release()
	assert.Equal(t, []Completion[int]{{ID: 2}}, finished(t, ex))
}

func TestActiveJobsAreBoundedByWorkersAndInflight(t *testing.T) {
	for _, c := range []struct{ workers, inflight, want int }{{0, 3, 1}, {2, 3, 2}, {5, 3, 3}, {2, 0, 1}} {
		ex := threaded.open(t, Config{Workers: c.workers, MaxInflight: c.inflight, QueueCapacity: 5})
		for range c.want {
			occupy(t, ex)
		}
		submit(t, ex, giving(1))
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
		assert.ErrorIs(t, ex.WaitIdle(ctx), context.DeadlineExceeded)
		cancel()
		m := ex.Stats()
		assert.Equal(t, []int{c.want, 1}, []int{m.Active, m.Pending}, "%+v", c)
	}
}

func TestFailuresAndPanicsBecomeCompletions(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		ex := kind.open(t, Config{QueueCapacity: 3})
		var y tally
		badDone := giving(3)
		badDone.Done = func(Completion[int]) { panic(looptest.ErrOther) }
		submit(t, ex, y.of(doing(func(context.Context) error { return looptest.ErrBoom })),
			y.of(doing(func(context.Context) error { panic("bang") })), badDone, y.of(giving(4)))
		done := finished(t, ex)
		require.Len(t, done, 4)

		var panicked *sched.PanicError
		assert.Equal(t, looptest.ErrBoom, done[0].Err)
		require.ErrorAs(t, done[1].Err, &panicked)
		assert.Equal(t, "bang", panicked.Value)
		assert.Contains(t, string(panicked.Stack), "run_test.go")
		assert.ErrorIs(t, done[2].Err, looptest.ErrOther)
		assert.Equal(t, 3, done[2].Value)
		for _, i := range []int{0, 1, 3} {
			assert.Equal(t, done[i].Err, y.once(t, done[i].ID))
		}
	})
}

func TestGoexitEndsOnlyItsJob(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		ex := kind.open(t, Config{QueueCapacity: 2})
		var y tally
		submit(t, ex, giving(1), y.of(doing(func(context.Context) error { runtime.Goexit(); return nil })), giving(3))
		var caller sync.WaitGroup
		var early []Completion[int]
		caller.Go(func() { early = ex.RunReady(t.Context(), 0) })
		caller.Wait()
		assert.Equal(t, []Completion[int]{{ID: 1, Value: 1}, {ID: 2, Err: sched.ErrGoexit}, {ID: 3, Value: 3}}, append(early, finished(t, ex)...))
		assert.Equal(t, sched.ErrGoexit, y.once(t, 2))
	})
}

func TestABrokenDoneSparesNoOtherCanceledJob(t *testing.T) {
	ex := deterministic.open(t, Config{QueueCapacity: 2})
	var y tally
	panics, exits := giving(1), giving(2)
	panics.Done = func(Completion[int]) { panic("bang") }
	exits.Done = func(Completion[int]) { ex.Stats(); runtime.Goexit() }
	submit(t, ex, panics, exits, y.of(giving(3)))
	var caller sync.WaitGroup
	caller.Go(func() { ex.CancelPending() })
	caller.Wait()
	assert.Equal(t, ErrCanceled, y.once(t, 3))
}

func TestEveryMetric(t *testing.T) {
	mock := clock.NewMock()
	ex := threaded.open(t, Config{QueueCapacity: 5, Budget: time.Second, Clock: mock})
	taking := func(d time.Duration, err error) Job[int] {
		return doing(func(ctx context.Context) error { mock.Add(d); assert.NoError(t, ctx.Err()); return err })
	}
	for _, job := range []Job[int]{taking(time.Second, nil), taking(time.Hour, nil), taking(0, looptest.ErrBoom)} {
		submit(t, ex, job)
		require.NoError(t, ex.WaitIdle(t.Context()))
	}
	occupy(t, ex)
	submit(t, ex, giving(5), giving(6))
	_, err := ex.TrySubmit(giving(7))
	require.ErrorIs(t, err, ErrFull)
	ex.CancelPending()
	assert.Len(t, ex.RunReady(ended(nil), 1), 1)
	submit(t, ex, giving(7))

	assert.Equal(t, Stats{
		Submitted: 7, Queued: 7, Completed: 2, Failed: 1, Canceled: 2, Rejected: 1,
		CancellationRequested: 2, CancellationObserved: 1, BudgetExceeded: 1,
		Pending: 1, Active: 1, CompletedBacklog: 2, PeakInflight: 3, PeakOutstanding: 6,
	}, ex.Stats())
}

func TestShutdownDrainsByDefault(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		ex := kind.open(t, Config{QueueCapacity: 2})
		submit(t, ex, giving(1), giving(2), giving(3))
		require.NoError(t, ex.Shutdown(t.Context()))
		assert.Equal(t, []int{1, 2, 3}, values(ex.RunReady(t.Context(), 0)))
		_, err := ex.TrySubmit(giving(4))
		assert.ErrorIs(t, err, ErrClosed)
	})
}

func TestShutdownCanCancelPendingJobsButWaitsForActiveOnes(t *testing.T) {
	ex := threaded.open(t, Config{QueueCapacity: 1, Shutdown: CancelPending})
	release := occupy(t, ex)
	pending := giving(2)
	pending.Done = func(c Completion[int]) { assert.ErrorIs(t, c.Err, ErrCanceled); release() }
	submit(t, ex, pending)
	require.NoError(t, ex.Shutdown(t.Context()))
	assert.Equal(t, []Completion[int]{{ID: 1}}, ex.RunReady(t.Context(), 0))
}

func TestAShutdownThatGivesUpCancelsWhatIsLeft(t *testing.T) {
	ex := threaded.open(t, Config{QueueCapacity: 1})
	release := occupy(t, ex)
	var y tally
	submit(t, ex, y.of(giving(2)))
	assert.Equal(t, looptest.ErrOther, ex.Shutdown(ended(looptest.ErrOther)))
	assert.ErrorIs(t, y.once(t, 2), ErrCanceled)
	release()
	assert.Equal(t, []Completion[int]{{ID: 1, Err: looptest.ErrOther}}, finished(t, ex))
}
