package keyed_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestTimeoutStopsABusyJobOnTheRealClock(t *testing.T) {
	for _, tc := range []struct {
		name  string
		check func(*sched.Task) error
	}{
		{"at a checkpoint", func(task *sched.Task) error { return task.Checkpoint("Piece") }},
		{"that polls its context", (*sched.Task).Err},
		{"that fails as it unwinds", func(task *sched.Task) error {
			if task.Yield() != nil {
				return looptest.ErrOther
			}
			return nil
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				pieces := 0
				job := func(task *sched.Task) (_ int, err error) {
					for err == nil {
						time.Sleep(10 * time.Millisecond) //batonvet:ignore it stands for computing
						pieces++
						err = tc.check(task)
					}
					return 0, err
				}
				require.NoError(e, e.Real(func(task *sched.Task) error {
					store := keyed.New(task, keyed.Config{})
					require.NoError(e, keyed.Assign(store, count, job, keyed.Timeout(25*time.Millisecond)))
					require.NoError(e, task.Sleep(time.Minute))
					assert.ErrorIs(e, keyed.Get(store, count).Err, timeout.ErrExpired)
					return nil
				}))
				assert.Equal(e, 3, pieces)
			})
		})
	}
}
