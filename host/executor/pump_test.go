package executor_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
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

func TestPumpSurvivesATypedNilCause(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
			var told tally
			owner := t.Go(sched.Idle)
			port := kind.must(e, executor.Config{}).Attach(owner.Task(), 1)
			owner.Cancel(looptest.ErrTypedNil)
			trySubmit(e, t, port, told.of(giving(1)))
			require.NoError(e, owner.Close(t))
			assert.ErrorIs(e, told.once(e, 1), executor.ErrCanceled)
			_, err := port.TrySubmit(t, giving(2))
			assert.ErrorIs(e, err, executor.ErrClosed)
			return nil
		})
	})
}
