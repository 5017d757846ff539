package timeout_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestDebouncerWakesOnceForEachBurst(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		d := timeout.NewDebouncer(task.Loop(), sec)
		task.Go(func(task *sched.Task) error {
			for {
				if err := d.Wait(task); err != nil {
					return nil
				}
				e.Note("%v", looptest.Elapsed(task))
				_ = task.Sleep(10 * sec)
			}
		}, sched.Daemon())
		// The second and third bursts end while the task is busy, and count as one.
		for _, at := range []time.Duration{0, 500 * ms, 1400 * ms, 4 * sec, 6 * sec, 30 * sec} {
			task.Loop().AfterFunc(at, d.Trigger)
		}
		assert.NoError(e, task.Sleep(time.Minute))
		assert.False(e, d.Clear())
		d.Trigger()
		assert.True(e, d.Clear())
		assert.NoError(e, task.Sleep(time.Minute))
		e.RequireNotes("2.4s", "12.4s", "31s")
		return nil
	})
}
