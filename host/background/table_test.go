package background_test

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/background"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestSpawnReturnsAtOnceAndTheJobOutlivesTheCaller(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		tb := newTable(task, background.Config{})
		caller := task.Go(func(task *sched.Task) error {
			id, err := tb.Spawn("index", func(task *sched.Task, job *background.Job[string]) (int, error) {
				e.Note("job %d starts, as %s with %v", job.ID(), task.Name(), task.Labels())
				return 7, task.Sleep(time.Minute)
			}, sched.Label("own", "yes"))
			e.Note("spawned %d %v", id, err)
			return looptest.Hang(task)
		}, sched.Label("request", "1"))
		require.NoError(e, caller.Close(task))
		assert.Equal(e, 1, tb.NumRunning())
		assert.False(e, tb.HasCompleted())

		require.NoError(e, tb.Wait(task))
		e.RequireNotes("spawned 1 <nil>", "job 1 starts, as index with map[own:yes]")
		assert.Zero(e, tb.NumRunning())
		assert.True(e, tb.HasCompleted())
		wantOutcome := background.Outcome[int]{ID: 1, Name: "index", Status: background.Succeeded, Value: 7}
		assert.Equal(e, []background.Outcome[int]{wantOutcome}, tb.Drain())
		assert.Empty(e, tb.Drain())
		wantSnapshot := background.Snapshot[string]{
			ID:      1,
			Name:    "index",
			Status:  background.Succeeded,
			Started: looptest.Epoch,
			Ended:   looptest.Epoch.Add(time.Minute),
		}
		assert.Equal(e, []background.Snapshot[string]{wantSnapshot}, tb.List())
		return nil
	})
}

func TestSpawnRunsAJobLaterEvenIfItStartsCanceled(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		tb := newTable(task, background.Config{})
		run := asJob(func(task *sched.Task) error {
			e.Note("%v", context.Cause(task))
			return task.Err()
		})
		spawn(e, tb, run, sched.Deadline(looptest.Epoch))
		id := spawn(e, tb, run)
		_, _ = tb.Cancel(id)
		e.RequireNotes()
		require.NoError(e, task.Sleep(sec))
		e.RequireNotes("context deadline exceeded", "background: canceled on request")
		assert.Equal(e, statusByID{1: background.Canceled, 2: background.Canceled}, statuses(tb))
		return nil
	})
}

func TestWaitMissesNoCompletion(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		tb := newTable(task, background.Config{})
		spawn(e, tb, asJob(looptest.ReturnAfter(sec, nil)))
		waiters := []*sched.Job{task.Go(tb.Wait), task.Go(tb.Wait)}
		_, err := sched.AwaitAll(task, waiters...)
		require.NoError(e, err)
		require.NoError(e, tb.Wait(task), "the job ended before the call")
		tb.Drain()

		spawn(e, tb, asJob(looptest.ReturnAfter(sec, nil)))
		require.NoError(e, tb.Wait(task))
		assert.Equal(e, 2*sec, looptest.Elapsed(task), "a drained outcome must not end a later Wait")
		return nil
	})
}

func TestDrainReturnsFailuresInTheOrderThatTheyEnded(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		tb := newTable(task, background.Config{})
		spawn(e, tb, asJob(looptest.ReturnAfter(sec, looptest.ErrBoom)))
		spawn(e, tb, asJob(func(*sched.Task) error { panic(looptest.ErrOther) }))
		spawn(e, tb, asJob(func(*sched.Task) error {
			runtime.Goexit()
			return nil
		}))
		require.NoError(e, task.Sleep(time.Minute))
		outcomes := tb.Drain()
		require.Len(e, outcomes, 3)
		for i, want := range []error{looptest.ErrOther, sched.ErrGoexit, looptest.ErrBoom} {
			assert.ErrorIs(e, outcomes[i].Err, want)
			assert.Equal(e, background.Failed, outcomes[i].Status)
		}
		assert.Equal(e, looptest.ErrBoom, tb.List()[0].Err)
		return nil
	})
}

func TestEvictionKeepsRunningJobsAndUndrainedOutcomes(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		tb := newTable(task, background.Config{Keep: 2})
		spawn(e, tb, asJob(looptest.Hang))
		for i := range 11 {
			spawn(e, tb, asJob(looptest.ReturnAfter(time.Duration(20-i)*sec, nil)))
		}
		var ids []background.ID
		for _, job := range tb.List() {
			ids = append(ids, job.ID)
		}
		assert.Equal(e, []background.ID{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}, ids)

		require.NoError(e, task.Sleep(time.Minute))
		assert.Equal(e, statusByID{
			1: background.Running,
			2: background.Succeeded,
			3: background.Succeeded,
		}, statuses(tb))
		assert.Equal(e, 1, tb.NumRunning())
		_, err := tb.Peek(12)
		assert.ErrorIs(e, err, background.ErrUnknown)
		assert.Len(e, tb.Drain(), 11)
		return nil
	})
}

func TestSpawnRefusesAJobBeyondMaxOutstanding(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		tb := newTable(task, background.Config{MaxOutstanding: 2})
		spawn(e, tb, asJob(looptest.Hang))
		spawn(e, tb, asJob(looptest.ReturnAfter(0, nil)))
		require.NoError(e, tb.Wait(task))
		_, err := tb.Spawn("third", asJob(looptest.Hang))
		assert.ErrorIs(e, err, background.ErrFull)
		tb.Drain()
		assert.Equal(e, background.ID(3), spawn(e, tb, asJob(looptest.Hang)))
		return nil
	})
}

func TestSpawnRefusesAJobBeyondTheTaskLimit(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			tb := newTable(task, background.Config{})
			_, err := tb.Spawn("job", asJob(looptest.Hang))
			assert.ErrorIs(e, err, sched.ErrLimit)
			assert.Empty(e, tb.List())
			return nil
		}, sched.WithMaxTasks(2)))
	})
}

func TestWaitReturnsErrClosedWhenTheTableEnds(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		owner := task.Go(looptest.ReturnAfter(sec, nil)).Task()
		assert.ErrorIs(e, newTable(owner, background.Config{}).Wait(task), background.ErrClosed)

		late := newTable(owner, background.Config{})
		assert.ErrorIs(e, late.Wait(task), background.ErrClosed, "the owner had already completed")
		return nil
	})
}

func TestMisuseIsReportedWithItsCause(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		_, err := background.New[int, string](task, background.Config{Keep: -1})
		assert.ErrorContains(e, err, "Keep:-1")

		tb := newTable(task, background.Config{})
		assert.Contains(e, looptest.PanicText(func() { _, _ = tb.Spawn("", nil) }), "Spawn with a nil function")

		foreign := newTable(e.Loop().Root(), background.Config{})
		assert.Contains(e, looptest.PanicText(func() { _ = foreign.Wait(task) }), "another loop")
		return nil
	})
}

func TestJobFailsWithATypedNilError(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			tb := newTable(task, background.Config{})
			spawn(e, tb, asJob(looptest.ReturnAfter(0, looptest.ErrTypedNil)))
			require.NoError(e, tb.Wait(task))
			want := background.Outcome[int]{ID: 1, Name: "job", Status: background.Failed, Err: looptest.ErrTypedNil}
			assert.Equal(e, []background.Outcome[int]{want}, tb.Drain())
			spawn(e, tb, asJob(looptest.ReturnAfter(0, looptest.ErrTypedNil)))
			return tb.Wait(task)
		})
		assert.EqualError(e, err, `background: job 2, "job", failed and was never drained: <nil>`)
	})
}
