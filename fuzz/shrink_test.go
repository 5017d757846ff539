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

// readsFirst switches at every chance, so every adder reads before any writes.
var readsFirst = pickerFunc(func(c []fuzz.Candidate) int { return min(1, len(c)-1) })

func TestShrinkingKeepsToTheSameFailure(t *testing.T) {
	errs := []error{nil, errors.New("lost 1"), errors.New("lost 2"), errors.New("lost 3")}
	for name, fail := range map[string]func(s *fuzz.Sim, lost int) error{
		"sentinels": func(_ *fuzz.Sim, lost int) error { return errs[lost] },
		"wording": func(_ *fuzz.Sim, lost int) error {
			return fmt.Errorf("lost %s", []string{"", "few", "few", "most"}[lost])
		},
		"wrappers": func(_ *fuzz.Sim, lost int) error {
			return fmt.Errorf("%s: %w", []string{"", "dialling", "dialling", "flushing"}[lost], looptest.ErrBoom)
		},
		"a shared helper": func(s *fuzz.Sim, lost int) error {
			below := func(limit int) { require.Less(s, lost, limit) }
			below(3)
			below(1)
			return nil
		},
		"assertions": func(s *fuzz.Sim, lost int) error {
			require.Less(s, lost, 3)
			require.Less(s, lost, 1)
			return nil
		},
	} {
		// The default order fails too, in another way.
		scenario := counter(4, false, func(s *fuzz.Sim, got int) error { return fail(s, max(4-got, 1)) })
		found := fuzz.Search(scenario, fuzz.Using(readsFirst), fuzz.Shrink(0)).Failure
		shrunk := fuzz.Search(scenario, fuzz.Using(readsFirst)).Failure
		assert.EqualError(t, shrunk.Err, found.Err.Error(), name)
		assert.Less(t, shrunk.Deviations, found.Deviations, name)
		assert.Equal(t, 1, shrunk.Deviations, name)
	}
}

func TestShrinkingKeepsToTheSameHang(t *testing.T) {
	retrying := func(t *sched.Task, s *fuzz.Sim) error {
		t.Go(func(t *sched.Task) (err error) {
			for err == nil && !s.Chance(0.9) {
				err = t.Sleep(ms)
			}
			return err
		})
		return whenLost(func(t *sched.Task, _ *fuzz.Sim) error { return looptest.Spin(t) })(t, s)
	}
	assert.Regexp(t, `spinning.*\n.*scenario #1 .* Yield`, fuzz.Search(retrying, fuzz.MaxSteps(200)).Failure.Err.Error())

	twoWays := func(t *sched.Task, s *fuzz.Sim) error {
		if s.Chance(0.99) {
			return new(primitives.Event).Wait(t)
		}
		return t.Sleep(sched.Forever)
	}
	assert.ErrorContains(t, fuzz.Search(twoWays).Failure.Err, "Event.Wait")
}

func TestNumbersInAnErrorDoNotStopShrinking(t *testing.T) {
	scenario := counter(4, false, func(_ *fuzz.Sim, got int) error {
		if got < 4 {
			return fmt.Errorf("got %d of %v after %v", got, make([]string, got), time.Duration(got)*500*ms)
		}
		return nil
	})
	assert.Equal(t, 1, fuzz.Search(scenario, fuzz.Using(readsFirst)).Failure.Deviations)
}

func TestDrawsAreShrunkWithTheOrder(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := find(e, whenLost(func(t *sched.Task, s *fuzz.Sim) error {
			noise := fmt.Sprint(s.Choose(1000), s.Chance(0.9), s.Chance(1), s.Chance(0), s.Duration(ms, time.Hour))
			size, wait := s.Choose(1000), s.Duration(0, time.Minute)
			if s.Logf("noise %s", noise); size > 136 && wait >= time.Second {
				return fmt.Errorf("%d, %v", size, wait)
			}
			return t.Yield()
		}))
		assert.EqualError(e, failure.Err, "137, 1s")
		assert.Equal(e, 3, failure.Deviations)
		assert.Contains(e, failure.Story, "log: noise 0 false true false 1ms")
		assert.Regexp(e, `> \d+ scenario Choose\(1000\) gives 137 shrink_test.go:\d+ > \d+ scenario Duration gives 1s`, words(failure.Story))
	})
}
