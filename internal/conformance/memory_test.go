package conformance_test

import (
	"errors"
	"runtime"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// liveBytes collects garbage, and returns the size of the heap and the stacks that remain.
func liveBytes() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc + stats.StackInuse)
}

func TestMemoryStaysFlat(t *testing.T) {
	const rounds = 100_000
	var future *primitives.Future[int] // It is never resolved.
	for _, tc := range []struct {
		name string
		// round does the work once, and reports whether it had the expected outcome.
		round func(task *sched.Task) bool
	}{
		{"timed-out waits on one future", func(task *sched.Task) bool {
			_, err := timeout.Value(task, ms, future.Await)
			return errors.Is(err, timeout.ErrExpired)
		}},
		{"losing cases of a Select", func(task *sched.Task) bool {
			err := primitives.Select(task, future.OnResult(errorOf[int]), primitives.After(ms, doNothing))
			return err == nil
		}},
		{"stopped callbacks and timers", func(task *sched.Task) bool {
			stop := future.OnDone(task.Loop(), func(int, error) {})
			callbackStopped := stop()
			timerStopped := task.Loop().AfterFunc(time.Hour, func() {}).Stop()
			return callbackStopped && timerStopped
		}},
		{"finished children of one parent", func(task *sched.Task) bool {
			task.Go((*sched.Task).Yield)
			return task.Yield() == nil
		}},
		{"awaited failures that were handled", func(task *sched.Task) bool {
			return task.Go(looptest.ReturnAfter(0, errors.New("a new error each time"))).Wait(task) != nil
		}},
		{"captured failures that were read", func(task *sched.Task) bool {
			_, err := task.Go(looptest.ReturnAfter(0, looptest.ErrBoom), sched.Captured()).Result()
			return errors.Is(err, looptest.ErrBoom)
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				future = new(primitives.Future[int])
				before := liveBytes()
				for range rounds {
					if ok := tc.round(task); !ok {
						return errors.New("a round had an unexpected outcome")
					}
				}
				assert.Less(e, liveBytes()-before, int64(2*rounds), "under two bytes a round")
				return nil
			})
		})
	}
}

func TestMemoryStaysFlatAlongAChainOfDetachedTasks(t *testing.T) {
	const rounds = 20_000
	type key int
	for _, tc := range []struct {
		name    string
		options func(now time.Time) []sched.Option
	}{
		{"labels", func(time.Time) []sched.Option {
			return []sched.Option{sched.Label("a", "1"), sched.Label("b", "2")}
		}},
		{"values", func(now time.Time) []sched.Option {
			return []sched.Option{sched.Value(key(now.Second()%3), now)}
		}},
		{"quotas", func(time.Time) []sched.Option {
			return []sched.Option{sched.Label("a", "1"), sched.MaxTasks(10)}
		}},
		{"deadlines", func(now time.Time) []sched.Option {
			return []sched.Option{sched.Deadline(now.Add(time.Minute))}
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				polls := 0
				var poll taskFunc
				poll = func(task *sched.Task) error {
					if err := task.Sleep(sec); err != nil {
						return err
					}
					polls++
					task.Go(poll, tc.options(task.Now())...).Detach()
					return nil
				}
				task.Loop().Go(poll)
				before := liveBytes()
				err := task.Sleep(rounds*sec + ms)
				assert.Less(e, liveBytes()-before, int64(8*rounds), "under 8 bytes a round")
				assert.Equal(e, rounds, polls)
				return err
			})
		})
	}
}

// A closed loop leaves its free lists for the next loop. They must not keep the old loop alive.
func TestMemoryOfAClosedLoopIsFreed(t *testing.T) {
	// The goroutines of the Direct engine have all exited when Close returns.
	e := &looptest.Env{T: t, Engine: coro.Direct}
	chooseLast := sched.WithChooser(func(candidates []sched.Candidate) int { return len(candidates) - 1 })
	var loop weak.Pointer[sched.Loop]
	assert.NoError(t, e.Simulate(func(task *sched.Task) error {
		loop = weak.Make(task.Loop())
		var mutex primitives.Mutex
		task.Loop().AfterFunc(time.Hour, func() {})
		for range 3 {
			task.Go(func(task *sched.Task) error {
				return mutex.With(task, func() error { return timeout.Do(task, sec, looptest.ReturnAfter(ms, nil)) })
			})
		}
		return nil
	}, chooseLast))
	runtime.GC() // A second collection would empty the sync.Pool that holds the free lists.
	assert.True(t, loop.Value() == nil)
}

func TestMemoryIsNotAllocatedByWaiting(t *testing.T) {
	var (
		mutex *primitives.Mutex
		sem   *primitives.Semaphore
		queue *primitives.Queue[string]
	)
	sleep := looptest.ReturnAfter(ms, nil)
	put := func(task *sched.Task) error { return queue.Put(task, "x") }
	get := func(task *sched.Task) error { return errorOf(queue.Get(task)) }
	lock := func(task *sched.Task) error { return mutex.With(task, task.Yield) }
	acquire := func(task *sched.Task) error { return sem.With(task, task.Yield) }
	for _, tc := range []struct {
		name     string
		measured taskFunc
		partner  taskFunc // what another task does meanwhile, so that the measured call has to wait
	}{
		{"switch", (*sched.Task).Yield, (*sched.Task).Yield},
		{"sleep", sleep, sleep},
		{"queue", put, get},
		{"mutex", lock, lock},
		{"semaphore", acquire, acquire},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				mutex = new(primitives.Mutex)
				sem = primitives.NewSemaphore(1)
				queue = primitives.NewQueue[string](1)
				partner := task.Go(repeatUntilError(tc.partner))
				allocs := testing.AllocsPerRun(100, func() {
					for range 10 {
						assert.NoError(e, tc.measured(task))
					}
				})
				assert.Zero(e, allocs)
				assert.NoError(e, partner.Close(task))
				return nil
			})
		})
	}
}

func TestMemoryIsAllocatedOnceForEachTask(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		allocs := testing.AllocsPerRun(100, func() { _ = task.Go((*sched.Task).Yield).Wait(task) })
		assert.InDelta(e, 1, allocs, 0)

		fn := func(task *sched.Task) (int, error) { return 1, task.Sleep(ms) }
		allocs = testing.AllocsPerRun(100, func() {
			_ = sched.Spawn(task, fn, sched.Name("x"), sched.Captured()).Wait(task)
		})
		assert.InDelta(e, 1, allocs, 0)
		return nil
	})
}
