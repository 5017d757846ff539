package sched_test

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

type intFunc = func(*sched.Task) (int, error)

func failing(d time.Duration, err error) intFunc {
	return func(t *sched.Task) (int, error) { return 0, looptest.ReturnAfter(d, err)(t) }
}

func asInt(fn func(*sched.Task) error) intFunc {
	return func(t *sched.Task) (int, error) { return -1, fn(t) }
}

func spawnAll(t *sched.Task, fns ...intFunc) (hs []*sched.Handle[int]) {
	for _, fn := range fns {
		hs = append(hs, sched.Spawn(t, fn))
	}
	return hs
}

func TestAwaitAllKeepsTheOrderGiven(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		hs := spawnAll(t, looptest.ValueAfter(3*ms, 1), looptest.ValueAfter(0, 2), looptest.ValueAfter(ms, 3))
		values, err := sched.AwaitAll(t, append(hs, hs[0])...)
		assert.Equal(e, []int{1, 2, 3, 1}, values)
		return err
	})
}

func TestAwaitAllReturnsTheFirstFailureAndLeavesTheOthers(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		hs := spawnAll(t, looptest.ValueAfter(time.Hour, 1), failing(ms, looptest.ErrBoom), failing(2*ms, looptest.ErrOther))
		values, err := sched.AwaitAll(t, hs...)
		assert.Nil(e, values)
		assert.Same(e, looptest.ErrBoom, err)
		assert.Equal(e, ms, looptest.Elapsed(t))
		assert.ErrorIs(e, looptest.Hang(t), looptest.ErrOther)
		return hs[0].Wait(t)
	})
}

func TestADeadlockInAwaitAllNamesWhatIsOutstanding(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(t *sched.Task) error {
			hs := []*sched.Job{t.Go(looptest.ReturnAfter(ms, nil), sched.Name("done"))}
			for range 7 {
				hs = append(hs, t.Go(looptest.Hang, sched.Name("stuck")))
			}
			_, err := sched.AwaitAll(t, hs...)
			return err
		})
		assert.Regexp(e, `waits in AwaitAll at \S+(, for \S+/stuck #\d){5}, and 2 more\n`, err.Error())
	})
}

func TestCompletionsComeInOrderOfCompletionWithTheirFailures(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		hs := spawnAll(t, looptest.ValueAfter(2*ms, 0), looptest.ValueAfter(ms, 1), failing(5*ms, looptest.ErrBoom), looptest.ValueAfter(4*ms, 3), failing(5*ms, looptest.ErrOther))
		assert.NoError(e, t.Sleep(3*ms))
		assert.NoError(e, t.Scope(func(t *sched.Task) error {
			for h, err := range sched.Completions(t, hs...) {
				e.Note("%d %v", slices.Index(hs, h), err)
				assert.NoError(e, t.Sleep(time.Second), "failures wait for the iterator")
			}
			return nil
		}))
		e.RequireNotes("1 <nil>", "0 <nil>", "3 <nil>", "2 boom", "4 other")
		return t.Yield()
	})
}

func TestBreakingOutOfCompletionsLosesNoFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for _, err := range sched.Completions(t, spawnAll(t, looptest.ValueAfter(ms, 0), failing(2*ms, looptest.ErrBoom), failing(time.Hour, looptest.ErrOther))...) {
			assert.NoError(e, errors.Join(err, t.Sleep(time.Second)))
			break
		}
		assert.ErrorIs(e, t.Yield(), looptest.ErrBoom)
		assert.ErrorIs(e, looptest.Hang(t), looptest.ErrOther)
		return t.Yield()
	})
}

func TestCompletionsGivesAwaitedFailuresBeforeACancellation(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		hs := spawnAll(t, looptest.ValueAfter(0, 0), failing(0, looptest.ErrBoom))
		t.Cancel(nil)
		for h, err := range sched.Completions(t, hs...) {
			e.Note("%d %v", slices.Index(hs, h), err)
		}
		e.RequireNotes("1 boom", "-1 task canceled")
		return nil
	})
}

func TestRaceCancelsAndWaitsForTheLosers(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		v, err := sched.Race(t, asInt(looptest.SlowCleanup(time.Second, nil)), looptest.ValueAfter(ms, 7), failing(ms, looptest.ErrBoom))
		assert.Equal(e, 7, v)
		assert.NoError(e, err, "a loser due at the same instant is canceled first")
		assert.Equal(e, ms+time.Second, looptest.Elapsed(t))

		_, err = sched.Race(t, looptest.ValueAfter(time.Hour, 7), failing(ms, looptest.ErrBoom))
		assert.Same(e, looptest.ErrBoom, err)

		v, err = sched.Race(t, looptest.ValueAfter(0, 7), func(t *sched.Task) (int, error) { e.Note("%v", context.Cause(t)); return 8, nil })
		assert.Equal(e, 7, v)
		e.RequireNotes("another task won the race")
		return errors.Join(err, t.Yield())
	})
}

func TestRaceLosesNoLosersFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		v, err := sched.Race(t, looptest.ValueAfter(ms, 7), asInt(looptest.SlowCleanup(ms, looptest.ErrBoom)))
		assert.Equal(e, 7, v)
		assert.ErrorIs(e, err, looptest.ErrBoom)
		return t.Yield()
	})
}

