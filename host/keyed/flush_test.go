package keyed_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestFlushLetsAnEndedOwnerBeFreed(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		type payloadKey struct{}
		var payloads looptest.Tracker
		for range 100 {
			require.NoError(e, task.Scope(func(task *sched.Task) error {
				s := keyed.New(task, keyed.Config{Supervisor: task})
				return keyed.Assign(s, count, looptest.ValueAfter(sec, 1))
			}, sched.Value(payloadKey{}, payloads.New())))
		}
		assert.LessOrEqual(e, payloads.Live(), 1, "the loop may still refer to the last one")
		return nil
	})
}

func TestFlushDeliversTheResultsOfEveryStoreOfAnOwner(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		changes := 0
		require.NoError(e, task.Scope(func(task *sched.Task) error {
			config := keyed.Config{Supervisor: task, OnChange: func(*keyed.Store, []string) { changes++ }}
			for range 100 {
				require.NoError(e, task.Sleep(sec))
				require.NoError(e, keyed.Assign(keyed.New(task, config), count, looptest.ValueAfter(0, 1)))
			}
			return nil
		}))
		assert.Equal(e, 200, changes)
		return nil
	})
}

func TestFlushComesBeforeACleanupThatPrecedesTheStoresFirstJob(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		require.NoError(e, task.Scope(func(task *sched.Task) error {
			for i := range 3 {
				s := keyed.New(task, keyed.Config{Supervisor: task})
				task.Defer(func(*sched.Task) error {
					e.Note("%s", describe(keyed.Get(s, count)))
					return nil
				})
				require.NoError(e, keyed.Assign(s, count, looptest.ValueAfter(0, i)))
			}
			return nil
		}))
		e.RequireNotes("ok 2", "ok 1", "ok 0")
		return nil
	})
}
