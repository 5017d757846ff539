package fuzz_test

import (
	"errors"
	"fmt"
	"strings"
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

var errExpired = errors.New("the entry expired while it was in use")

// takeSteps reaches n checkpoints.
func takeSteps(task *sched.Task, n int) error {
	for range n {
		if err := task.Checkpoint("Step"); err != nil {
			return err
		}
	}
	return nil
}

// expiresAtStep takes the given number of steps, and fails only if a timer of 1ms fires at the one
// with the given index. Stored data depends on its steps.
func expiresAtStep(index, steps int) fuzz.Scenario {
	return func(task *sched.Task, _ *fuzz.Sim) error {
		expired := false
		task.Loop().AfterFunc(ms, func() { expired = true })
		for i := range steps {
			wasValid := !expired
			if err := takeSteps(task, 1); err != nil {
				return err
			}
			if i == index && wasValid && expired {
				return errExpired
			}
		}
		return nil
	}
}

// startTicker calls tick periodically, in a daemon task.
func startTicker(task *sched.Task, period time.Duration, tick func(*sched.Task) error) {
	task.Go(func(task *sched.Task) error {
		for {
			if err := task.Sleep(period); err != nil {
				return err
			}
			if err := tick(task); err != nil {
				return err
			}
		}
	}, sched.Daemon(), sched.Name("ticker"))
}

func doNothing(*sched.Task) error { return nil }

func TestDelaysFindATimerBetweenTwoStepsWithOneDeviation(t *testing.T) {
	// expiresDuring fails if a task that a timer wakes runs during wait, which takes the given time.
	expiresDuring := func(takes time.Duration, wait func(*sched.Task) error) fuzz.Scenario {
		return func(task *sched.Task, _ *fuzz.Sim) error {
			var due primitives.Event
			expired := false
			task.Go(func(task *sched.Task) error {
				err := due.Wait(task)
				expired = true
				return err
			}, sched.Daemon())
			task.Loop().AfterFunc(takes+ms, due.Set)
			if err := wait(task); err != nil || !expired {
				return err
			}
			return errExpired
		}
	}
	tests := []struct {
		name     string
		scenario fuzz.Scenario
		want     error
	}{
		{"a checkpoint", expiresAtStep(3, 6), errExpired},
		{"a yield", expiresDuring(0, (*sched.Task).Yield), errExpired},
		{"the end of a sleep", expiresDuring(time.Second, looptest.ReturnAfter(time.Second, nil)), errExpired},
		{"a wake-up", expiresDuring(time.Second, func(task *sched.Task) error {
			var event primitives.Event
			task.Loop().AfterFunc(time.Second, event.Set)
			return event.Wait(task)
		}), errExpired},
		{"the task's own timeout", func(task *sched.Task, _ *fuzz.Sim) error {
			return timeout.Do(task, ms, func(task *sched.Task) error { return takeSteps(task, 2) })
		}, timeout.ErrExpired},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			assert.Nil(e, searchOn(e, tt.scenario).Failure)
			assert.Nil(e, searchOn(e, tt.scenario, fuzz.Delays(ms-1)).Failure)
			for _, strategy := range []fuzz.Strategy{fuzz.Portfolio(), fuzz.Exhaustive(1)} {
				failure := requireFailure(e, tt.scenario, fuzz.Delays(ms), fuzz.Using(strategy))
				assert.ErrorIs(e, failure.Err, tt.want)
				assert.Equal(e, 1, failure.Deviations)
			}
		})
	}
}

func TestDelaysShowInTheStoryAndTheTrace(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := requireFailure(e, expiresAtStep(1, 3), fuzz.Delays(time.Second))
		assert.Regexp(e, `> 3 scenario is slow: 1ms passes delay_test.go:\d+ 4 1ms \(AfterFunc\) runs .* scenario calls Step`,
			collapseSpace(failure.Story))
		var recorded strings.Builder
		require.NoError(e, failure.WriteTrace(&recorded))
		assert.Contains(e, recorded.String(), "deviation: scenario is slow: 1ms passes")
	})
}

func TestDelaysAreFewSoAGenerousTimeoutNeverExpires(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		runsByDelays := map[time.Duration]int{}
		report := searchOn(e, func(task *sched.Task, _ *fuzz.Sim) error {
			startTicker(task, ms, doNothing)
			defer func() { runsByDelays[looptest.Elapsed(task)/ms]++ }()
			return timeout.Do(task, 8*ms+1, func(task *sched.Task) error { return takeSteps(task, 100) })
		}, fuzz.Delays(ms))
		require.Nil(e, report.Failure)
		assert.Len(e, runsByDelays, 9, "a run has from 0 to 8 delays")
		assert.Greater(e, runsByDelays[0], report.Runs/5)
	})
}

func TestDelaysReachTheLastStepsBeforeATimerThatFiresOnce(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for seed := range uint64(5) {
			requireFailure(e, expiresAtStep(50, 60), fuzz.Delays(ms), fuzz.Seed(seed))
		}
	})
}

func TestDelaysAreSpreadOverARunOfAnyLength(t *testing.T) {
	for _, steps := range []int{20, 1000} {
		runOnEachEngine(t, fmt.Sprint(steps, " steps"), func(e *looptest.Env) {
			var delaysByQuarter [4]int
			report := searchOn(e, func(task *sched.Task, _ *fuzz.Sim) error {
				step := 0
				var tick func()
				tick = func() {
					delaysByQuarter[step*4/steps]++
					task.Loop().AfterFunc(ms, tick)
				}
				task.Loop().AfterFunc(ms, tick)
				for i := range steps {
					step = i
					if err := takeSteps(task, 1); err != nil {
						return err
					}
				}
				return nil
			}, fuzz.Delays(ms), fuzz.Runs(300))
			require.Nil(e, report.Failure)
			assert.Greater(e, delaysByQuarter[3], delaysByQuarter[0]/2, delaysByQuarter)
		})
	}
}

