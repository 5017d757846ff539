package background_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	. "github.com/baton/baton/host/background"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestCancelAgainstFinish(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) { fuzz.Explore(e, cancelAgainstFinish, fuzz.Engine(e.Engine)) })
}

// Jobs finish, are canceled and lose their owner, all at one instant. Each has one
// outcome, which says what its body did, and the reader misses none.
func cancelAgainstFinish(t *sched.Task, s *fuzz.Sim) error {
	owner := t.Go(looptest.Hang)
	tb := newTable(owner.Task(), Config{Keep: 1})
	did := map[ID]Status{}
	s.Invariant("a status changes only after the end", func() error {
		for id, status := range statuses(tb) {
			if status != Running && status != did[id] {
				return errors.New("it changed early")
			}
		}
		return nil
	})

	var ids []ID
	for len(ids) < 3 {
		id, err := tb.Spawn("job", func(t *sched.Task, job *Job[string]) (int, error) {
			err := t.Sleep(sec)
			did[job.ID()] = map[bool]Status{true: Succeeded, false: Canceled}[err == nil]
			return 0, err
		})
		require.NoError(s, err)
		ids = append(ids, id)
	}
	requested := false
	t.Go(func(t *sched.Task) error {
		require.NoError(s, t.Sleep(sec))
		requested, _ = tb.Cancel(ids[0])
		require.NoError(s, t.Yield())
		return owner.Close(t)
	})

	drained := map[ID]Status{}
	for tb.Wait(t) == nil {
		for _, outcome := range tb.Drain() {
			assert.NotContains(s, drained, outcome.ID)
			drained[outcome.ID] = outcome.Status
		}
	}
	assert.Len(s, drained, 3)
	assert.Equal(s, did, drained)
	s.Sometimes("the cancel wins", requested && did[ids[0]] == Canceled)
	s.Sometimes("the job finishes all the same", requested && did[ids[0]] == Succeeded)
	s.Sometimes("the cancel is too late", !requested)
	return nil
}
