package keyed_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

type batchFunc = func(*sched.Task) (keyed.Batch[int], error)

// stream starts a job for feed.
func (v *view) stream(fn batchFunc, opts ...keyed.Option) {
	require.NoError(v.env, keyed.Stream(v.store, feed, fn, opts...))
}

// withFeed is like withView, but feed already has the items 1, 2 and 3.
func withFeed(t *testing.T, fn func(v *view)) {
	t.Helper()
	withView(t, func(v *view) {
		keyed.Declare(v.store, feed)
		v.stream(looptest.ValueAfter(sec, keyed.Batch[int]{Items: []int{1, 2, 3}}))
		v.finishJobs()
		v.env.RequireNotes("feed: loading []", "feed: ok true [1 2 3]")
		keyed.Declare(v.store, feed) // Declaring the stream again must not empty it.
		v.clearHistory()
		fn(v)
	})
}

func TestBatchAppliesItsPositionLimitAndReset(t *testing.T) {
	items := []int{8, 9}
	plain := keyed.Batch[int]{Items: items}
	for _, tc := range []struct {
		name  string
		batch keyed.Batch[int]
		want  string
	}{
		{"no position", plain, "[1 2 3 8 9]"},
		{"at -1", plain.At(-1), "[1 2 3 8 9]"},
		{"past the end", plain.At(99), "[1 2 3 8 9]"},
		{"at the front", plain.At(0), "[8 9 1 2 3]"},
		{"in the middle", plain.At(1), "[1 8 9 2 3]"},
		{"keeping the last", keyed.Batch[int]{Items: items, Limit: -3}, "[3 8 9]"},
		{"keeping the first", keyed.Batch[int]{Items: items, Limit: 3}.At(0), "[8 9 1]"},
		{"the lowest limit", keyed.Batch[int]{Items: items, Limit: math.MinInt}, "[1 2 3 8 9]"},
		{"reset with a position", keyed.Batch[int]{Items: items, Reset: true}.At(2), "[8 9]"},
		{"reset with no items", keyed.Batch[int]{Reset: true}, "[]"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			withFeed(t, func(v *view) {
				before, _ := keyed.Items(v.store, feed)
				v.stream(looptest.ValueAfter(sec, tc.batch))
				v.finishJobs()
				v.env.RequireNotes("feed: loading true [1 2 3]", "feed: ok true "+tc.want)
				assert.Equal(v.env, []int{1, 2, 3}, before)
			})
		})
	}
}

func TestStreamKeepsItsItemsWhenAJobFails(t *testing.T) {
	reset := keyed.Batch[int]{Reset: true}
	returningReset := func(fn taskFunc) batchFunc {
		return func(task *sched.Task) (keyed.Batch[int], error) { return reset, fn(task) }
	}
	for _, tc := range []struct {
		name string
		fn   batchFunc
		want string
	}{
		{"an error", returningReset(looptest.ReturnAfter(0, looptest.ErrBoom)), "boom"},
		{"a timeout", returningReset(looptest.SlowCleanup(0, nil)), "job exited: timeout: expired"},
		{
			"an invalid position",
			looptest.ValueAfter(0, reset.At(-2)),
			"job exited: keyed: invalid answer: a batch at -2; use an index from 0, or -1 to append",
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			withFeed(t, func(v *view) {
				v.stream(tc.fn, keyed.Timeout(sec))
				v.finishJobs()
				assert.Equal(v.env, "failed true ("+tc.want+") [1 2 3]", v.draw())
			})
		})
	}
}

func TestStreamWithResetCancelsTheEarlierJobButKeepsTheItems(t *testing.T) {
	withFeed(t, func(v *view) {
		v.stream(looptest.ValueAfter(sec, keyed.Batch[int]{Items: []int{4}}))
		v.stream(looptest.ValueAfter(2*sec, keyed.Batch[int]{Items: []int{5}}), keyed.Reset())
		assert.Equal(v.env, "loading true [1 2 3]", v.draw())
		v.finishJobs()
		assert.Equal(v.env, "ok true [1 2 3 5]", v.draw())
		v.requireEvents("start cancel start lazy_discard stop")
	})
}

func TestStreamStartsNothingIfUndeclared(t *testing.T) {
	withView(t, func(v *view) {
		err := keyed.Stream(v.store, feed, func(*sched.Task) (keyed.Batch[int], error) {
			v.env.Note("started")
			return keyed.Batch[int]{}, nil
		})
		assert.ErrorIs(v.env, err, keyed.ErrUndeclared)
		assert.ErrorContains(v.env, err, `"feed"`)
		v.finishJobs()
		v.env.RequireNotes()
		v.requireEvents("")
	})
}
