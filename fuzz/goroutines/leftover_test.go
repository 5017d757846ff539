package goroutines_test

import (
	"context"
	"io"
	"iter"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// endlessWaits each never return.
var endlessWaits = []struct {
	name string
	wait func()
}{
	{"send", func() { make(chan int) <- 1 }},
	{"receive", func() { <-make(chan int) }},
	{"nil channel", func() { <-(chan int)(nil) }},
	{"empty select", func() { select {} }},
	{"select", func() {
		select {
		case make(chan int) <- 1:
		case <-make(chan int):
		case <-time.After(time.Hour):
		}
	}},
	{"Sleep", func() { time.Sleep(time.Hour) }},
	{"ticker", func() {
		for range time.Tick(ms) {
			continue
		}
	}},
	{"Mutex", func() {
		var mu sync.Mutex
		mu.Lock()
		mu.Lock()
	}},
	{"RWMutex.Lock", func() {
		var rw sync.RWMutex
		rw.RLock()
		rw.Lock()
	}},
	{"RWMutex.RLock", func() {
		var rw sync.RWMutex
		rw.Lock()
		rw.RLock()
	}},
	{"Cond", func() {
		cond := sync.NewCond(new(sync.Mutex))
		cond.L.Lock()
		cond.Wait()
	}},
	{"WaitGroup", func() {
		var group sync.WaitGroup
		group.Add(1)
		group.Wait()
	}},
	{"Once", func() {
		var once sync.Once
		once.Do(func() { once.Do(func() {}) })
	}},
	{"io.Pipe", func() {
		reader, _ := io.Pipe()
		_, _ = io.ReadAll(reader)
	}},
	{"a deferred call of a panic", func() {
		defer func() { select {} }()
		panic(looptest.ErrBoom)
	}},
	{"a deferred call of Goexit", func() {
		defer func() { select {} }()
		runtime.Goexit()
	}},
	{"a locked thread", func() {
		runtime.LockOSThread()
		select {}
	}},
	{"inside an iter.Pull", func() {
		next, _ := iter.Pull(func(func(int) bool) { select {} })
		next()
	}},
	{"beside an iter.Pull", func() {
		next, _ := iter.Pull(func(yield func(int) bool) { yield(1) })
		next()
		select {}
	}},
	{"beside an iter.Pull that has not begun", func() {
		_, _ = iter.Pull(func(func(int) bool) { panic("the sequence ran") })
		select {}
	}},
}

func TestLeftoverGoroutinesEndWithoutDeferredCalls(t *testing.T) {
	for _, tt := range endlessWaits {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			defer goleak.VerifyNone(e, goleak.IgnoreCurrent())
			deferredRan := false
			requirePass(e, checked(func(s *fuzz.Sim) {
				go func() {
					defer func() { deferredRan = true }()
					tt.wait()
				}()
				if s.Chance(0.5) {
					time.Sleep(2 * ms)
				}
			}), fuzz.Runs(30))
			assert.False(e, deferredRan)
		})
	}
}

func TestEveryKindOfWaitCanBeADeadlock(t *testing.T) {
	for _, tt := range endlessWaits {
		if tt.name == "select" || tt.name == "Sleep" || tt.name == "ticker" {
			continue // Time passes in these.
		}
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			failure := requireFailure(e, checked(func(*fuzz.Sim) { tt.wait() }))
			assert.ErrorIs(e, failure.Err, sched.ErrDeadlock)
			assert.ErrorContains(e, failure.Err, "leftover_test.go:")
		})
	}
}

// A sharedState is used by goroutines that are stopped, and by others that go on.
type sharedState struct {
	// use may be stopped at any step, and may block.
	use func()
	// check must work, however many calls of use have been stopped.
	check func(s *fuzz.Sim)
}

// holding returns a function that holds the lock while other goroutines run.
func holding(lock sync.Locker) func() {
	return func() {
		lock.Lock()
		defer lock.Unlock()
		runtime.Gosched()
	}
}

var sharedStates = []struct {
	name string
	make func() sharedState
}{
	{"channel", func() sharedState {
		in, out := make(chan int), make(chan int)
		use := func() {
			together(func() { <-in }, func() { out <- 0 }, func() {
				select {
				case <-in:
				case out <- 0:
				}
			})
		}
		return sharedState{use, func(s *fuzz.Sim) {
			letOthersBlock()
			together(func() { in <- 1 }, func() { require.Equal(s, 1, <-in) })
			together(func() { out <- 2 }, func() { require.Equal(s, 2, <-out) })
		}}
	}},
	{"Cond", func() sharedState {
		cond := sync.NewCond(new(sync.Mutex))
		wait := func() {
			cond.L.Lock()
			defer cond.L.Unlock()
			cond.Wait()
		}
		signal := func() {
			letOthersBlock()
			cond.Signal()
		}
		return sharedState{func() { together(wait, wait) }, func(*fuzz.Sim) { together(wait, wait, signal, signal) }}
	}},
	{"Mutex", func() sharedState {
		hold := holding(new(sync.Mutex))
		use := func() { together(hold, hold, hold) }
		return sharedState{use, func(*fuzz.Sim) { use() }}
	}},
	{"RWMutex", func() sharedState {
		var rw sync.RWMutex
		read, write := holding(rw.RLocker()), holding(&rw)
		use := func() { together(read, write, read, write) }
		return sharedState{use, func(s *fuzz.Sim) {
			use()
			letOthersBlock()
			require.True(s, rw.TryLock())
			// A wake-up that was left over would let this reader in.
			go func() {
				rw.RLock()
				s.Errorf("a reader passed a writer")
			}()
			letOthersBlock()
		}}
	}},
	{"Once", func() sharedState {
		var once sync.Once
		use := func() { together(func() { once.Do(runtime.Gosched) }, func() { once.Do(runtime.Gosched) }) }
		return sharedState{use, func(*fuzz.Sim) { use() }}
	}},
}

