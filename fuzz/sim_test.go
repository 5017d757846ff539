package fuzz_test

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestSimInvariantIsCheckedAtEveryStep(t *testing.T) {
	// Each case calls toggle twice, and so breaks the invariant only across the event that it
	// names.
	tests := []struct {
		name string
		run  func(task *sched.Task, toggle func())
	}{
		{"a checkpoint", func(task *sched.Task, toggle func()) {
			toggle()
			_ = task.Checkpoint("op")
			toggle()
		}},
		{"a child's end", func(task *sched.Task, toggle func()) {
			task.Go(func(*sched.Task) error {
				toggle()
				return nil
			})
			toggle()
		}},
		{"a callback", func(task *sched.Task, toggle func()) {
			_ = task.Loop().Post(toggle)
			_ = task.Loop().Post(toggle)
		}},
		{"a wait", func(task *sched.Task, toggle func()) {
			_, _ = sched.Await(task, func(resume func(int, error) bool) io.Closer {
				toggle()
				task.Loop().AfterFunc(ms, func() {
					toggle()
					resume(0, nil)
				})
				return nil
			})
		}},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			failure := requireFailure(e, func(task *sched.Task, s *fuzz.Sim) error {
				broken := false
				s.Invariant("whole", func() error {
					if broken {
						return looptest.ErrBoom
					}
					return nil
				})
				tt.run(task, func() { broken = !broken })
				return nil
			})
			assert.ErrorIs(e, failure.Err, looptest.ErrBoom)
			assert.Equal(e, 1, failure.Run)
		})
	}
}

func TestSimDrawsFollowTheirOddsAndBounds(t *testing.T) {
	var hits, runs int
	report := fuzz.Search(func(_ *sched.Task, s *fuzz.Sim) error {
		runs++
		hit := s.Chance(0.1)
		if hit {
			hits++
		}
		d := s.Duration(2, 4)
		require.True(s, 2 <= d && d <= 4)
		return nil
	}, fuzz.Runs(3000))
	require.Nil(t, report.Failure)
	assert.InDelta(t, 0.1, float64(hits)/float64(runs), 0.02)
}

func TestSimRandIsReplayedFromOneDeviation(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := requireFailure(e, func(_ *sched.Task, s *fuzz.Sim) error {
			n := s.Rand().IntN(50)
			if n == 7 {
				return fmt.Errorf("then %d", s.Rand().Uint64())
			}
			return nil
		})
		assert.Equal(e, 1, failure.Deviations)
	})
}

func TestSimMisuseFailsTheRun(t *testing.T) {
	tests := []struct {
		name    string
		wantErr string
		misuse  func(*fuzz.Sim)
	}{
		{"Choose", "Choose(0)", func(s *fuzz.Sim) { s.Choose(0) }},
		{"Chance", "Chance(2)", func(s *fuzz.Sim) { s.Chance(2) }},
		{"Duration", "Duration(2ns, 1ns)", func(s *fuzz.Sim) { s.Duration(2, 1) }},
		{"Invariant", "nil function", func(s *fuzz.Sim) { s.Invariant("", nil) }},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			failure := requireFailure(e, func(_ *sched.Task, s *fuzz.Sim) error {
				tt.misuse(s)
				return nil
			})
			assert.ErrorContains(e, failure.Err, tt.wantErr)
		})
	}
}

func TestSimSometimesNamesWhatNoRunMet(t *testing.T) {
	scenario := counterScenario(2, racyIncrement, func(s *fuzz.Sim, total int) error {
		s.Sometimes("lost", total == 1)
		s.Sometimes("lost", false)
		s.Sometimes("gained", total == 3)
		return nil
	})
	report := fuzz.Search(scenario, fuzz.Runs(50))
	assert.Nil(t, report.Failure)
	assert.EqualError(t, report.Unmet, `fuzz: in 50 runs, none met the Sometimes conditions ["gained"]`)
}

func TestJitterLetsADeadlinePassBetweenTwoSteps(t *testing.T) {
	// This scenario leaks its permit if the deadline passes between Acquire and Yield.
	scenario := func(task *sched.Task, _ *fuzz.Sim) error {
		permits := primitives.NewSemaphore(1)
		_ = timeout.Do(task, 10*ms, func(task *sched.Task) error {
			err := errors.Join(task.Sleep(9*ms), permits.Acquire(task), task.Yield())
			if err == nil {
				permits.Release()
			}
			return err
		})
		acquired := permits.TryAcquire()
		if !acquired {
			return looptest.ErrBoom
		}
		return nil
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := requireFailure(e, scenario, fuzz.Jitter(5*ms))
		assert.ErrorIs(e, failure.Err, looptest.ErrBoom)
	})
}

func TestJitterMakesATimerLateEnoughToTimeOut(t *testing.T) {
	scenario := func(task *sched.Task, _ *fuzz.Sim) error {
		return timeout.Do(task, 12*ms, looptest.ReturnAfter(10*ms, nil))
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Nil(e, searchOn(e, scenario, fuzz.Jitter(2*ms-1)).Failure)
		failure := requireFailure(e, scenario, fuzz.Jitter(5*ms))
		assert.ErrorIs(e, failure.Err, timeout.ErrExpired)
		assert.Equal(e, 1, failure.Deviations)
		assert.Contains(e, failure.Story, "its timer will be 2ms late")
	})
}

func TestJitterNeverMakesATimerEarly(t *testing.T) {
	scenario := func(task *sched.Task, s *fuzz.Sim) error {
		require.NoError(s, task.Sleep(ms))
		elapsed := looptest.Elapsed(task)
		require.True(s, ms <= elapsed && elapsed <= 3*ms)
		s.Sometimes("on time", elapsed == ms)
		return nil
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		report := searchOn(e, scenario, fuzz.Jitter(2*ms))
		assert.Nil(e, report.Failure)
		assert.NoError(e, report.Unmet)
	})
}
