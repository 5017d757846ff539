package conformance_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestSearchFindsNoBugInThePrimitivesAndCombinators(t *testing.T) {
	for _, tc := range []struct {
		name     string
		scenario fuzz.Scenario
	}{
		{"Queue", queueLosesNothing},
		{"Select", selectTakesOneItem},
		{"Semaphore", semaphoreKeepsItsCount},
		{"Mutex", mutexExcludes},
		{"Event", notifyWakesAsManyAsItReports},
		{"Future", futureHasOneValue},
		{"Race", raceLosesNoFailure},
		{"Map", mapKeepsItsLimit},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				fuzz.Explore(e, tc.scenario, fuzz.Engine(e.Engine), fuzz.Jitter(ms), fuzz.Runs(300))
				fuzz.Explore(e, tc.scenario, fuzz.Engine(e.Engine), fuzz.Delays(ms), fuzz.Runs(300))
			})
		})
	}
}

// runWithInterruptions runs the functions as tasks and waits for them all. The search may make any
// of them start late, time out or be canceled.
func runWithInterruptions(task *sched.Task, s *fuzz.Sim, fns ...taskFunc) {
	require.NoError(s, task.Scope(func(task *sched.Task) error {
		for _, fn := range fns {
			job := task.Go(func(task *sched.Task) error {
				startDelay := time.Duration(s.Choose(2)) * ms
				if err := task.Sleep(startDelay); err != nil {
					return err
				}
				limit := time.Duration(3-s.Choose(3)) * ms
				err := timeout.Do(task, limit, fn)
				expired := errors.Is(err, timeout.ErrExpired)
				s.Sometimes("a wait times out", expired)
				if expired {
					return nil
				}
				return err
			})
			if s.Chance(0.3) {
				task.Go(func(task *sched.Task) error {
					defer job.Cancel(nil)
					return task.Sleep(time.Duration(s.Choose(3)) * ms)
				})
			}
		}
		return nil
	}))
}

// copies returns a slice that holds fn n times.
func copies(n int, fn taskFunc) []taskFunc { return slices.Repeat([]taskFunc{fn}, n) }

// drain removes and returns the items that are left in a queue.
func drain(queue *primitives.Queue[int]) []int {
	var items []int
	for {
		item, err := queue.TryGet()
		if err != nil {
			return items
		}
		items = append(items, item)
	}
}

// An itemLog records the items that were put into queues, and those that were taken out.
type itemLog struct {
	lastItem   int
	put, taken []int
}

// putter returns a task that puts a new item into queue, and records it if that succeeds.
func (l *itemLog) putter(queue *primitives.Queue[int]) taskFunc {
	return func(task *sched.Task) error {
		l.lastItem++
		item := l.lastItem
		err := queue.Put(task, item)
		if err == nil {
			l.put = append(l.put, item)
		}
		return err
	}
}

// recordGet records the result of a Get, and returns its error.
func (l *itemLog) recordGet(item int, err error) error {
	if err == nil {
		l.taken = append(l.taken, item)
	}
	return err
}

func queueLosesNothing(task *sched.Task, s *fuzz.Sim) error {
	capacity := s.Choose(3)
	queue := primitives.NewQueue[int](capacity)
	s.Invariant("capacity", func() error {
		assert.LessOrEqual(s, queue.Len(), capacity)
		return nil
	})
	var items itemLog
	get := func(task *sched.Task) error { return items.recordGet(queue.Get(task)) }
	runWithInterruptions(task, s, slices.Concat(copies(3, items.putter(queue)), copies(3, get))...)
	assert.ElementsMatch(s, items.put, slices.Concat(items.taken, drain(queue)))
	return nil
}

func selectTakesOneItem(task *sched.Task, s *fuzz.Sim) error {
	unbuffered := primitives.NewQueue[int](0)
	buffered := primitives.NewQueue[int](1)
	var items itemLog
	getters := copies(3, func(task *sched.Task) error {
		return primitives.Select(task,
			unbuffered.OnGet(items.recordGet),
			buffered.OnGet(items.recordGet),
			primitives.After(2*ms, doNothing),
		)
	})
	putters := []taskFunc{items.putter(unbuffered), items.putter(buffered), items.putter(buffered)}
	runWithInterruptions(task, s, slices.Concat(getters, putters)...)
	assert.ElementsMatch(s, items.put, slices.Concat(items.taken, drain(buffered)))
	return nil
}

