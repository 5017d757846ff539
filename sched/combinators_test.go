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

// failAfter returns a task that sleeps for d, if it is positive, and then fails with err.
func failAfter(d time.Duration, err error) intFunc {
	return func(task *sched.Task) (int, error) { return 0, looptest.ReturnAfter(d, err)(task) }
}

// spawnAll starts each function as a child of task, and returns their handles.
func spawnAll(task *sched.Task, fns ...intFunc) []*sched.Handle[int] {
	var handles []*sched.Handle[int]
	for _, fn := range fns {
		handles = append(handles, sched.Spawn(task, fn))
	}
	return handles
}

func TestAwaitAllKeepsTheOrderGiven(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		handles := spawnAll(task, looptest.ValueAfter(3*ms, 1), looptest.ValueAfter(0, 2), looptest.ValueAfter(ms, 3))
		values, err := sched.AwaitAll(task, append(handles, handles[0])...)
		assert.Equal(e, []int{1, 2, 3, 1}, values)
		return err
	})
}

func TestAwaitAllReturnsTheFirstFailureAndLeavesTheOthers(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		handles := spawnAll(task,
			looptest.ValueAfter(time.Hour, 1),
			failAfter(ms, looptest.ErrBoom),
			failAfter(2*ms, looptest.ErrOther),
		)
		values, err := sched.AwaitAll(task, handles...)
		assert.Nil(e, values)
		assert.Same(e, looptest.ErrBoom, err)
		assert.Equal(e, ms, looptest.Elapsed(task))
		assert.ErrorIs(e, looptest.Hang(task), looptest.ErrOther)
		return handles[0].Wait(task)
	})
}

func TestAwaitAllLeavesTheOtherFailuresOldestFirst(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		handles := spawnAll(task, failAfter(0, looptest.ErrBoom), failAfter(0, looptest.ErrOther), failAfter(0, io.EOF))
		_, err := sched.AwaitAll(task, handles[:2]...)
		assert.Same(e, looptest.ErrBoom, err)
		assert.ErrorIs(e, task.Yield(), looptest.ErrOther)
		assert.ErrorIs(e, task.Yield(), io.EOF)
		return nil
	})
}

func TestAwaitAllKeepsTheOrderOfAwaitedAndUnawaitedFailures(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var awaited []*sched.Job
		for i := range 40 {
			job := task.Go(looptest.ReturnAfter(0, looptest.ErrBoom), sched.Name(strconv.Itoa(i)))
			if i%3 == 0 {
				awaited = append(awaited, job)
			}
		}
		_, err := sched.AwaitAll(task, awaited...)
		assert.Equal(e, looptest.ErrBoom, err)
		for i := 1; i < 40; i++ {
			var failure *sched.ChildError
			require.ErrorAs(e, task.Yield(), &failure)
			assert.Equal(e, strconv.Itoa(i), failure.Name)
		}
		return task.Yield()
	})
}

func TestAwaitAllReadsACapturedFailureAsItIsGranted(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		orders := notesOfAllOrders(e, func(task *sched.Task) error {
			var job *sched.Job
			task.Go(func(task *sched.Task) error {
				job = task.Go(looptest.ReturnAfter(ms, looptest.ErrBoom), sched.Captured())
				return nil
			})
			_, err := sched.AwaitAll(task, job)
			e.Note("%v", err)
			return nil
		})
		assert.Equal(e, []string{"boom"}, orders)
	})
}

func TestAwaitAllInADeadlockNamesTheUnfinishedTasks(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			handles := []*sched.Job{task.Go(looptest.ReturnAfter(ms, nil), sched.Name("done"))}
			for range 7 {
				handles = append(handles, task.Go(looptest.Hang, sched.Name("stuck")))
			}
			_, err := sched.AwaitAll(task, handles...)
			return err
		})
		assert.Regexp(e, `waits in AwaitAll at \S+(, for \S+/stuck #\d){5}, and 2 more\n`, err.Error())
	})
}

func TestCompletionsYieldsTasksAndFailuresInOrderOfCompletion(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		handles := spawnAll(task,
			looptest.ValueAfter(2*ms, 0),
			looptest.ValueAfter(ms, 1),
			failAfter(5*ms, looptest.ErrBoom),
			looptest.ValueAfter(4*ms, 3),
			failAfter(5*ms, looptest.ErrOther),
		)
		assert.NoError(e, task.Sleep(3*ms))
		assert.NoError(e, task.Scope(func(task *sched.Task) error {
			for handle, err := range sched.Completions(task, handles...) {
				e.Note("%d %v", slices.Index(handles, handle), err)
				assert.NoError(e, task.Sleep(time.Second), "failures wait for the iterator")
			}
			return nil
		}))
		e.RequireNotes("1 <nil>", "0 <nil>", "3 <nil>", "2 boom", "4 other")
		return task.Yield()
	})
}

func TestCompletionsLosesNoFailureAfterABreak(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		handles := spawnAll(task,
			looptest.ValueAfter(ms, 0),
			failAfter(2*ms, looptest.ErrBoom),
			failAfter(time.Hour, looptest.ErrOther),
		)
		for _, err := range sched.Completions(task, handles...) {
			assert.NoError(e, errors.Join(err, task.Sleep(time.Second)))
			break
		}
		assert.ErrorIs(e, task.Yield(), looptest.ErrBoom)
		assert.ErrorIs(e, looptest.Hang(task), looptest.ErrOther)
		return task.Yield()
	})
}

