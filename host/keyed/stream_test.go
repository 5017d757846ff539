package keyed_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func (v *view) stream(fn func(*sched.Task) (Batch[int], error), opts ...Option) {
	require.NoError(v, Stream(v.Store, feed, fn, opts...))
}

func withFeed(t *testing.T, fn func(v *view)) {
	t.Helper()
	withView(t, func(v *view) {
		Declare(v.Store, feed)
		v.stream(looptest.ValueAfter(sec, Batch[int]{Items: []int{1, 2, 3}}))
		v.settle()
		v.RequireNotes("feed: loading []", "feed: ok true [1 2 3]")
		Declare(v.Store, feed)
		v.forget()
		fn(v)
	})
}

func TestABatchHasAPositionALimitAndAReset(t *testing.T) {
	items := []int{8, 9}
	plain := Batch[int]{Items: items}
	for _, c := range []struct {
		batch Batch[int]
		want  string
	}{
		{plain, "[1 2 3 8 9]"},
		{plain.At(-1), "[1 2 3 8 9]"},
		{plain.At(99), "[1 2 3 8 9]"},
		{plain.At(0), "[8 9 1 2 3]"},
		{plain.At(1), "[1 8 9 2 3]"},
		{Batch[int]{Items: items, Limit: -3}, "[3 8 9]"},
		{Batch[int]{Items: items, Limit: 3}.At(0), "[8 9 1]"},
		{Batch[int]{Items: items, Limit: math.MinInt}, "[1 2 3 8 9]"},
		{Batch[int]{Items: items, Reset: true}.At(2), "[8 9]"},
		{Batch[int]{Reset: true}, "[]"},
	} {
		withFeed(t, func(v *view) {
			before, _ := Items(v.Store, feed)
			v.stream(looptest.ValueAfter(sec, c.batch))
			v.settle()
			v.RequireNotes("feed: loading true [1 2 3]", "feed: ok true "+c.want)
			assert.Equal(v, []int{1, 2, 3}, before)
		})
	}
}

func TestAFailureLeavesTheItemsAlone(t *testing.T) {
	wiping := func(fn func(*sched.Task) error) func(*sched.Task) (Batch[int], error) {
		return func(t *sched.Task) (Batch[int], error) { return Batch[int]{Reset: true}, fn(t) }
	}
	for want, fn := range map[string]func(*sched.Task) (Batch[int], error){
		"boom":                         wiping(looptest.ReturnAfter(0, looptest.ErrBoom)),
		"job exited: timeout: expired": wiping(looptest.SlowCleanup(0, nil)),
		"job exited: keyed: invalid answer: a batch at -2; use an index from 0, or -1 to append": looptest.ValueAfter(0, Batch[int]{Reset: true}.At(-2)),
	} {
		withFeed(t, func(v *view) {
			v.stream(fn, Timeout(sec))
			v.settle()
			assert.Equal(v, "failed true ("+want+") [1 2 3]", v.draw())
		})
	}
}

func TestResetCancelsAStreamsJobButKeepsItsItems(t *testing.T) {
	withFeed(t, func(v *view) {
		v.stream(looptest.ValueAfter(sec, Batch[int]{Items: []int{4}}))
		v.stream(looptest.ValueAfter(2*sec, Batch[int]{Items: []int{5}}), Reset())
		assert.Equal(v, "loading true [1 2 3]", v.draw())
		v.settle()
		assert.Equal(v, "ok true [1 2 3 5]", v.draw())
		v.wantEvents("start cancel start lazy_discard stop")
	})
}

func TestAnUndeclaredStreamIsRefusedBeforeAnythingStarts(t *testing.T) {
	withView(t, func(v *view) {
		err := Stream(v.Store, feed, func(*sched.Task) (Batch[int], error) { v.Note("started"); return Batch[int]{}, nil })
		assert.ErrorIs(v, err, ErrUndeclared)
		assert.ErrorContains(v, err, `"feed"`)
		v.settle()
		v.RequireNotes()
		v.wantEvents("")
	})
}
