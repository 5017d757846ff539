package background_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/host/background"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestCancelRacesWithFinish(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) { fuzz.Explore(e, raceCancelWithFinish, fuzz.Engine(e.Engine)) })
}

// In raceCancelWithFinish, jobs finish, a job is canceled and the owner is closed, all at the same
// instant. Each job must have exactly one outcome, which agrees with what its body did, and the
// reader must miss none.
func raceCancelWithFinish(task *sched.Task, s *fuzz.Sim) error {
	owner := task.Go(looptest.Hang)
	tb := newTable(owner.Task(), background.Config{Keep: 1})
	actual := statusByID{}
	s.Invariant("a status changes only after the end", func() error {
		for id, status := range statuses(tb) {
			if status != background.Running && status != actual[id] {
				return fmt.Errorf("job %d is listed as %v too early", id, status)
			}
		}
		return nil
	})

	var ids []background.ID
	for len(ids) < 3 {
		id, err := tb.Spawn("job", func(task *sched.Task, job *background.Job[string]) (int, error) {
			err := task.Sleep(sec)
			if err == nil {
				actual[job.ID()] = background.Succeeded
			} else {
				actual[job.ID()] = background.Canceled
			}
			return 0, err
		})
		require.NoError(s, err)
		ids = append(ids, id)
	}
	requested := false
	task.Go(func(task *sched.Task) error {
		require.NoError(s, task.Sleep(sec))
		requested, _ = tb.Cancel(ids[0])
		require.NoError(s, task.Yield())
		return owner.Close(task)
	})

	drained := statusByID{}
	for {
		if err := tb.Wait(task); err != nil {
			break
		}
		for _, outcome := range tb.Drain() {
			assert.NotContains(s, drained, outcome.ID)
			drained[outcome.ID] = outcome.Status
		}
	}
	assert.Len(s, drained, 3)
	assert.Equal(s, actual, drained)
	s.Sometimes("the cancel wins", requested && actual[ids[0]] == background.Canceled)
	s.Sometimes("the job finishes anyway", requested && actual[ids[0]] == background.Succeeded)
	s.Sometimes("the cancel is too late", !requested)
	return nil
}