func TestCompletionsYieldsAwaitedFailuresBeforeACancellation(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		handles := spawnAll(task, looptest.ValueAfter(0, 0), failAfter(0, looptest.ErrBoom))
		task.Cancel(nil)
		for handle, err := range sched.Completions(task, handles...) {
			e.Note("%d %v", slices.Index(handles, handle), err)
		}
		e.RequireNotes("1 boom", "-1 task canceled")
		return nil
	})
}

func TestCompletionsYieldsFailuresThatOtherWaitsHaveRead(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		handles := spawnAll(task,
			looptest.ValueAfter(ms, 0),
			failAfter(2*ms, looptest.ErrBoom),
			failAfter(3*ms, looptest.ErrOther),
		)
		awaitRest := func(task *sched.Task) error {
			_, err := sched.AwaitAll(task, handles[1:]...)
			e.Note("all: %v", err)
			return nil
		}
		for handle, err := range sched.Completions(task, handles...) {
			e.Note("%d %v", slices.Index(handles, handle), err)
			if handle == handles[0] {
				assert.NoError(e, task.Sleep(time.Second))
				task.Go(awaitRest)
				assert.NoError(e, errors.Join(awaitRest(task), task.Sleep(ms)))
			}
		}
		e.RequireNotes("0 <nil>", "all: boom", "all: boom", "1 boom", "2 other")
		return task.Yield()
	})
}

func TestRaceCancelsAndWaitsForTheLosers(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		v, err := sched.Race(task,
			withIntResult(looptest.SlowCleanup(time.Second, nil)),
			looptest.ValueAfter(ms, 7),
			failAfter(ms, looptest.ErrBoom),
		)
		assert.Equal(e, 7, v)
		assert.NoError(e, err, "a loser due at the same instant is canceled first")
		assert.Equal(e, ms+time.Second, looptest.Elapsed(task))

		_, err = sched.Race(task, looptest.ValueAfter(time.Hour, 7), failAfter(ms, looptest.ErrBoom))
		assert.Same(e, looptest.ErrBoom, err)

		v, err = sched.Race(task, looptest.ValueAfter(0, 7), func(task *sched.Task) (int, error) {
			e.Note("%v", context.Cause(task))
			return 8, nil
		})
		assert.Equal(e, 7, v)
		e.RequireNotes("another task won the race")
		return errors.Join(err, task.Yield())
	})
}

func TestRaceReturnsALosersFailureWithTheWinnersValue(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		loser := withIntResult(looptest.SlowCleanup(ms, looptest.ErrBoom))
		v, err := sched.Race(task, looptest.ValueAfter(ms, 7), loser)
		assert.Equal(e, 7, v)
		assert.ErrorIs(e, err, looptest.ErrBoom)
		return task.Yield()
	})
}

func TestMapKeepsOrderAndRunsAtMostLimitTasks(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		items := make([]int, 1000)
		want := make([]string, len(items))
		for i := range items {
			items[i] = i
			want[i] = strconv.Itoa(i)
		}
		open, peak := 0, 0
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			got, err := sched.Map(task, 4, items, func(task *sched.Task, i int) (string, error) {
				open++
				peak = max(peak, open)
				task.Own(sched.CloserFunc(func() { open-- }))
				return strconv.Itoa(i), task.Sleep(time.Duration(i%7) * ms)
			})
			assert.Equal(e, want, got)
			return err
		}, sched.WithMaxTasks(1+4)))
		assert.Equal(e, 4, peak)
	})
}

func TestMapStopsAtTheFirstFailureAndWaits(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		call := func(task *sched.Task, fn taskFunc) (int, error) { return 0, fn(task) }
		got, err := sched.Map(task, 2, []taskFunc{
			looptest.SlowCleanup(ms, nil),
			looptest.ReturnAfter(ms, looptest.ErrBoom),
			e.NoteAfter(0, "late"),
		}, call)
		assert.Nil(e, got)
		assert.Same(e, looptest.ErrBoom, err)
		assert.Equal(e, 2*ms, looptest.Elapsed(task))

		_, err = sched.Map(task, math.MaxInt, []taskFunc{
			looptest.SlowCleanup(ms, looptest.ErrOther),
			looptest.Hang,
			looptest.ReturnAfter(0, looptest.ErrBoom),
			e.NoteAfter(0, "late"),
		}, call)
		assert.EqualError(e, err, "boom\nother")
		e.RequireNotes()
		return task.Yield()
	})
}

func identity(_ *sched.Task, i int) (int, error) { return i, nil }

func TestCombinatorsRejectInvalidArguments(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		_, err := sched.Race[int](task)
		assert.ErrorContains(e, err, "no functions")
		_, err = sched.Map(task, 0, []int{1}, identity)
		assert.ErrorContains(e, err, "limit of 0")

		text := looptest.PanicText(func() { _, _ = sched.Race(task, looptest.ValueAfter(0, 1), nil) })
		assert.Contains(e, text, "Race with a nil function")
		text = looptest.PanicText(func() { _, _ = sched.AwaitAll[int](task, nil) })
		assert.Contains(e, text, "AwaitAll with a nil handle")
		return nil
	})
}

func TestCombinatorsWithEmptyInputSucceedUnlessCanceled(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		noteResults := func() {
			values, err := sched.AwaitAll[int](task)
			e.Note("%#v %v", values, err)
			values, err = sched.Map(task, 1, nil, identity)
			e.Note("%#v %v", values, err)
			for handle, err := range sched.Completions[int](task) {
				e.Note("%v %v", handle, err)
			}
		}
		noteResults()
		task.Cancel(nil)
		noteResults()
		e.RequireNotes(
			"[]int{} <nil>",
			"[]int{} <nil>",
			"[]int(nil) task canceled",
			"[]int(nil) task canceled",
			"<nil> task canceled",
		)
		return nil
	})
}
