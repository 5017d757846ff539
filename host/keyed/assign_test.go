package keyed_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
)

func TestAssignKeepsThePreviousValue(t *testing.T) {
	withView(t, func(v *view) {
		assert.Equal(v.env, keyed.Result[int]{}, keyed.Get(v.store, count))
		v.assign(looptest.ValueAfter(sec, 1))
		v.finishJobs()
		v.assign(returning7(looptest.ReturnAfter(sec, looptest.ErrBoom)))
		v.finishJobs()
		v.assign(looptest.ValueAfter(sec, 2))
		v.finishJobs()
		v.env.RequireNotes(
			"count: loading", "count: ok 1",
			"count: loading 1", "count: failed 1 (boom)",
			"count: loading 1", "count: ok 2",
		)
	})
}

func TestAssignSetsLoadingAtOnceAndDeliversLater(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(looptest.ValueAfter(0, 1))
		assert.Equal(v.env, "loading", v.draw())
		v.env.RequireNotes()
		v.requireEvents("")
		v.finishJobs()
		v.env.RequireNotes("count: loading", "count: ok 1")
	})
}

func TestAssignAllChangesItsKeysInOneUpdate(t *testing.T) {
	withView(t, func(v *view) {
		v.assignBoth(sec, 1, "a")
		v.finishJobs()
		v.assignBoth(sec, 2, "b")
		v.sleep(sec / 2)
		assert.True(v.env, keyed.Cancel(v.store, title, looptest.ErrOther))
		v.finishJobs()
		v.env.RequireNotes(
			"count+title: loading, loading",
			"count+title: ok 1, ok a",
			"count+title: loading 1, loading a",
			"count+title: failed 1 (job exited: other), failed a (job exited: other)",
		)
	})
}

func TestAssignAllFailsEveryKeyIfTheValuesDoNotMatch(t *testing.T) {
	const (
		other    keyed.Key[int] = "other"
		intTitle keyed.Key[int] = "title"
	)
	for _, tc := range []struct {
		name   string
		values []keyed.Value
		want   string
	}{
		{"a missing key", []keyed.Value{count.With(1)}, `no value for "title"`},
		{"a duplicate key", []keyed.Value{count.With(1), count.With(2), title.With("a")}, `two values for "count"`},
		{"an extra key", []keyed.Value{count.With(1), title.With("a"), other.With(1)}, `"other", as a`},
		{"the wrong type", []keyed.Value{count.With(1), intTitle.With(1)}, `"title", as a keyed.Key[int]`},
		{"the zero Value", []keyed.Value{{}}, "a zero Value"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			withView(t, func(v *view) {
				require.NoError(v.env, keyed.AssignAll(v.store, countAndTitle, looptest.ValueAfter(0, tc.values)))
				v.finishJobs()
				r := keyed.Get(v.store, count)
				assert.ErrorContains(v.env, r.Err, tc.want)
				assert.ErrorIs(v.env, r.Err, keyed.ErrInvalid)
				assert.False(v.env, r.HasValue)
				assert.Equal(v.env, r.Err, keyed.Get(v.store, title).Err)
				v.requireEvents("start exception")
			})
		})
	}
}

func TestAssignTakesOverAKeyAndLeavesTheOlderJobRunning(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(returning7(v.env.NoteAfter(5*sec, "the first kept running")))
		v.assign(looptest.ValueAfter(sec, 2))
		v.finishJobs()
		v.env.RequireNotes("count: loading", "count: loading", "count: ok 2", "the first kept running")
		v.requireEvents("start start stop lazy_discard")
		assert.Equal(v.env, "ok 2", v.draw())

		v.assignBoth(5*sec, 3, "a")
		v.assign(looptest.ValueAfter(sec, 4))
		v.finishJobs()
		assert.Equal(v.env, "title: ok 4, ok a", v.env.Notes[len(v.env.Notes)-1])
	})
}
