package conformance_test

import (
	"errors"
	"maps"
	"runtime"
	"slices"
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

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc + stats.StackInuse)
}

func TestMemoryStaysFlat(t *testing.T) {
	const rounds = 100_000
	var future *primitives.Future[int]
	workloads := map[string]func(t *sched.Task) bool{
		"timed-out waits on one future": func(t *sched.Task) bool {
			_, err := timeout.Value(t, ms, future.Await)
			return errors.Is(err, timeout.ErrExpired)
		},
		"losing cases of a Select": func(t *sched.Task) bool {
			return primitives.Select(t, future.OnResult(passOn[int]), primitives.After(ms, nothing)) == nil
		},
		"stopped callbacks and timers": func(t *sched.Task) bool {
			return future.OnDone(t.Loop(), func(int, error) {})() && t.Loop().AfterFunc(time.Hour, func() {}).Stop()
		},
		"finished children of one parent": func(t *sched.Task) bool {
			t.Go((*sched.Task).Yield)
			return t.Yield() == nil
		},
		"awaited failures that were handled": func(t *sched.Task) bool {
			return t.Go(looptest.ReturnAfter(0, errors.New("each is new"))).Wait(t) != nil
		},
		"captured failures that were read": func(t *sched.Task) bool {
			_, err := t.Go(looptest.ReturnAfter(0, looptest.ErrBoom), sched.Captured()).Result()
			return errors.Is(err, looptest.ErrBoom)
		},
	}
	for name, round := range workloads {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
				future = new(primitives.Future[int])
				before := liveBytes()
				for range rounds {
					if !round(t) {
						return errors.New("the workload went wrong")
					}
				}
				assert.Less(e, liveBytes()-before, int64(2*rounds), "under two bytes a round")
				return nil
			})
		})
	}
}

func TestAClosedLoopIsNotKeptByWhatItLeavesForReuse(t *testing.T) {
	var loop weak.Pointer[sched.Loop]
	e := &looptest.Env{T: t, Engine: coro.Direct} // whose goroutines are gone when Close returns
	assert.NoError(t, e.Simulate(func(t *sched.Task) error {
		loop = weak.Make(t.Loop())
		var m primitives.Mutex
		t.Loop().AfterFunc(time.Hour, func() {})
		for range 3 {
			t.Go(func(t *sched.Task) error {
				return m.With(t, func() error { return timeout.Do(t, sec, looptest.ReturnAfter(ms, nil)) })
			})
		}
		return nil
	}, sched.WithChooser(func(all []sched.Candidate) int { return len(all) - 1 })))
	runtime.GC() // only one, which a sync.Pool outlasts
	assert.True(t, loop.Value() == nil)
}

func TestWaitingAllocatesNothing(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var m primitives.Mutex
		sem, q := primitives.NewSemaphore(1), primitives.NewQueue[string](1)
		operations := map[string][2]func(*sched.Task) error{
			"switch":    {(*sched.Task).Yield, (*sched.Task).Yield},
			"sleep":     {looptest.ReturnAfter(ms, nil), looptest.ReturnAfter(ms, nil)},
			"queue":     {func(t *sched.Task) error { return q.Put(t, "x") }, dropValue(q.Get)},
			"mutex":     {func(t *sched.Task) error { return m.With(t, t.Yield) }},
			"semaphore": {func(t *sched.Task) error { return sem.With(t, t.Yield) }},
		}
		for _, name := range slices.Sorted(maps.Keys(operations)) {
			mine, theirs := operations[name][0], operations[name][1]
			if theirs == nil {
				theirs = mine
			}
			partner := t.Go(func(t *sched.Task) (err error) {
				for err == nil {
					err = theirs(t)
				}
				return err
			})
			assert.Zero(e, testing.AllocsPerRun(100, func() {
				for range 10 {
					assert.NoError(e, mine(t))
				}
			}), name)
			assert.NoError(e, partner.Close(t))
		}
		return nil
	})
}

func TestASpawnAllocatesOnce(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		fn := func(t *sched.Task) (int, error) { return 1, t.Sleep(ms) }
		assert.InDelta(e, 1, testing.AllocsPerRun(100, func() { _ = t.Go((*sched.Task).Yield).Wait(t) }), 0)
		assert.InDelta(e, 1, testing.AllocsPerRun(100, func() { _ = sched.Spawn(t, fn, sched.Name("x"), sched.Captured()).Wait(t) }), 0)
		return nil
	})
}

func TestMemoryStaysFlatAlongAChainOfDetachedTasks(t *testing.T) {
	const rounds = 20_000
	type key int
	for _, tc := range []struct {
		name    string
		options func(now time.Time) []sched.Option
	}{
		{"labels", func(time.Time) []sched.Option { return []sched.Option{sched.Label("a", "1"), sched.Label("b", "2")} }},
		{"values", func(now time.Time) []sched.Option { return []sched.Option{sched.Value(key(now.Second()%3), now)} }},
		{"quotas", func(time.Time) []sched.Option { return []sched.Option{sched.Label("a", "1"), sched.MaxTasks(10)} }},
		{"deadlines", func(now time.Time) []sched.Option { return []sched.Option{sched.Deadline(now.Add(time.Minute))} }},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
				polls := 0
				var poll func(*sched.Task) error
				poll = func(t *sched.Task) error {
					if err := t.Sleep(sec); err != nil {
						return err
					}
					polls++
					t.Go(poll, tc.options(t.Now())...).Detach()
					return nil
				}
				t.Loop().Go(poll)
				before := liveBytes()
				err := t.Sleep(rounds*sec + ms)
				assert.Less(e, liveBytes()-before, int64(8*rounds), "under 8 bytes a round")
				assert.Equal(e, rounds, polls)
				return err
			})
		})
	}
}
