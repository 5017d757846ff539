package keyed_test

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestResetRacesWithAStaleResult(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) { fuzz.Explore(e, raceResultWithReset, fuzz.Engine(e.Engine)) })
}

// In raceResultWithReset, a job finishes at the instant when it is replaced, and its replacement
// finishes at the instant when it is canceled.
func raceResultWithReset(task *sched.Task, s *fuzz.Sim) error {
	var store *keyed.Store
	events := map[keyed.EventKind]int{}
	latest := 0 // the number of the latest job, which is also the value that it returns
	canceled := false
	s.Invariant("the keys agree, and none is stale", func() error {
		if store == nil {
			return nil
		}
		n := keyed.Get(store, count)
		text := keyed.Get(store, title)
		valuesDiffer := n.HasValue && strconv.Itoa(n.Value) != text.Value
		stale := n.Status == keyed.OK && n.Value != latest
		if n.Status != text.Status || valuesDiffer || stale {
			return fmt.Errorf("after job %d the keys are %s and %s", latest, describe(n), describe(text))
		}
		return nil
	})
	assign := func(opts ...keyed.Option) {
		latest++
		values := []keyed.Value{count.With(latest), title.With(strconv.Itoa(latest))}
		require.NoError(s, keyed.AssignAll(store, countAndTitle, looptest.ValueAfter(sec, values), opts...))
	}

	require.NoError(s, task.Scope(func(task *sched.Task) error {
		store = keyed.New(task, keyed.Config{
			Supervisor: task,
			OnEvent:    func(event keyed.Event) { events[event.Kind]++ },
		})
		assign()
		require.NoError(s, task.Sleep(sec))
		s.Sometimes("the first result is in time", keyed.Get(store, count).Status == keyed.OK)
		if s.Choose(2) == 0 {
			assign(keyed.Reset())
		} else {
			assign(keyed.Option{})
		}
		require.NoError(s, task.Sleep(sec))
		if s.Chance(0.5) {
			canceled = keyed.Get(store, count).Cancel(looptest.ErrOther)
		} else {
			canceled = keyed.Cancel(store, title, looptest.ErrOther)
		}
		return nil
	}))

	s.Sometimes("a result is discarded", events[keyed.EventDiscard] > 0)
	s.Sometimes("the cancel is too late", !canceled)
	if canceled {
		assert.ErrorIs(s, keyed.Get(store, count).Err, looptest.ErrOther)
	} else {
		assert.Equal(s, "ok 2", describe(keyed.Get(store, count)))
	}
	assert.Equal(s, 2, events[keyed.EventStop]+events[keyed.EventException]+events[keyed.EventDiscard])
	return nil
}

func TestFlushDeliversTheResultsOfChainedJobs(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		fuzz.Explore(e, func(task *sched.Task, s *fuzz.Sim) error {
			drawn := keyed.Unset
			require.NoError(s, task.Scope(func(task *sched.Task) error {
				store := keyed.New(task, keyed.Config{
					Supervisor: task,
					OnChange:   func(store *keyed.Store, _ []string) { drawn = keyed.Get(store, count).Status },
				})
				return keyed.Start(store, "first", looptest.ValueAfter(sec, 1), func(int, error) {
					require.NoError(s, keyed.Start(store, "second", looptest.ValueAfter(sec, 2), func(int, error) {
						require.NoError(s, keyed.Assign(store, count, looptest.ValueAfter(sec, 3)))
					}))
				})
			}))
			assert.Equal(s, keyed.OK, drawn)
			return nil
		}, fuzz.Engine(e.Engine))
	})
}