// yieldAWhile lets other tasks take a number of steps that the search chooses.
func yieldAWhile(task *sched.Task, s *fuzz.Sim) {
	for range s.Choose(30) {
		require.NoError(s, task.Yield())
	}
}

func goRun(task *sched.Task, main func()) *sched.Job {
	return task.Go(func(task *sched.Task) error { return run(task, main) })
}

func TestLeftoverGoroutinesDoNotBreakWhatOutlivesThem(t *testing.T) {
	for _, tt := range sharedStates {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
				state := tt.make()
				stopped := goRun(task, state.use)
				yieldAWhile(task, s)
				require.NoError(s, stopped.Close(task))
				return run(task, func() { state.check(s) })
			})
		})
	}
}

func TestLeftoverGoroutinesDoNotBreakWhatAnotherRunIsUsing(t *testing.T) {
	for _, tt := range sharedStates {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
				state := tt.make()
				stopped := goRun(task, state.use)
				survivor := goRun(task, func() { state.check(s) })
				yieldAWhile(task, s)
				require.NoError(s, stopped.Close(task))
				return survivor.Wait(task)
			}, manyRuns(1000))
		})
	}
}

func TestLeftoverHolderOfAGlobalLockDoesNotBlockTheNextRun(t *testing.T) {
	var global sync.RWMutex
	writes := 0
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(*fuzz.Sim) {
			go holding(global.RLocker())()
			go func() {
				global.Lock()
				writes++
				select {}
			}()
			runtime.Gosched()
		}))
		assert.Positive(e, writes)
		require.True(e, global.TryLock())
		global.Unlock()
	})
}

func TestLeftoverWaitersDoNotBreakAWaitGroup(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		var group sync.WaitGroup // It outlives the scenario too.
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			group.Add(1)
			stopped := goRun(task, func() { together(group.Wait, group.Wait) })
			yieldAWhile(task, s)
			doneFirst := s.Chance(0.5)
			if doneFirst {
				group.Done()
			}
			require.NoError(s, stopped.Close(task))
			if !doneFirst {
				group.Done()
			}
			return run(task, func() {
				group.Go(func() { time.Sleep(ms) })
				group.Wait()
				require.Equal(s, ms, elapsed())
			})
		})
	})
}

func TestLeftoverWaitersDoNotBreakALockThatMainLeftLocked(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			var rw sync.RWMutex
			lock := []sync.Locker{&rw, rw.RLocker()}[s.Choose(2)]
			require.NoError(s, run(task, func() {
				lock.Lock()
				go together(holding(&rw), holding(rw.RLocker()), holding(&rw))
				letOthersBlock()
			}))
			require.False(s, rw.TryLock())
			lock.Unlock()
			require.True(s, rw.TryLock())
			return nil
		})
	})
}

func TestLeftoverHolderMayHaveHadItsLockUnlockedByATask(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			lock := []sync.Locker{new(sync.Mutex), new(sync.RWMutex), new(sync.RWMutex).RLocker()}[s.Choose(3)]
			holder := goRun(task, func() {
				lock.Lock()
				select {}
			})
			require.NoError(s, task.Sleep(ms))
			lock.Unlock()
			require.NoError(s, holder.Close(task))
			return run(task, holding(lock))
		})
	})
}

func TestLeftoverContextAfterFuncDoesNotRun(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		ctx, cancel := context.WithCancel(context.Background())
		ran := make(chan bool, 1)
		requirePass(e, checked(func(*fuzz.Sim) { context.AfterFunc(ctx, func() { ran <- true }) }), fuzz.Runs(1))
		others := goleak.IgnoreCurrent()
		cancel()
		goleak.VerifyNone(e, others) // This waits for any goroutine that cancel has started.
		assert.Empty(e, ran)
	})
}

func TestLeftoverGoroutinesDoNotAccumulate(t *testing.T) {
	runs := 100_000
	if testing.Short() || raceEnabled {
		runs = 5_000
	}
	eachEngine(t, func(e *looptest.Env) {
		// The figures are taken inside one search, whose own memory is then the same in both.
		var early, late memoryUse
		count := 0
		requirePass(e, func(task *sched.Task, _ *fuzz.Sim) error {
			count++
			switch count {
			case runs / 5:
				early = measureMemory()
			case runs:
				late = measureMemory()
			}
			wait := endlessWaits[0].wait
			return run(task, func() {
				go wait()
				letOthersBlock()
			})
		}, fuzz.Runs(runs), fuzz.Using(fuzz.Random()))
		e.Logf("after %d runs: %+v; after %d: %+v", runs/5, early, runs, late)
		require.NotZero(e, late)
		assert.LessOrEqual(e, late.goroutines, early.goroutines+2)
		assert.Less(e, late.bytes, early.bytes+512<<10)
	})
}

type memoryUse struct {
	goroutines int
	bytes      int64 // on the heap and in stacks
}

func measureMemory() memoryUse {
	heap := looptest.LiveHeap()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return memoryUse{goroutines: runtime.NumGoroutine(), bytes: heap + int64(stats.StackInuse)}
}
