package goroutines_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestTaskWakesAGoroutineAtOnce(t *testing.T) {
	tests := []struct {
		name string
		// start arranges for the channel to be closed after a second.
		start func(task *sched.Task) <-chan struct{}
	}{
		{"and then sleeps", func(task *sched.Task) <-chan struct{} {
			c := make(chan struct{})
			task.Go(func(task *sched.Task) error {
				_ = task.Sleep(time.Second)
				close(c)
				return task.Sleep(time.Hour)
			})
			return c
		}},
		{"from a callback", func(task *sched.Task) <-chan struct{} {
			ctx, cancel := context.WithCancel(context.Background())
			task.Loop().AfterFunc(time.Second, cancel)
			return ctx.Done()
		}},
		{"by ending", func(task *sched.Task) <-chan struct{} {
			return task.Go(looptest.ReturnAfter(time.Second, nil)).Task().Done()
		}},
		{"by reaching its deadline", func(task *sched.Task) <-chan struct{} {
			return task.Go(looptest.Hang, sched.Deadline(task.Now().Add(time.Second))).Task().Done()
		}},
		{"by reaching its deadline in a shielded scope", func(task *sched.Task) <-chan struct{} {
			shielded := func(task *sched.Task) error {
				return task.Scope(looptest.ReturnAfter(time.Hour, nil), sched.Shielded())
			}
			return task.Go(shielded, sched.Deadline(task.Now().Add(time.Second))).Task().Done()
		}},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
				done := tt.start(task)
				return run(task, func() {
					<-done
					require.Equal(s, time.Second, elapsed())
				})
			}, fuzz.Runs(50))
		})
	}
}

func TestTaskSharesChannelsAndVariablesWithGoroutines(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			requests := make(chan int, 3)
			total := 0 // It has no lock, like a variable that only tasks share.
			server := goRun(task, func() {
				for n := range requests {
					total += n
				}
			})
			for n := range 3 {
				requests <- n + 1
				total += 10
				require.NoError(s, task.Yield())
			}
			close(requests)
			require.NoError(s, server.Wait(task))
			require.Equal(s, 36, total)
			return nil
		})
	})
}

func TestTaskIsOrderedAgainstGoroutines(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requireBug(e, func(task *sched.Task, _ *fuzz.Sim) error {
			var count atomic.Int32
			goRun(task, func() { count.Add(1); count.Add(1) })
			if err := task.Yield(); err != nil {
				return err
			}
			return bugIf(count.Load() == 1)
		})
	})
}

func TestTaskCancelsAContextThatGoroutinesAreUsing(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			ctx, cancel := context.WithCancel(task)
			defer cancel()
			users := goRun(task, func() {
				child, cancelChild := context.WithTimeout(ctx, time.Hour)
				grandchild, cancelGrandchild := context.WithCancel(child)
				defer cancelGrandchild()
				together(cancelChild, func() { <-grandchild.Done() }, func() { _ = context.Cause(child) })
			})
			yieldAWhile(task, s)
			cancel()
			return users.Wait(task)
		}, manyRuns(500))
	})
}

func TestTaskStartsAGoroutinesContextAfterFuncInTheSearch(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			ctx, cancel := context.WithCancel(context.Background())
			task.Loop().AfterFunc(time.Second, cancel)
			return run(task, func() {
				called := make(chan time.Duration)
				context.AfterFunc(ctx, func() { called <- elapsed() })
				require.Equal(s, time.Second, <-called)
			})
		})
	})
}

func TestTaskIsAContextForGoroutines(t *testing.T) {
	type key struct{}
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			job := task.Go(func(task *sched.Task) error {
				use := func() {
					ctx, cancel := context.WithTimeout(task, ms)
					defer cancel()
					require.Equal(s, "value", ctx.Value(key{}))
					require.NoError(s, task.Err())
					<-ctx.Done()
					require.Equal(s, context.DeadlineExceeded, ctx.Err())
				}
				return run(task, func() { together(use, use) })
			}, sched.Value(key{}, "value"))
			require.NoError(s, task.Sleep(ms))
			yieldAWhile(task, s)
			return job.Close(task)
		}, manyRuns(500))
	})
}

