package background_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/background"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

const sec = time.Second

type (
	table = Table[int, string]
	body  = func(*sched.Task, *Job[string]) (int, error)
)

func newTable(t *sched.Task, config Config) *table {
	tb, err := New[int, string](t, config)
	if err != nil {
		panic(err)
	}
	return tb
}

// doing gives 7 if fn succeeds.
func doing(fn func(*sched.Task) error) body {
	return func(t *sched.Task, _ *Job[string]) (int, error) {
		if err := fn(t); err != nil {
			return 0, err
		}
		return 7, nil
	}
}

func spawn(e require.TestingT, tb *table, fn body, opts ...sched.Option) ID {
	id, err := tb.Spawn("job", fn, opts...)
	require.NoError(e, err)
	return id
}

func statuses(tb *table) map[ID]Status {
	found := map[ID]Status{}
	for _, job := range tb.List() {
		found[job.ID] = job.Status
	}
	return found
}

func TestSpawnReturnsAtOnceAndTheJobOutlivesTheAsker(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		tb := newTable(t, Config{})
		asker := t.Go(func(t *sched.Task) error {
			id, err := tb.Spawn("index", func(t *sched.Task, job *Job[string]) (int, error) {
				e.Note("job %d starts, as %s with %v", job.ID(), t.Name(), t.Labels())
				return 7, t.Sleep(time.Minute)
			}, sched.Label("own", "yes"))
			e.Note("spawned %d %v", id, err)
			return looptest.Hang(t)
		}, sched.Label("request", "1"))
		require.NoError(e, asker.Close(t))
		assert.Equal(e, 1, tb.NumRunning())
		assert.False(e, tb.HasCompleted())

		require.NoError(e, tb.Wait(t))
		e.RequireNotes("spawned 1 <nil>", "job 1 starts, as index with map[own:yes]")
		assert.Zero(e, tb.NumRunning())
		assert.True(e, tb.HasCompleted())
		assert.Equal(e, []Outcome[int]{{ID: 1, Name: "index", Status: Succeeded, Value: 7}}, tb.Drain())
		assert.Empty(e, tb.Drain())
		assert.Equal(e, []Snapshot[string]{{ID: 1, Name: "index", Status: Succeeded, Started: looptest.Epoch, Ended: looptest.Epoch.Add(time.Minute)}}, tb.List())
		return nil
	})
}

func TestAJobThatStartsCanceledStillRunsLater(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		tb := newTable(t, Config{})
		run := doing(func(t *sched.Task) error { e.Note("%v", context.Cause(t)); return t.Err() })
		spawn(e, tb, run, sched.Deadline(looptest.Epoch))
		_, _ = tb.Cancel(spawn(e, tb, run))
		e.RequireNotes()
		require.NoError(e, t.Sleep(sec))
		e.RequireNotes("context deadline exceeded", "background: canceled on request")
		assert.Equal(e, map[ID]Status{1: Canceled, 2: Canceled}, statuses(tb))
		return nil
	})
}

func TestWaitMissesNoCompletion(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		tb := newTable(t, Config{})
		spawn(e, tb, doing(looptest.ReturnAfter(sec, nil)))
		waiters := []*sched.Job{t.Go(tb.Wait), t.Go(tb.Wait)}
		_, err := sched.AwaitAll(t, waiters...)
		require.NoError(e, err)
		require.NoError(e, tb.Wait(t), "it came before the call")
		tb.Drain()

		spawn(e, tb, doing(looptest.ReturnAfter(sec, nil)))
		require.NoError(e, tb.Wait(t))
		assert.Equal(e, 2*sec, looptest.Elapsed(t), "a drained outcome leaves no stale notice")
		return nil
	})
}

func TestFailuresInterruptNobodyAndDrainInOrderOfEnding(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		tb := newTable(t, Config{})
		spawn(e, tb, doing(looptest.ReturnAfter(sec, looptest.ErrBoom)))
		spawn(e, tb, doing(func(*sched.Task) error { panic(looptest.ErrOther) }))
		spawn(e, tb, doing(func(*sched.Task) error { runtime.Goexit(); return nil }))
		require.NoError(e, t.Sleep(time.Minute))
		outcomes := tb.Drain()
		require.Len(e, outcomes, 3)
		for i, want := range []error{looptest.ErrOther, sched.ErrGoexit, looptest.ErrBoom} {
			assert.ErrorIs(e, outcomes[i].Err, want)
			assert.Equal(e, Failed, outcomes[i].Status)
		}
		assert.Equal(e, looptest.ErrBoom, tb.List()[0].Err)
		return nil
	})
}

