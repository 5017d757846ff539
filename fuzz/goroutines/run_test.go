package goroutines_test

import (
	"context"
	"errors"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/goroutines"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func blockForever() error { select {} }

func TestRunReturnsMainsError(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			for _, want := range []error{looptest.ErrBoom, nil, context.Canceled} {
				got := goroutines.Run(task, func() error {
					go blockForever() //nolint:errcheck // It does not return.
					return want
				})
				require.True(s, got == want, "got %v, want %v", got, want) //nolint:errorlint // It must be bare.
			}
			return task.Yield()
		})
	})
}

func TestRunReturnsTheCancellation(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			var steps atomic.Int32
			var result error
			job := task.Go(func(task *sched.Task) error {
				result = run(task, func() {
					defer s.Errorf("a deferred call ran")
					for {
						together(func() { steps.Add(1) }, func() { steps.Add(1) })
						time.Sleep(ms)
					}
				})
				return result
			})
			require.NoError(s, task.Sleep(time.Duration(s.Choose(3))*ms))
			job.Cancel(looptest.ErrBoom)
			stepsAtCancel := steps.Load()
			require.ErrorIs(s, job.Wait(task), context.Canceled)
			require.ErrorIs(s, result, looptest.ErrBoom)
			require.IsType(s, &sched.CanceledError{}, result)
			require.Equal(s, stepsAtCancel, steps.Load())
			return nil
		})
	})
}

func TestRunInACanceledTaskDoesNotCallMain(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			task.Go(func(task *sched.Task) error {
				task.Cancel(nil)
				err := run(task, func() { s.Errorf("main ran") })
				require.ErrorIs(s, err, context.Canceled)
				return err
			})
			return nil
		})
	})
}

func TestRunEndsAtATimeout(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			err := timeout.Do(task, time.Second, func(task *sched.Task) error { return goroutines.Run(task, blockForever) })
			require.ErrorIs(s, err, timeout.ErrExpired)
			require.Equal(s, time.Second, looptest.Elapsed(task))
			return nil
		})
	})
}

func TestRunIsInterruptedByAChildsFailure(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			task.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))
			err := goroutines.Run(task, blockForever)
			require.ErrorIs(s, err, looptest.ErrBoom)
			require.True(s, looptest.IsChildError(err))
			return nil
		})
	})
}

func TestGoexitRunsDeferredCallsAndFailsOnlyMain(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			require.NoError(s, run(task, func() { together(runtime.Goexit, runtime.Goexit) }))
			deferredRan := false
			err := run(task, func() {
				defer func() { deferredRan = true }()
				runtime.Goexit()
			})
			require.ErrorIs(s, err, sched.ErrGoexit)
			require.True(s, deferredRan)
			return nil
		})
	})
}

func TestPanicStopsTheOthersAndIsReturned(t *testing.T) {
	tests := []struct {
		name  string
		start func(fn func())
	}{
		{"in main", func(fn func()) { fn() }},
		{"in a goroutine", func(fn func()) { go fn() }},
		{"in an AfterFunc", func(fn func()) { time.AfterFunc(ms, fn) }},
		{"in WaitGroup.Go", func(fn func()) { together(fn) }},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			position := lineOf(e, "the panic")
			requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
				unwound := false
				err := run(task, func() {
					tt.start(func() {
						defer func() { unwound = true }()
						panic(looptest.ErrBoom) // the panic
					})
					time.Sleep(time.Second)
					s.Errorf("main went on")
				})
				panicked, ok := errors.AsType[*sched.PanicError](err)
				require.True(s, ok, "%v", err)
				require.Equal(s, looptest.ErrBoom, panicked.Value)
				require.Contains(s, string(panicked.Stack), position)
				require.ErrorContains(s, err, position)
				require.True(s, unwound)
				return nil
			}, fuzz.Runs(20))
		})
	}
}

func TestPanicThatIsRecoveredIsNoFailure(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(s *fuzz.Sim) {
			c := make(chan int)
			close(c)
			together(func() {
				require.Equal(s, "send on closed channel", looptest.PanicText(func() { c <- 1 }))
			})
		}))
	})
}

func recurse(depth int) int {
	if depth < 0 {
		return 0
	}
	var frame [1 << 10]int
	frame[depth%len(frame)] = recurse(depth + 1)
	return frame[0]
}

func TestFatalErrorFailsOnlyTheRun(t *testing.T) {
	tests := []struct {
		name string
		main func()
		want string
	}{
		{"Mutex.Unlock", func() { new(sync.Mutex).Unlock() }, "fatal error: sync: unlock of unlocked mutex"},
		{"RWMutex.Unlock", func() { new(sync.RWMutex).Unlock() }, "fatal error: sync: Unlock of unlocked RWMutex"},
		{"RWMutex.RUnlock", func() { new(sync.RWMutex).RUnlock() }, "fatal error: sync: RUnlock of unlocked RWMutex"},
		{"go with a nil function", func() {
			var fn func()
			go fn()
		}, "fatal error: go of nil func value"},
		{"endless recursion", func() { recurse(0) }, "fatal error: stack overflow"},
		{"os.Exit", func() { os.Exit(3) }, "os.Exit was called with status 3"},
		{"os.Exit with a negative status", func() { os.Exit(-1) }, "os.Exit was called with status -1"},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			failure := requireFailure(e, checked(func(*fuzz.Sim) { together(tt.main) }), fuzz.Shrink(0))
			assert.Regexp(e, tt.want+` at \S*run_test.go:\d+`, failure.Err.Error())
		})
	}
}

func TestRunPanicsWhenItIsMisused(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		const want = "goroutines: Run with a nil task or function"
		assert.PanicsWithValue(e, want, func() { _ = goroutines.Run(task, nil) })
		assert.PanicsWithValue(e, want, func() { _ = goroutines.Run(nil, blockForever) })
		return nil
	})
	tests := []struct {
		name   string
		misuse func(task *sched.Task)
		want   string
	}{
		{"Run", func(task *sched.Task) { _ = goroutines.Run(task, blockForever) }, "call main directly"},
		{"Sleep", func(task *sched.Task) { _ = task.Sleep(ms) }, "Sleep"},
		{"Go", func(task *sched.Task) { task.Go(looptest.Hang) }, "Loop.Call"},
	}
	for _, tt := range tests {
		runOnEachEngine(t, "a goroutine calls "+tt.name, func(e *looptest.Env) {
			if tt.name == "Sleep" && raceEnabled {
				e.Skip("this misuse is a data race too")
			}
			failure := requireFailure(e, func(task *sched.Task, _ *fuzz.Sim) error {
				return run(task, func() { tt.misuse(task) })
			})
			assert.ErrorContains(e, failure.Err, "panic")
			assert.ErrorContains(e, failure.Err, tt.want)
		})
	}
}

func TestRunWorksOnALoopWithoutASearch(t *testing.T) {
	main := func(task *sched.Task) error {
		return goroutines.Run(task, func() error {
			result := make(chan error)
			time.AfterFunc(ms, func() { result <- looptest.ErrBoom })
			return <-result
		})
	}
	eachEngine(t, func(e *looptest.Env) {
		assert.ErrorIs(e, e.Simulate(main), looptest.ErrBoom)
		assert.ErrorIs(e, e.Real(main), looptest.ErrBoom)
	})
}