var errPurgedAfterClose = errors.New("the purger used the closed queue")

// purgingPool is a worker pool whose purger wakes on a fast ticker. The purger checks that the pool
// has an idle worker and is open, and then uses the queue, which may have been closed meanwhile.
func purgingPool(task *sched.Task, _ *fuzz.Sim) error {
	const setupSteps, jobSteps, stopSteps = 8, 6, 3
	jobs := primitives.NewQueue[int](0)
	idle := false
	stopped := false
	startTicker(task, 50*time.Microsecond, func(task *sched.Task) error {
		if err := takeSteps(task, 1); err != nil || !idle {
			return err
		}
		if err := takeSteps(task, 2); err != nil || stopped {
			return err
		}
		err := jobs.Put(task, 0)
		if errors.Is(err, primitives.ErrClosed) {
			return errPurgedAfterClose
		}
		return err
	})
	if err := takeSteps(task, setupSteps); err != nil {
		return err
	}
	var done, quit primitives.Event
	worker := task.Go(func(task *sched.Task) error {
		err := takeSteps(task, jobSteps)
		done.Set()
		idle = true
		defer func() { idle = false }()
		purged := jobs.OnGet(func(int, error) error { return nil })
		quitting := quit.OnSet(func() error { return nil })
		return errors.Join(err, primitives.Select(task, purged, quitting), takeSteps(task, 2))
	})
	if err := errors.Join(done.Wait(task), takeSteps(task, 2)); err != nil {
		return err
	}
	stopped = true
	err := takeSteps(task, stopSteps)
	quit.Set()
	return errors.Join(err, worker.Wait(task), takeSteps(task, 1), jobs.Close())
}

func TestDelaysFindATickThatMustFallOnAFewStepsAmongDozens(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Nil(e, searchOn(e, purgingPool).Failure)
		for seed := range uint64(10) {
			failure := requireFailure(e, purgingPool, fuzz.Delays(ms), fuzz.Seed(seed), fuzz.Runs(200))
			assert.ErrorIs(e, failure.Err, errPurgedAfterClose)
			assert.Contains(e, failure.Story, "is slow: 50µs passes")
			assert.Equal(e, 2, failure.Deviations, failure.Story)
		}
	})
}

func TestDelaysThatAreNeedlessShrinkAway(t *testing.T) {
	scenario := func(task *sched.Task, s *fuzz.Sim) error {
		startTicker(task, ms, doNothing)
		if err := takeSteps(task, 20); err != nil || s.Choose(100) < 50 {
			return err
		}
		return racyCounter(3)(task, s)
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		hadDelays := false
		for seed := range uint64(10) {
			unshrunk := requireFailure(e, scenario, fuzz.Delays(ms), fuzz.Seed(seed), fuzz.Shrink(0))
			hadDelays = hadDelays || strings.Contains(unshrunk.Story, "is slow")
			shrunk := requireFailure(e, scenario, fuzz.Delays(ms), fuzz.Seed(seed))
			assert.NotContains(e, shrunk.Story, "is slow")
			assert.Equal(e, 2, shrunk.Deviations, shrunk.Story)
		}
		assert.True(e, hadDelays)
	})
}

func TestDelaysAreEnumeratedByExhaustive(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		report := searchOn(e, func(task *sched.Task, s *fuzz.Sim) error {
			// Until it first suspends, the task's starter would be a candidate too.
			return errors.Join(task.Yield(), expiresAtStep(-1, 5)(task, s))
		}, fuzz.Delays(ms), fuzz.Using(fuzz.Exhaustive(3)))
		assert.True(e, report.Exhausted)
		assert.Equal(e, 6, report.Runs, "the timer fires at one of five steps, or at none")
	})
}

func TestDelaysTakeNoStepWithoutATimerInRange(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		scenario := func(task *sched.Task, s *fuzz.Sim) error {
			task.Loop().AfterFunc(time.Second, func() {})
			return racyCounter(3)(task, s)
		}
		without := requireFailure(e, scenario)
		assert.ErrorIs(e, fuzz.Replay(without.Token, scenario, fuzz.Delays(ms)), errLost)
		assert.ErrorIs(e, fuzz.Replay(without.Token, scenario, fuzz.Delays(time.Second)), fuzz.ErrStale)
	})
}

func TestDelaysGiveTheSameResultForAnyNumberOfWorkers(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		one := requireFailure(e, expiresAtStep(150, 200), fuzz.Delays(ms), fuzz.Runs(5000))
		four := requireFailure(e, expiresAtStep(150, 200), fuzz.Delays(ms), fuzz.Runs(5000), fuzz.Workers(4))
		assert.Equal(e, one.Run, four.Run)
		assert.Equal(e, one.Token, four.Token)
	})
}

func TestDelaysDoNotLetAStrategyCauseTheStepLimit(t *testing.T) {
	const stepsNeeded = 1000 // Each of the worker's checkpoints comes with the draw of a delay.
	scenario := func(task *sched.Task, _ *fuzz.Sim) error {
		startTicker(task, ms, doNothing)
		done := false
		task.Go(func(task *sched.Task) error {
			defer func() { done = true }()
			return errors.Join(task.Yield(), takeSteps(task, stepsNeeded/2-50))
		})
		for !done {
			if err := task.Yield(); err != nil {
				return err
			}
		}
		return nil
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		report := searchOn(e, scenario, fuzz.Delays(ms), fuzz.MaxSteps(2*stepsNeeded), fuzz.Runs(100))
		assert.Nil(e, report.Failure)
		assert.Positive(e, report.Unsteered)
	})
}
