package executor_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/host/internal/hosttest"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// The owner is canceled before the job arrives, so the pump ends before the review that
// the job asks for. Only the pump's last serve is left to release the waiting task.
func TestPumpReleasesATaskInWaitIdleAsItEnds(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
			owner := t.Go(sched.Idle)
			ex := kind.must(e, executor.Config{})
			port := ex.Attach(owner.Task(), 1)
			owner.Cancel(nil)
			submit(e, ex, giving(1))
			require.Equal(e, 1, ex.Stats().Pending)
			require.NoError(e, port.WaitIdle(t))
			assert.EqualValues(e, 1, ex.Stats().Canceled)
			return nil
		})
	})
}

func TestPumpEndsAfterShutdownThoughNobodyReads(t *testing.T) {
	everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
		port := kind.must(e, executor.Config{QueueCapacity: 3}).Attach(t, 1)
		trySubmit(e, t, port, giving(1), giving(2), giving(3), giving(4))
		require.NoError(e, port.Shutdown(t))
		for range 10 {
			require.NoError(e, t.Yield())
		}
		for child := range t.Children() {
			assert.Fail(e, "the owner still has a task", child.Name())
		}
		assert.Equal(e, []int{1, 2, 3, 4}, values(readAll(e, t, port)))
		return nil
	})
}

func TestPortIsFreedAfterShutdown(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var payloads hosttest.Tracker
		job := executor.Job[*hosttest.Payload]{Work: func(context.Context) (*hosttest.Payload, error) { return payloads.New(), nil }}
		for i := range 100 {
			ex, err := executor.NewThreaded[*hosttest.Payload](executor.Config{})
			require.NoError(e, err)
			port := ex.Attach(t, i%2)
			_, err = port.Submit(t, job)
			require.NoError(e, err)
			require.NoError(e, port.Shutdown(t))
			require.NoError(e, t.Sleep(time.Second))
		}
		assert.LessOrEqual(e, payloads.Live(), 1, "the loop may still refer to the last one")
		return nil
	})
}

func TestPumpSurvivesATypedNilCause(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
			var told tally
			owner := t.Go(sched.Idle)
			port := kind.must(e, executor.Config{}).Attach(owner.Task(), 1)
			owner.Cancel(hosttest.ErrTypedNil)
			trySubmit(e, t, port, told.of(giving(1)))
			require.NoError(e, owner.Close(t))
			assert.ErrorIs(e, told.once(e, 1), executor.ErrCanceled)
			_, err := port.TrySubmit(t, giving(2))
			assert.ErrorIs(e, err, executor.ErrClosed)
			return nil
		})
	})
}
