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
			if err := task.Yield(); err != nil {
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
						time.Sleep(10 * time.Millisecond) //batonvet:ignore the sleep simulates a computation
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

func TestTimeoutExpiresOnlyByItsOwnTimer(t *testing.T) {
	withView(t, func(v *view) {
		supervisor := v.task.Go(looptest.Hang, sched.Deadline(looptest.Epoch.Add(sec))).Task()
		v.start(returning7(looptest.Hang), keyed.Timeout(time.Minute), keyed.Supervisor(supervisor))
		v.finishJobs()
		v.start(returning7(func(task *sched.Task) error {
			v.env.Note("%v", task.Err())
			return nil
		}), keyed.Timeout(0))
		v.finishJobs()
		v.env.RequireNotes(
			"handled 0 job exited: context deadline exceeded",
			"context deadline exceeded",
			"handled 0 job exited: timeout: expired",
		)
	})
}
