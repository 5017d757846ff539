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

func TestAnInvariantSeesEveryStep(t *testing.T) {
	for name, window := range map[string]func(t *sched.Task, flip func()){
		"a checkpoint": func(t *sched.Task, flip func()) { flip(); _ = t.Checkpoint("op"); flip() },
		"a child's end": func(t *sched.Task, flip func()) {
			t.Go(func(*sched.Task) error { flip(); return nil })
			flip()
		},
		"a callback": func(t *sched.Task, flip func()) { _ = errors.Join(t.Loop().Post(flip), t.Loop().Post(flip)) },
		"a wait": func(t *sched.Task, flip func()) {
			_, _ = sched.Await(t, func(resume func(int, error) bool) io.Closer {
				flip()
				t.Loop().AfterFunc(ms, func() { flip(); resume(0, nil) })
				return nil
			})
		},
	} {
		looptest.EachEngine(t, func(e *looptest.Env) {
			failure := find(e, func(t *sched.Task, s *fuzz.Sim) error {
				var broken error
				s.Invariant("whole", func() error { return broken })
				window(t, func() { broken = map[error]error{nil: looptest.ErrBoom}[broken] })
				return nil
			})
			assert.ErrorIs(e, failure.Err, looptest.ErrBoom, name)
			assert.Equal(e, 1, failure.Run, name)
		})
	}
}

func TestJitterLetsADeadlinePassBetweenTwoSteps(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := find(e, func(t *sched.Task, _ *fuzz.Sim) error {
			permits := primitives.NewSemaphore(1)
			_ = timeout.Do(t, 10*ms, func(t *sched.Task) error {
				err := errors.Join(t.Sleep(9*ms), permits.Acquire(t), t.Yield())
				if err == nil {
					permits.Release()
				}
				return err
			})
			return map[bool]error{false: looptest.ErrBoom}[permits.TryAcquire()]
		}, fuzz.Jitter(5*ms))
		assert.ErrorIs(e, failure.Err, looptest.ErrBoom)
	})
}

func TestDrawsFollowTheirOddsAndRandReplays(t *testing.T) {
	hits, runs := 0, 0
	require.Nil(t, fuzz.Search(func(_ *sched.Task, s *fuzz.Sim) error {
		if runs++; s.Chance(0.1) {
			hits++
		}
		d := s.Duration(2, 4)
		require.True(s, 2 <= d && d <= 4)
		return nil
	}, fuzz.Runs(3000)).Failure)
	assert.InDelta(t, 0.1, float64(hits)/float64(runs), 0.02)

	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Equal(e, 1, find(e, func(_ *sched.Task, s *fuzz.Sim) error {
			if s.Rand().IntN(50) == 7 {
				return fmt.Errorf("then %d", s.Rand().Uint64())
			}
			return nil
		}).Deviations)
		for want, misuse := range map[string]func(*fuzz.Sim){
			"Choose(0)": func(s *fuzz.Sim) { s.Choose(0) }, "Chance(2)": func(s *fuzz.Sim) { s.Chance(2) },
			"Duration(2ns, 1ns)": func(s *fuzz.Sim) { s.Duration(2, 1) }, "nil function": func(s *fuzz.Sim) { s.Invariant("", nil) },
		} {
			assert.ErrorContains(e, find(e, func(_ *sched.Task, s *fuzz.Sim) error { misuse(s); return nil }).Err, want)
		}
	})
}

func TestJitterMakesTimersLateAndNeverEarly(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		tight := func(t *sched.Task, _ *fuzz.Sim) error { return timeout.Do(t, 12*ms, looptest.ReturnAfter(10*ms, nil)) }
		assert.Nil(e, search(e, tight, fuzz.Jitter(2*ms-1)).Failure)
		failure := find(e, tight, fuzz.Jitter(5*ms))
		assert.ErrorIs(e, failure.Err, timeout.ErrExpired)
		assert.Equal(e, 1, failure.Deviations)
		assert.Contains(e, failure.Story, "its timer will be 2ms late")

		assert.Nil(e, search(e, func(t *sched.Task, s *fuzz.Sim) error {
			require.NoError(s, t.Sleep(ms))
			require.True(s, ms <= looptest.Elapsed(t) && looptest.Elapsed(t) <= 3*ms)
			s.Sometimes("on time", looptest.Elapsed(t) == ms)
			return nil
		}, fuzz.Jitter(2*ms)).Unmet)
	})
}

func TestSometimesNamesWhatNoRunMet(t *testing.T) {
	report := fuzz.Search(counter(2, false, func(s *fuzz.Sim, got int) error {
		s.Sometimes("lost", got == 1)
		s.Sometimes("lost", false)
		s.Sometimes("gained", got == 3)
		return nil
	}), fuzz.Runs(50))
	assert.Nil(t, report.Failure)
	assert.EqualError(t, report.Unmet, `fuzz: in 50 runs, none met the Sometimes conditions ["gained"]`)
}
