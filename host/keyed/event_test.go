package keyed_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestEventsCarryTheirMetadata(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		v := newView(e, task, task.Loop().Go(looptest.Hang, sched.Name("tab")).Task())
		keyed.Declare(v.store, feed)
		v.assignBoth(sec, 1, "a")
		v.start(returning7(looptest.SlowCleanup(sec, nil)))
		require.NoError(e, keyed.Stream(v.store, feed, looptest.ValueAfter(5*sec, keyed.Batch[int]{})))
		v.sleep(2 * sec)
		keyed.Cancel(v.store, "warm", looptest.ErrOther)
		v.finishJobs()

		names := map[keyed.JobKind][]string{
			keyed.JobAssign: {"count", "title"},
			keyed.JobStart:  {"warm"},
			keyed.JobStream: {"feed"},
		}
		event := func(kind keyed.EventKind, job keyed.JobKind, elapsed time.Duration, err error) keyed.Event {
			return keyed.Event{
				Kind: kind, StoreID: "page 1", Path: "tab", Names: names[job], Job: job, Elapsed: elapsed, Err: err,
			}
		}
		assert.Equal(e, []keyed.Event{
			event(keyed.EventStart, keyed.JobAssign, 0, nil),
			event(keyed.EventStart, keyed.JobStart, 0, nil),
			event(keyed.EventStart, keyed.JobStream, 0, nil),
			event(keyed.EventStop, keyed.JobAssign, sec, nil),
			event(keyed.EventCancel, keyed.JobStart, 2*sec, looptest.ErrOther),
			event(keyed.EventException, keyed.JobStart, 3*sec, &keyed.ExitError{Reason: looptest.ErrOther}),
			event(keyed.EventStop, keyed.JobStream, 5*sec, nil),
		}, v.events)
		return nil
	})
}