func semaphoreKeepsItsCount(task *sched.Task, s *fuzz.Sim) error {
	const size = 3
	sem := primitives.NewSemaphore(size)
	held := 0
	s.Invariant("size", func() error {
		assert.LessOrEqual(s, held, size)
		return nil
	})
	acquire := func(task *sched.Task) error {
		n := 1 + s.Choose(size)
		return sem.WithN(task, n, func() error {
			held += n
			defer func() { held -= n }()
			return task.Sleep(ms)
		})
	}
	runWithInterruptions(task, s, copies(5, acquire)...)
	assert.True(s, sem.TryAcquireN(size))
	return nil
}

func mutexExcludes(task *sched.Task, s *fuzz.Sim) error {
	var mutex primitives.Mutex
	inside := false
	lock := func(task *sched.Task) error {
		return mutex.With(task, func() error {
			require.False(s, inside)
			inside = true
			defer func() { inside = false }()
			return task.Sleep(ms)
		})
	}
	runWithInterruptions(task, s, copies(4, lock)...)
	assert.True(s, mutex.TryLock())
	return nil
}

func notifyWakesAsManyAsItReports(task *sched.Task, s *fuzz.Sim) error {
	var event primitives.Event
	notified, woken := 0, 0
	wait := func(task *sched.Task) error {
		err := event.Wait(task)
		if err == nil {
			woken++
		}
		return err
	}
	notify := func(*sched.Task) error {
		notified += event.Notify(2)
		return nil
	}
	runWithInterruptions(task, s, slices.Concat(copies(4, wait), copies(2, notify))...)
	assert.Equal(s, notified, woken)
	return nil
}

func futureHasOneValue(task *sched.Task, s *fuzz.Sim) error {
	var future primitives.Future[uint64]
	var winners []uint64
	await := func(task *sched.Task) error {
		v, err := future.Await(task)
		if err == nil {
			require.Equal(s, []uint64{v}, winners)
		}
		return err
	}
	resolve := func(task *sched.Task) error {
		if won := future.Resolve(task.ID()); won {
			winners = append(winners, task.ID())
		}
		return nil
	}
	runWithInterruptions(task, s, slices.Concat(copies(3, await), copies(2, resolve))...)
	assert.LessOrEqual(s, len(winners), 1)
	return nil
}

// A workTracker supplies the work for a combinator, and records what became of that work.
type workTracker struct {
	running  int
	failures []error
}

// work is a task that takes a while, and may fail with a new error.
func (w *workTracker) work(task *sched.Task, s *fuzz.Sim) (int, error) {
	w.running++
	defer func() { w.running-- }()
	err := task.Sleep(time.Duration(1+s.Choose(3)) * ms)
	if s.Chance(0.2) {
		err = errors.New("injected failure")
		w.failures = append(w.failures, err)
	}
	return 1, err
}

// checkResult checks that a combinator which returned err has left no work running and lost no
// failure. It returns err, unless injected failures explain it.
func (w *workTracker) checkResult(s *fuzz.Sim, err error) error {
	assert.Zero(s, w.running)
	for _, failure := range w.failures {
		assert.ErrorIs(s, err, failure)
	}
	if len(w.failures) > 0 {
		return nil
	}
	return err
}

func raceLosesNoFailure(task *sched.Task, s *fuzz.Sim) error {
	var tracker workTracker
	racer := func(task *sched.Task) (int, error) { return tracker.work(task, s) }
	runWithInterruptions(task, s, func(task *sched.Task) error {
		_, err := sched.Race(task, racer, racer, racer)
		return tracker.checkResult(s, err)
	})
	return nil
}

func mapKeepsItsLimit(task *sched.Task, s *fuzz.Sim) error {
	const limit = 2
	var tracker workTracker
	s.Invariant("limit", func() error {
		assert.LessOrEqual(s, tracker.running, limit)
		return nil
	})
	work := func(task *sched.Task, _ int) (int, error) { return tracker.work(task, s) }
	runWithInterruptions(task, s, func(task *sched.Task) error {
		results, err := sched.Map(task, limit, make([]int, 3), work)
		if err == nil {
			assert.Equal(s, []int{1, 1, 1}, results)
		}
		return tracker.checkResult(s, err)
	})
	return nil
}
