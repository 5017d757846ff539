package timeout_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestTickDoesNotDriftAndDropsMissedTicks(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		work := []time.Duration{300 * ms, 2500 * ms, sec, 2 * sec, 0}
		for due, err := range timeout.Tick(task, sec) {
			assert.NoError(e, err)
			assert.Equal(e, task.Now(), due)
			e.Note("%v", looptest.Elapsed(task))
			if len(work) == 0 {
				break
			}
			assert.NoError(e, task.Sleep(work[0]))
			work = work[1:]
		}
		e.RequireNotes("1s", "2s", "5s", "6s", "8s", "9s")
		return nil
	})
}
