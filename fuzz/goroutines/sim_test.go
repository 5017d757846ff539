package goroutines_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestSimServesGoroutinesThatShareNoLock(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(s *fuzz.Sim) {
			random := s.Rand()
			use := func() {
				s.Sometimes("the last choice", s.Choose(3) == 2)
				s.Sometimes("a chance", s.Chance(0.5))
				time.Sleep(s.Duration(0, ms))
				s.Logf("drew %d", s.Rand().IntN(10))
				assert.Less(s, random.IntN(10), 10)
			}
			together(use, use, use)
		}))
	})
}

func TestSimChoicesOfGoroutinesAreShrunkAndReplayed(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		failure := requireFailure(e, checked(func(s *fuzz.Sim) {
			together(func() {
				n := s.Choose(100)
				s.Logf("chose %d", n) // the log
				require.Less(s, n, 40)
				s.Logf("went on")
			})
		}))
		assert.ErrorContains(e, failure.Err, `"40" is not less than "40"`)
		assert.ErrorContains(e, failure.Err, "sim_test.go:")
		assert.Regexp(e, "chose 40.*"+lineOf(e, "the log"), failure.Story)
		assert.NotContains(e, failure.Story, "went on")
	})
}

func TestSimFailureIsKeptIfTheGoroutineRecovers(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		failure := requireFailure(e, checked(func(s *fuzz.Sim) {
			looptest.PanicText(func() { s.Fatalf("the check failed") })
		}))
		assert.ErrorContains(e, failure.Err, "the check failed")
	})
}

func TestGoroutinesMayLogToTheRealTest(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		log := func() { e.Log("a goroutine logged this") }
		requirePass(e, checked(func(*fuzz.Sim) { together(log, log) }), fuzz.Runs(2))
	})
}

func TestSimReportsAnUnmetConditionOfAGoroutine(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		report := searchOn(e, checked(func(s *fuzz.Sim) { s.Sometimes("never", false) }), fuzz.Runs(5))
		assert.ErrorContains(e, report.Unmet, "never")
	})
}

func TestInvariantSeesEachStepOfAGoroutine(t *testing.T) {
	scenario := func(limit int) fuzz.Scenario {
		return func(task *sched.Task, s *fuzz.Sim) error {
			var step atomic.Bool
			balance := 0 // The invariants read this without a lock.
			s.Invariant("declared by a task", func() error { return bugIf(balance < 0) })
			return run(task, func() {
				s.Invariant("declared by a goroutine", func() error { return bugIf(balance > limit) })
				together(func() {
					balance++
					step.Store(true)
					balance--
				})
			})
		}
	}
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, scenario(1))
		assert.ErrorContains(e, requireBug(e, scenario(0)).Err, "declared by a goroutine")
	})
}
