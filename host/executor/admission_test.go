package executor_test

import (
	"bytes"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
)

func TestTheBoundIsInflightPlusQueueAndZeroIsOne(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		for want, config := range map[int]Config{1: {}, 3: {QueueCapacity: 2}, 5: {MaxInflight: 2, QueueCapacity: 3}} {
			ex := kind.open(t, config)
			for i := range want {
				id, err := ex.TrySubmit(giving(i))
				require.NoError(t, err)
				assert.EqualValues(t, i+1, id)
			}
			_, err := ex.TrySubmit(giving(0))
			assert.ErrorIs(t, err, ErrFull)
			assert.Len(t, finished(t, ex), want)
		}
	})
}

func TestUndrainedCompletionsCountAgainstTheBound(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		// Nothing is pending, so there is nothing to drop.
		ex := kind.open(t, Config{QueueCapacity: 1, Overflow: DropOldest})
		submit(t, ex, giving(1), giving(2))
		require.NoError(t, ex.WaitIdle(t.Context()))
		_, err := ex.TrySubmit(giving(3))
		assert.ErrorIs(t, err, ErrFull)

		assert.Equal(t, []int{1}, values(ex.RunReady(t.Context(), 1)))
		submit(t, ex, giving(4))
		assert.Equal(t, []int{2, 4}, values(finished(t, ex)))
	})
}

func TestEachOverflowPolicy(t *testing.T) {
	for policy, want := range map[Overflow]error{
		Reject: ErrFull, DropNewest: ErrFull, Block: ErrFull, FailFast: ErrCapacityExceeded, DropOldest: nil, Overwrite: nil,
	} {
		t.Run(policy.String(), func(t *testing.T) {
			ex := threaded.open(t, Config{QueueCapacity: 2, Overflow: policy})
			release := occupy(t, ex)
			var y tally
			submit(t, ex, y.of(giving(2)), y.of(giving(3)))
			_, err := ex.TrySubmit(y.of(giving(4)))
			assert.Equal(t, want, err)
			release()

			ran := values(finished(t, ex))
			if want != nil {
				assert.ErrorIs(t, err, ErrFull)
				assert.Equal(t, []int{0, 2, 3}, ran)
				assert.Len(t, y.told, 2, "a refused job's Done is not called")
				return
			}
			assert.Equal(t, []int{0, 3, 4}, ran)
			assert.ErrorIs(t, y.once(t, 2), ErrDropped)
			assert.ErrorIs(t, y.once(t, 2), ErrCanceled)
			assert.EqualValues(t, 1, ex.Stats().Canceled)
			assert.Zero(t, ex.Stats().Rejected)
		})
	}
}

func TestARejectionTellsAFullQueueFromUndrainedCompletions(t *testing.T) {
	events := make(chan Rejection, 3)
	ex := threaded.open(t, Config{QueueCapacity: 2, Overflow: Block, Rejections: events})
	release := occupy(t, ex)
	submit(t, ex, giving(1), giving(2))
	_, _ = ex.TrySubmit(giving(3))
	release()
	require.NoError(t, ex.Shutdown(t.Context()))
	for range 5 {
		_, _ = ex.TrySubmit(giving(3))
	}

	first := <-events
	assert.Equal(t, Rejection{Policy: Block, Reason: ErrFull, Outstanding: 3, Capacity: 3, Pending: 2, Active: 1}, first)
	assert.Equal(t, Rejection{Policy: Block, Reason: ErrClosed, Outstanding: 3, Capacity: 3, CompletedBacklog: 3}, <-events)
	assert.Len(t, events, 1, "those that did not fit were dropped")
	assert.EqualValues(t, 6, ex.Stats().Rejected)

	var log bytes.Buffer
	slog.New(slog.NewTextHandler(&log, nil)).Info("", slog.Any("", first))
	assert.Contains(t, log.String(), `event=task_reject policy=block reason="executor: the queue is full" depth=3 capacity=3 `+
		`pending_depth=2 active_count=1 completed_backlog_depth=0 admission_capacity=3`)
}

func TestARejectionIsSentOutsideTheLock(t *testing.T) {
	events := make(chan Rejection)
	close(events)
	ex := deterministic.open(t, Config{Rejections: events})
	submit(t, ex, giving(1))
	assert.Contains(t, looptest.PanicText(func() { _, _ = ex.TrySubmit(giving(2)) }), "closed channel")
	assert.Equal(t, []int{1}, values(finished(t, ex)), "a panic under the lock would have kept it")
}

func TestMisuseNamesTheCall(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ex, used := deterministic.must(e, Config{}), deterministic.open(e.T, Config{})
		l, other := e.Loop(), e.Loop()
		port := ex.Attach(l.Root(), 1)
		submit(e, used, giving(1))
		for want, misuse := range map[string]func(){
			"TrySubmit with a nil Work":        func() { _, _ = ex.TrySubmit(Job[int]{}) },
			"RunReady with the limit -1":       func() { ex.RunReady(e.Context(), -1) },
			"attach it once":                   func() { ex.Attach(l.Root(), 1) },
			"before the first job":             func() { used.Attach(l.Root(), 1) },
			"capacity -1":                      func() { used.Attach(l.Root(), -1) },
			"TrySubmit with a task of another": func() { _, _ = port.TrySubmit(other.Root(), giving(1)) },
		} {
			assert.Contains(e, looptest.PanicText(misuse), want)
		}
	})
}
