package goroutines_test

import (
	"iter"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// received yields what arrives on c, and takes a millisecond over each value.
func received(c <-chan int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for n := range c {
			time.Sleep(ms)
			if !yield(n) {
				return
			}
		}
	}
}

func TestPullMayBlockAndMoveBetweenGoroutines(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(s *fuzz.Sim) {
			c := make(chan int)
			go func() {
				for n := range 5 {
					c <- n
				}
			}()
			next, stop := iter.Pull(received(c))
			defer stop()
			var mu sync.Mutex
			var got []int
			pull := func() {
				mu.Lock()
				defer mu.Unlock()
				n, _ := next()
				got = append(got, n)
			}
			pull()
			together(pull, pull)
			require.Equal(s, []int{0, 1, 2}, got)
			require.Equal(s, 3*ms, elapsed())
		}))
	})
}

func TestPullIsSearchedInside(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requireBug(e, program(func() error {
			var count atomic.Int32
			return seesBetween(func() {
				next, stop := iter.Pull(func(func(int) bool) { count.Add(1); count.Add(1) })
				defer stop()
				next()
			}, func() bool { return count.Load() == 1 })
		}))
	})
}

func TestPullThatIsNeverStoppedEndsWithRun(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		before := runtime.NumGoroutine()
		requirePass(e, checked(func(*fuzz.Sim) {
			next, _ := iter.Pull(func(yield func(int) bool) { yield(1) })
			next()
		}))
		assert.Less(e, runtime.NumGoroutine(), before+20)
	})
}

func TestPullThatOutlivesRunPanicsWhenItIsUsed(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			var next func() (int, bool)
			require.NoError(s, run(task, func() { next, _ = iter.Pull(slices.Values([]int{1})) }))
			require.Contains(s, looptest.PanicText(func() { next() }), "after the end of the Run that made it")
			return nil
		}, fuzz.Runs(1))
	})
}

func TestLockOSThreadChangesNoOrder(t *testing.T) {
	scenario := func(prepare func()) fuzz.Scenario {
		return program(func() error {
			prepare()
			var count atomic.Int32
			load := func() int {
				prepare() // The goroutine ends with its thread still locked.
				time.Sleep(ms)
				return int(count.Load())
			}
			return losesUpdate(load, func(n int) { count.Store(int32(n)) })
		})
	}
	eachEngine(t, func(e *looptest.Env) {
		locked := requireBug(e, scenario(runtime.LockOSThread))
		unlocked := requireBug(e, scenario(func() {}))
		assert.Equal(e, unlocked.Token, locked.Token)
	})
}

func TestGarbageCollectionChangesNoOrder(t *testing.T) {
	var finalized atomic.Int32
	collect := func() {
		runtime.SetFinalizer(new(looptest.Payload), func(*looptest.Payload) { finalized.Add(1) })
		runtime.AddCleanup(new(looptest.Payload), func(int) { finalized.Add(1) }, 0)
		runtime.GC()
	}
	scenario := func(between func()) fuzz.Scenario {
		return program(func() error {
			var count atomic.Int32
			return losesUpdate(func() int { return int(count.Load()) }, func(n int) {
				between()
				count.Store(int32(n))
			})
		})
	}
	eachEngine(t, func(e *looptest.Env) {
		finalized.Store(0)
		collected := requireBug(e, scenario(collect), fuzz.Shrink(10))
		plain := requireBug(e, scenario(func() {}), fuzz.Shrink(10))
		assert.Equal(e, plain.Token, collected.Token)
		assert.Positive(e, finalized.Load())
	})
}

func TestNumGoroutineAndStackShowOnlyTheRunsOwn(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(s *fuzz.Sim) {
			require.Equal(s, 1, runtime.NumGoroutine())
			go time.Sleep(ms)
			require.Equal(s, 2, runtime.NumGoroutine())
			stacks := make([]byte, 1<<16)
			require.NotContains(s, string(stacks[:runtime.Stack(stacks, true)]), "testing.tRunner")
			time.Sleep(2 * ms)
			require.Equal(s, 1, runtime.NumGoroutine())
		}), fuzz.Runs(10))
	})
}

// The driver allocates while it fires a timer, so it may have to wait for the collector there.
func TestCollectorMayRunWhileATimerFires(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		defer debug.SetGCPercent(debug.SetGCPercent(1))
		stop := make(chan struct{})
		var collector sync.WaitGroup
		collector.Go(func() {
			for !isClosed(stop) {
				runtime.GC()
			}
		})
		defer collector.Wait()
		defer close(stop)

		requirePass(e, checked(func(*fuzz.Sim) {
			var fired sync.WaitGroup
			fired.Add(50)
			for i := range 50 {
				time.AfterFunc(time.Duration(i), fired.Done)
			}
			fired.Wait()
		}), manyRuns(100))
	})
}

func TestOnceInsideAnotherDoesNotMakeTheFirstRunDiffer(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		var outer, inner sync.Once
		setUp := func() { outer.Do(func() { inner.Do(func() {}) }) }
		requirePass(e, checked(func(*fuzz.Sim) { together(setUp, setUp) }))
	})
}