func TestGoroutineUsesWhatIsSafeFromAnyGoroutine(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			var result primitives.Future[int]
			loop := task.Loop()
			goRun(task, func() {
				require.ErrorIs(s, loop.Call(task, looptest.ReturnAfter(ms, looptest.ErrBoom)), looptest.ErrBoom)
				posted := make(chan int, 1)
				require.NoError(s, loop.Post(func() { posted <- 7 }))
				result.Resolve(<-posted)
			})
			n, err := result.Await(task)
			require.Equal(s, 7, n)
			require.Equal(s, ms, looptest.Elapsed(task))
			return err
		})
	})
}

func TestGoroutineRunsALoopOfItsOwn(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, program(func() error {
			return e.Simulate(func(task *sched.Task) error { return task.Go(looptest.ReturnAfter(ms, nil)).Wait(task) })
		}), fuzz.Runs(20))
	})
}

func TestGoroutineThatWaitsForATasksMutexStallsWithItsLine(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		var mu sync.Mutex
		mu.Lock()
		defer mu.Unlock() // This lets the abandoned run end.
		failure := searchOn(e, checked(func(*fuzz.Sim) {
			mu.Lock() // it stalls
		}), fuzz.StallLimit(200*ms)).Failure
		require.NotNil(e, failure)
		require.ErrorIs(e, failure.Err, fuzz.ErrStalled)
		require.ErrorContains(e, failure.Err, lineOf(e, "it stalls"))
	})
}

func TestSeveralRunsShareChannelsAndLocks(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			c := make(chan int)
			hold := holding(new(sync.Mutex))
			goRun(task, func() { together(hold, func() { c <- 1 }) })
			goRun(task, func() { together(hold, func() { c <- 2 }) })
			return run(task, func() { require.Equal(s, 3, <-c+<-c) })
		})
		requireBug(e, func(task *sched.Task, _ *fuzz.Sim) error {
			var count atomic.Int32
			increment := func() { count.Store(count.Load() + 1) }
			if _, err := sched.AwaitAll(task, goRun(task, increment), goRun(task, increment)); err != nil {
				return err
			}
			return bugIf(count.Load() != 2)
		})
	})
}

// A tickingHost is a simulated host whose goroutines count in three ways, each every 10 ms.
type tickingHost struct {
	host   *simnet.Host
	counts atomic.Int32
}

func startTickingHost(task *sched.Task, s *fuzz.Sim) *tickingHost {
	world, err := simnet.New(task, simnet.Config{})
	require.NoError(s, err)
	h := new(tickingHost)
	var countLater func()
	countLater = func() {
		time.AfterFunc(10*ms, func() {
			h.counts.Add(1)
			countLater()
		})
	}
	h.host = world.Start("server", func(task *sched.Task, _ simnet.Machine) error {
		return run(task, func() {
			defer s.Errorf("a deferred call ran")
			countLater()
			go func() {
				for range time.Tick(10 * ms) {
					h.counts.Add(1)
				}
			}()
			for {
				time.Sleep(10 * ms)
				h.counts.Add(1)
			}
		})
	})
	return h
}

// countsIn returns how often the host counts in the given time.
func (h *tickingHost) countsIn(task *sched.Task, s *fuzz.Sim, d time.Duration) int {
	before := h.counts.Load()
	require.NoError(s, task.Sleep(d))
	return int(h.counts.Load() - before)
}

func TestHostStopsItsGoroutinesDead(t *testing.T) {
	tests := []struct {
		name string
		end  func(*simnet.Host)
		want error
	}{
		{"Stop", (*simnet.Host).Stop, nil},
		{"Crash", (*simnet.Host).Crash, simnet.ErrCrashed},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
				h := startTickingHost(task, s)
				require.NoError(s, task.Sleep(20*ms)) // The host's timers are due at this time too.
				tt.end(h.host)
				require.Zero(s, h.countsIn(task, s, time.Second))
				require.Equal(s, tt.want, h.host.Wait(task))

				h.host.Restart()
				require.Equal(s, 6, h.countsIn(task, s, 25*ms))
				h.host.Restart()
				require.Equal(s, 6, h.countsIn(task, s, 25*ms))
				h.host.Stop()
				return nil
			})
		})
	}
}

func TestHostPausesItsGoroutines(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			h := startTickingHost(task, s)
			require.NoError(s, task.Sleep(20*ms))
			h.host.Pause()
			require.Zero(s, h.countsIn(task, s, time.Second))
			if s.Chance(0.5) {
				h.host.Resume()
				require.GreaterOrEqual(s, h.countsIn(task, s, 5*ms), 3)
				require.Equal(s, 6, h.countsIn(task, s, 20*ms))
			}
			h.host.Stop()
			return nil
		})
	})
}