func TestCancelHasThreeAnswersAndTheStatusWaitsForTheEnd(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		tb := newTable(t, Config{})
		slow := spawn(e, tb, doing(func(t *sched.Task) error { t.Defer(looptest.ReturnAfter(5*sec, nil)); return looptest.Hang(t) }))
		stubborn, bystander := spawn(e, tb, doing(looptest.SlowCleanup(sec, nil))), spawn(e, tb, doing(looptest.Hang))
		require.NoError(e, t.Sleep(sec))
		for _, id := range []ID{slow, slow, stubborn} {
			requested, err := tb.Cancel(id)
			require.NoError(e, err)
			assert.True(e, requested)
		}
		require.NoError(e, t.Sleep(4*sec))
		assert.Equal(e, map[ID]Status{slow: Running, stubborn: Succeeded, bystander: Running}, statuses(tb))
		require.NoError(e, t.Sleep(2*sec))
		assert.Equal(e, map[ID]Status{slow: Canceled, stubborn: Succeeded, bystander: Running}, statuses(tb))
		assert.ErrorIs(e, tb.Drain()[1].Err, ErrCanceled)

		requested, err := tb.Cancel(slow)
		assert.False(e, requested)
		assert.NoError(e, err)
		requested, err = tb.Cancel(99)
		assert.False(e, requested)
		assert.ErrorIs(e, err, ErrUnknown)
		return nil
	})
}

func TestCancelAllMayBeRepeated(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		tb := newTable(t, Config{})
		for range 2 {
			spawn(e, tb, doing(looptest.Hang))
			spawn(e, tb, doing(looptest.Hang))
			require.NoError(e, t.Sleep(sec))
			assert.Equal(e, 2, tb.NumRunning())
			tb.CancelAll()
			tb.CancelAll()
			require.NoError(e, t.Sleep(sec))
			assert.Len(e, tb.Drain(), 2)
		}
		assert.Equal(e, map[ID]Status{1: Canceled, 2: Canceled, 3: Canceled, 4: Canceled}, statuses(tb))
		return nil
	})
}

func TestEvictionKeepsRunningJobsAndUndrainedOutcomes(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		tb := newTable(t, Config{Keep: 2})
		spawn(e, tb, doing(looptest.Hang))
		for i := range 11 {
			spawn(e, tb, doing(looptest.ReturnAfter(time.Duration(20-i)*sec, nil)))
		}
		var ids []ID
		for _, job := range tb.List() {
			ids = append(ids, job.ID)
		}
		assert.Equal(e, []ID{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}, ids)

		require.NoError(e, t.Sleep(time.Minute))
		assert.Equal(e, map[ID]Status{1: Running, 2: Succeeded, 3: Succeeded}, statuses(tb))
		assert.Equal(e, 1, tb.NumRunning())
		_, err := tb.Peek(12)
		assert.ErrorIs(e, err, ErrUnknown)
		assert.Len(e, tb.Drain(), 11)
		return nil
	})
}

func TestATableThatNobodyDrainsRefusesJobs(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		tb := newTable(t, Config{MaxOutstanding: 2})
		spawn(e, tb, doing(looptest.Hang))
		spawn(e, tb, doing(looptest.ReturnAfter(0, nil)))
		require.NoError(e, tb.Wait(t))
		_, err := tb.Spawn("third", doing(looptest.Hang))
		assert.ErrorIs(e, err, ErrFull)
		tb.Drain()
		assert.Equal(e, ID(3), spawn(e, tb, doing(looptest.Hang)))
		return nil
	})
}

func TestTheLoopsLimitRefusesAJob(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Simulate(func(t *sched.Task) error {
			tb := newTable(t, Config{})
			_, err := tb.Spawn("job", doing(looptest.Hang))
			assert.ErrorIs(e, err, sched.ErrLimit)
			assert.Empty(e, tb.List())
			return nil
		}, sched.WithMaxTasks(2)))
	})
}

func TestTheOwnersEndCancelsJobsAndReportsUndrainedFailures(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var tb *table
		err := t.Scope(func(t *sched.Task) error {
			tb = newTable(t, Config{})
			spawn(e, tb, doing(looptest.Hang))
			spawn(e, tb, doing(looptest.SlowCleanup(sec, looptest.ErrBoom)))
			return nil
		})
		assert.EqualError(e, err, `background: job 2, "job", failed and was never drained: boom`)
		assert.Equal(e, sec, looptest.Elapsed(t))
		assert.Equal(e, map[ID]Status{1: Canceled, 2: Failed}, statuses(tb))
		require.NoError(e, tb.Wait(t))
		assert.Len(e, tb.Drain(), 2)
		assert.ErrorIs(e, tb.Wait(t), ErrClosed)
		_, err = tb.Spawn("late", doing(looptest.Hang))
		assert.ErrorIs(e, err, ErrClosed)
		return nil
	})
}