func TestMapKeepsOrderAndHoldsAtMostLimitTasks(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		items, want := make([]int, 1000), make([]string, 1000)
		for i := range items {
			items[i], want[i] = i, strconv.Itoa(i)
		}
		open, peak := 0, 0
		require.NoError(e, e.Simulate(func(t *sched.Task) error {
			got, err := sched.Map(t, 4, items, func(t *sched.Task, i int) (string, error) {
				open++
				peak = max(peak, open)
				t.Own(sched.CloserFunc(func() { open-- }))
				return strconv.Itoa(i), t.Sleep(time.Duration(i%7) * ms)
			})
			assert.Equal(e, want, got)
			return err
		}, sched.WithMaxTasks(1+4)))
		assert.Equal(e, 4, peak)
	})
}

func TestMapStopsAtTheFirstFailureAndWaits(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		call := func(t *sched.Task, fn func(*sched.Task) error) (int, error) { return 0, fn(t) }
		got, err := sched.Map(t, 2, []func(*sched.Task) error{looptest.SlowCleanup(ms, nil), looptest.ReturnAfter(ms, looptest.ErrBoom), e.NoteAfter(0, "late")}, call)
		assert.Nil(e, got)
		assert.Same(e, looptest.ErrBoom, err)
		assert.Equal(e, 2*ms, looptest.Elapsed(t))

		_, err = sched.Map(t, math.MaxInt, []func(*sched.Task) error{looptest.SlowCleanup(ms, looptest.ErrOther), looptest.Hang, looptest.ReturnAfter(0, looptest.ErrBoom), e.NoteAfter(0, "late")}, call)
		assert.EqualError(e, err, "boom\nother")
		e.RequireNotes()
		return t.Yield()
	})
}

func TestEmptyInputAndBadLimitsHaveStatedResults(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		identity := func(_ *sched.Task, i int) (int, error) { return i, nil }
		_, err := sched.Race[int](t)
		assert.ErrorContains(e, err, "no functions")
		_, err = sched.Map(t, 0, []int{1}, identity)
		assert.ErrorContains(e, err, "limit of 0")
		assert.Contains(e, looptest.PanicText(func() { _, _ = sched.Race(t, looptest.ValueAfter(0, 1), nil) }), "Race with a nil function")
		assert.Contains(e, looptest.PanicText(func() { _, _ = sched.AwaitAll[int](t, nil) }), "AwaitAll with a nil handle")

		for range 2 {
			values, err := sched.AwaitAll[int](t)
			e.Note("%#v %v", values, err)
			values, err = sched.Map(t, 1, nil, identity)
			e.Note("%#v %v", values, err)
			for h, err := range sched.Completions[int](t) {
				e.Note("%v %v", h, err)
			}
			t.Cancel(nil)
		}
		e.RequireNotes("[]int{} <nil>", "[]int{} <nil>", "[]int(nil) task canceled", "[]int(nil) task canceled", "<nil> task canceled")
		return nil
	})
}

func TestOtherWaitsLeaveCompletionsItsFailures(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		hs := spawnAll(t, looptest.ValueAfter(ms, 0), failing(2*ms, looptest.ErrBoom), failing(3*ms, looptest.ErrOther))
		awaitRest := func(t *sched.Task) error { _, err := sched.AwaitAll(t, hs[1:]...); e.Note("all: %v", err); return nil }
		for h, err := range sched.Completions(t, hs...) {
			e.Note("%d %v", slices.Index(hs, h), err)
			if h == hs[0] {
				assert.NoError(e, t.Sleep(time.Second))
				t.Go(awaitRest)
				assert.NoError(e, errors.Join(awaitRest(t), t.Sleep(ms)))
			}
		}
		e.RequireNotes("0 <nil>", "all: boom", "all: boom", "1 boom", "2 other")
		return t.Yield()
	})
}

func TestFailuresThatAwaitAllLeftStayOldestFirst(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		hs := spawnAll(t, failing(0, looptest.ErrBoom), failing(0, looptest.ErrOther), failing(0, io.EOF))
		_, err := sched.AwaitAll(t, hs[:2]...)
		assert.Same(e, looptest.ErrBoom, err)
		assert.ErrorIs(e, t.Yield(), looptest.ErrOther)
		assert.ErrorIs(e, t.Yield(), io.EOF)
		return nil
	})
}

func TestAwaitAllReadsACapturedFailureAsItIsGranted(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Equal(e, []string{"boom"}, allOrders(e, func(t *sched.Task) error {
			var h *sched.Job
			t.Go(func(t *sched.Task) error {
				h = t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom), sched.Captured())
				return nil
			})
			_, err := sched.AwaitAll(t, h)
			e.Note("%v", err)
			return nil
		}))
	})
}

func TestAwaitAllLeavesTheOtherFailuresInOrder(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var awaited []*sched.Job
		for i := range 40 {
			job := t.Go(looptest.ReturnAfter(0, looptest.ErrBoom), sched.Name(strconv.Itoa(i)))
			if i%3 == 0 {
				awaited = append(awaited, job)
			}
		}
		_, err := sched.AwaitAll(t, awaited...)
		assert.Equal(e, looptest.ErrBoom, err)
		for i := 1; i < 40; i++ {
			var failure *sched.ChildError
			require.ErrorAs(e, t.Yield(), &failure)
			assert.Equal(e, strconv.Itoa(i), failure.Name)
		}
		return t.Yield()
	})
}
