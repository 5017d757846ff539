package fuzz_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// alwaysSwitch deviates whenever it can, so that a counter's tasks all read before any writes.
var alwaysSwitch = pickFunc(func(candidates []fuzz.Candidate) int { return min(1, len(candidates)-1) })

func TestShrinkKeepsTheSameFailure(t *testing.T) {
	// Each function fails in one way if 3 updates were lost, and in another if fewer were.
	sentinels := []error{1: errors.New("lost 1"), 2: errors.New("lost 2"), 3: errors.New("lost 3")}
	amounts := []string{1: "few", 2: "few", 3: "most"}
	stages := []string{1: "dialing", 2: "dialing", 3: "flushing"}
	tests := []struct {
		name string
		fail func(s *fuzz.Sim, lost int) error
	}{
		{"sentinels", func(_ *fuzz.Sim, lost int) error { return sentinels[lost] }},
		{"wording", func(_ *fuzz.Sim, lost int) error { return fmt.Errorf("lost %s", amounts[lost]) }},
		{"wrappers", func(_ *fuzz.Sim, lost int) error { return fmt.Errorf("%s: %w", stages[lost], looptest.ErrBoom) }},
		{"assertions", func(s *fuzz.Sim, lost int) error {
			require.Less(s, lost, 3)
			require.Less(s, lost, 1)
			return nil
		}},
		{"assertions in a shared helper", func(s *fuzz.Sim, lost int) error {
			requireBelow := func(limit int) { require.Less(s, lost, limit) }
			requireBelow(3)
			requireBelow(1)
			return nil
		}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			// The default order fails too, in the other way, so the shrinker could wrongly settle
			// on it.
			scenario := counterScenario(4, racyIncrement, func(s *fuzz.Sim, total int) error {
				return tt.fail(s, max(4-total, 1))
			})
			found := fuzz.Search(scenario, fuzz.Using(alwaysSwitch), fuzz.Shrink(0)).Failure
			shrunk := fuzz.Search(scenario, fuzz.Using(alwaysSwitch)).Failure
			assert.EqualError(t, shrunk.Err, found.Err.Error())
			assert.Less(t, shrunk.Deviations, found.Deviations)
			assert.Equal(t, 1, shrunk.Deviations)
		})
	}
}

func TestShrinkKeepsTheSameSpinningTask(t *testing.T) {
	spin := func(task *sched.Task, _ *fuzz.Sim) error { return looptest.Spin(task) }
	scenario := func(task *sched.Task, s *fuzz.Sim) error {
		// With every draw at its default, this task would spin instead.
		task.Go(func(task *sched.Task) error {
			for {
				succeeded := s.Chance(0.9)
				if succeeded {
					return nil
				}
				if err := task.Sleep(ms); err != nil {
					return err
				}
			}
		})
		return afterLostUpdate(spin)(task, s)
	}
	assert.Regexp(t, `spinning.*\n.*scenario #1 .* Yield`, fuzz.Search(scenario, fuzz.MaxSteps(200)).Failure.Err.Error())
}

func TestShrinkKeepsTheSameDeadlock(t *testing.T) {
	scenario := func(task *sched.Task, s *fuzz.Sim) error {
		useEvent := s.Chance(0.99)
		if useEvent {
			return new(primitives.Event).Wait(task)
		}
		return task.Sleep(sched.Forever)
	}
	assert.ErrorContains(t, fuzz.Search(scenario).Failure.Err, "Event.Wait")
}

func TestShrinkIgnoresNumbersInAnError(t *testing.T) {
	scenario := counterScenario(4, racyIncrement, func(_ *fuzz.Sim, total int) error {
		if total < 4 {
			return fmt.Errorf("got %d of %v after %v", total, make([]string, total), time.Duration(total)*500*ms)
		}
		return nil
	})
	assert.Equal(t, 1, fuzz.Search(scenario, fuzz.Using(alwaysSwitch)).Failure.Deviations)
}

func TestShrinkLowersDrawsAlongWithTheOrder(t *testing.T) {
	scenario := afterLostUpdate(func(task *sched.Task, s *fuzz.Sim) error {
		noise := fmt.Sprint(s.Choose(1000), s.Chance(0.9), s.Chance(1), s.Chance(0), s.Duration(ms, time.Hour))
		size := s.Choose(1000)
		wait := s.Duration(0, time.Minute)
		s.Logf("noise %s", noise)
		if size > 136 && wait >= time.Second {
			return fmt.Errorf("%d, %v", size, wait)
		}
		return task.Yield()
	})
	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := requireFailure(e, scenario)
		assert.EqualError(e, failure.Err, "137, 1s")
		assert.Equal(e, 3, failure.Deviations)
		assert.Contains(e, failure.Story, "log: noise 0 false true false 1ms")
		assert.Regexp(e, `> \d+ scenario Choose\(1000\) gives 137 shrink_test.go:\d+ > \d+ scenario Duration gives 1s`,
			collapseSpace(failure.Story))
	})
}
