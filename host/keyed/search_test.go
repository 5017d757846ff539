package keyed_test

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	. "github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestAStaleResultAgainstAReset(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) { fuzz.Explore(e, staleAgainstReset, fuzz.Engine(e.Engine)) })
}

// A job finishes at the instant when it is replaced, and its replacement at the instant
// when it is canceled.
func staleAgainstReset(t *sched.Task, s *fuzz.Sim) error {
	var store *Store
	events := map[EventKind]int{}
	latest, canceled := 0, false
	s.Invariant("the keys agree, and none is stale", func() error {
		if store == nil {
			return nil
		}
		n, text := Get(store, count), Get(store, title)
		if n.Status != text.Status || n.HasValue && strconv.Itoa(n.Value) != text.Value || n.Status == OK && n.Value != latest {
			return fmt.Errorf("after job %d they are %s and %s", latest, show(n), show(text))
		}
		return nil
	})
	assign := func(opts ...Option) {
		latest++
		answer := []Value{count.With(latest), title.With(strconv.Itoa(latest))}
		require.NoError(s, AssignAll(store, both, looptest.ValueAfter(sec, answer), opts...))
	}

	require.NoError(s, t.Scope(func(t *sched.Task) error {
		store = New(t, Config{Supervisor: t, OnEvent: func(event Event) { events[event.Kind]++ }})
		assign()
		require.NoError(s, t.Sleep(sec))
		s.Sometimes("the first result is in time", Get(store, count).Status == OK)
		assign([]Option{Reset(), {}}[s.Choose(2)])
		require.NoError(s, t.Sleep(sec))
		if s.Chance(0.5) {
			canceled = Get(store, count).Cancel(looptest.ErrOther)
		} else {
			canceled = Cancel(store, title, looptest.ErrOther)
		}
		return nil
	}))

	s.Sometimes("a result is discarded", events[EventDiscard] > 0)
	s.Sometimes("the cancel is too late", !canceled)
	if canceled {
		assert.ErrorIs(s, Get(store, count).Err, looptest.ErrOther)
	} else {
		assert.Equal(s, "ok 2", show(Get(store, count)))
	}
	assert.Equal(s, 2, events[EventStop]+events[EventException]+events[EventDiscard])
	return nil
}

func TestAnOwnerThatWaitsGetsTheResultsOfChainedJobs(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		fuzz.Explore(e, func(t *sched.Task, s *fuzz.Sim) error {
			drawn := Unset
			require.NoError(s, t.Scope(func(t *sched.Task) error {
				store := New(t, Config{Supervisor: t, OnChange: func(store *Store, _ []string) { drawn = Get(store, count).Status }})
				return Start(store, "first", looptest.ValueAfter(sec, 1), func(int, error) {
					require.NoError(s, Start(store, "second", looptest.ValueAfter(sec, 2), func(int, error) {
						require.NoError(s, Assign(store, count, looptest.ValueAfter(sec, 3)))
					}))
				})
			}))
			assert.Equal(s, OK, drawn)
			return nil
		}, fuzz.Engine(e.Engine))
	})
}