func TestAWaiterLearnsThatTheTableHasEnded(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		owner := t.Go(looptest.ReturnAfter(sec, nil)).Task()
		assert.ErrorIs(e, newTable(owner, Config{}).Wait(t), ErrClosed)
		assert.ErrorIs(e, newTable(owner, Config{}).Wait(t), ErrClosed, "the owner had completed")
		return nil
	})
}

func logging(entries ...string) body {
	return func(_ *sched.Task, job *Job[string]) (int, error) {
		var log Log[string]
		job.Attach(&log)
		for _, entry := range entries {
			log.Add(entry)
		}
		return 0, nil
	}
}

func TestPeekCopiesTheEndOfAHistoryAndListNone(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		tb := newTable(t, Config{Recent: 2})
		id, silent := spawn(e, tb, logging("a", "b", "c")), spawn(e, tb, doing(looptest.Hang))
		require.NoError(e, tb.Wait(t))
		recent := func(s Snapshot[string], err error) []string { require.NoError(e, err); return s.Recent }
		assert.Equal(e, []string{"b", "c"}, recent(tb.Peek(id)))
		recent(tb.Peek(id))[0] = "changed"
		assert.Equal(e, []string{"a", "b", "c"}, recent(tb.PeekN(id, 99)))
		assert.Empty(e, recent(tb.PeekN(id, 0)))
		assert.Empty(e, recent(tb.Peek(silent)))
		peeked, _ := tb.PeekN(id, 1)
		assert.Equal(e, 3, peeked.Total)
		_, err := tb.PeekN(id, -1)
		assert.ErrorContains(e, err, "negative")

		assert.Empty(e, tb.List()[0].Recent)
		assert.Zero(e, tb.List()[0].Total)
		return nil
	})
}

func TestALogKeepsItsLimitAndCountsAll(t *testing.T) {
	log := Log[int]{Limit: 3}
	for i := range 1000 {
		log.Add(i)
	}
	entries, total := log.Last(10)
	assert.Equal(t, []int{997, 998, 999}, entries)
	assert.Equal(t, 1000, total)
}

// A slowHistory stays in Last until it is told to leave.
type slowHistory struct{ entered, leave chan struct{} }

func (h slowHistory) Last(int) ([]string, int) { close(h.entered); <-h.leave; return nil, 0 }

func TestCopyingAHistoryBlocksNoSpawnOrFinish(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		tb, history := newTable(t, Config{}), slowHistory{make(chan struct{}), make(chan struct{})}
		id := spawn(e, tb, func(t *sched.Task, job *Job[string]) (int, error) { job.Attach(history); return 0, looptest.Hang(t) })
		require.NoError(e, t.Sleep(sec))
		var control sync.WaitGroup
		control.Go(func() { _, _ = tb.Peek(id) })
		defer control.Wait() //batonvet:ignore the reader has just been released
		defer close(history.leave)
		<-history.entered //batonvet:ignore the reader needs no task to get there

		spawn(e, tb, doing(looptest.ReturnAfter(0, nil)))
		require.NoError(e, tb.Wait(t))
		assert.Equal(e, map[ID]Status{1: Running, 2: Succeeded}, statuses(tb))
		return nil
	})
}

func TestAControlGoroutineListsPeeksAndCancels(t *testing.T) {
	const jobs = 300
	looptest.EachEngine(t, func(e *looptest.Env) {
		var control sync.WaitGroup
		defer control.Wait()
		require.NoError(e, e.Real(func(t *sched.Task) error {
			tb := newTable(t, Config{Keep: 5})
			control.Go(func() {
				for t.Err() == nil {
					for _, job := range tb.List() {
						if peeked, err := tb.Peek(job.ID); err == nil && peeked.Total > 0 {
							_, _ = tb.Cancel(job.ID)
						}
					}
					runtime.Gosched()
				}
			})
			for range jobs {
				spawn(e, tb, func(t *sched.Task, job *Job[string]) (int, error) {
					log := Log[string]{Limit: 4}
					for job.Attach(&log); t.Yield() == nil; {
						log.Add("busy")
					}
					return 0, t.Err()
				})
			}
			for drained := 0; drained < jobs; {
				require.NoError(e, tb.Wait(t))
				for _, outcome := range tb.Drain() {
					assert.Equal(e, Canceled, outcome.Status)
					drained++
				}
			}
			return nil
		}))
	})
}

func TestMisuseNamesTheCall(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		_, err := New[int, string](t, Config{Keep: -1})
		assert.ErrorContains(e, err, "Keep:-1")
		assert.Contains(e, looptest.PanicText(func() { _, _ = newTable(t, Config{}).Spawn("", nil) }), "Spawn with a nil function")
		assert.Contains(e, looptest.PanicText(func() { _ = newTable(e.Loop().Root(), Config{}).Wait(t) }), "another loop")
		return nil
	})
}
