package fuzz_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestMaxStepsReportsADeadlockThatAHeartbeatHides(t *testing.T) {
	scenario := func(task *sched.Task, _ *fuzz.Sim) error {
		task.Go(func(task *sched.Task) (err error) {
			for err == nil {
				err = task.Sleep(time.Second)
			}
			return err
		}, sched.Name("heartbeat"), sched.Daemon())
		var a, b primitives.Mutex
		task.Go(func(task *sched.Task) error {
			return a.With(task, func() error { return b.With(task, task.Yield) })
		}, sched.Name("ab"))
		task.Go(func(task *sched.Task) error {
			return b.With(task, func() error { return a.With(task, task.Yield) })
		}, sched.Name("ba"))
		return nil
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := requireFailure(e, scenario, fuzz.MaxSteps(1000))
		assert.ErrorIs(e, failure.Err, fuzz.ErrStepLimit)
		assert.Regexp(e, `raise MaxSteps
  stuck:
    \S+/ab #3 waits in Mutex.Lock at \S+, held by \S+/ba #4 \(since step \d, at 0s\)
    \S+/ba #4 waits in Mutex.Lock at \S+, held by \S+/ab #3 \(since step \d, at 0s\)
    \S+ #1 waits for its children .*
  spinning, in the last 250 steps:
    \S+/heartbeat #2 .* Sleep at \S+hang_test.go:\d+.* \(250 steps\)$`, failure.Err.Error())
		assert.Less(e, strings.Count(failure.Story, "\n"), 40)
		assert.Regexp(e, `(?s)waits for ba.*heartbeat.*and so on, to the limit\n$`, failure.Story)
	})
}

// ignoreCancellation yields forever, whatever Yield returns.
func ignoreCancellation(task *sched.Task) error {
	for {
		_ = task.Yield()
	}
}

func TestMaxStepsEndsARunThatResistsCancellation(t *testing.T) {
	tests := []struct {
		name     string
		scenario fuzz.Scenario
	}{
		{"a task that ignores errors", func(task *sched.Task, _ *fuzz.Sim) error { return ignoreCancellation(task) }},
		{"a shielded scope", func(task *sched.Task, _ *fuzz.Sim) error {
			return task.Scope(looptest.Spin, sched.Shielded())
		}},
		{"a detached task", func(task *sched.Task, _ *fuzz.Sim) error {
			task.Loop().Go(ignoreCancellation)
			return nil
		}},
		{"a cleanup", func(task *sched.Task, _ *fuzz.Sim) error {
			task.Defer(ignoreCancellation)
			return nil
		}},
		{"endless draws", func(_ *sched.Task, s *fuzz.Sim) error {
			for { //batonvet:ignore the spin under test
				s.Choose(2)
			}
		}},
		{"a shielded wait beside a periodic timer", func(task *sched.Task, _ *fuzz.Sim) error {
			var tick func()
			tick = func() { task.Loop().AfterFunc(ms, tick) }
			tick()
			return task.Scope(looptest.Hang, sched.Shielded())
		}},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			failure := requireFailure(e, tt.scenario, fuzz.MaxSteps(200), fuzz.Shrink(2))
			assert.ErrorIs(e, failure.Err, fuzz.ErrStepLimit)
		})
	}
}

func TestDeadlockIsReportedWithoutTheForcedExitThatFollows(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := requireFailure(e, func(task *sched.Task, _ *fuzz.Sim) error {
			_ = looptest.Hang(task)
			return ignoreCancellation(task)
		})
		assert.ErrorIs(e, failure.Err, sched.ErrDeadlock)
		assert.NotErrorIs(e, failure.Err, sched.ErrGoexit)
	})
}

func blockOn(release chan struct{}) { <-release } //batonvet:ignore the stall under test

func TestStallLimitReportsWhatBlocks(t *testing.T) {
	tests := []struct {
		name    string
		wantErr string
		block   func(task *sched.Task, release chan struct{})
	}{
		{
			name:    "a task",
			wantErr: `(?s)The task \S+/culprit #\d+ blocks outside.*\[chan receive.*blockOn`,
			block: func(task *sched.Task, release chan struct{}) {
				task.Go(func(*sched.Task) error {
					blockOn(release)
					return nil
				}, sched.Name("culprit"))
			},
		},
		{
			name:    "a callback",
			wantErr: `(?s)A callback blocks outside.*blockOn`,
			block: func(task *sched.Task, release chan struct{}) {
				task.Loop().AfterFunc(0, func() { blockOn(release) })
				_ = task.Sleep(ms)
			},
		},
		{
			name:    "an offload",
			wantErr: `(?s)The task .* blocks outside.*blockOn`,
			block: func(task *sched.Task, release chan struct{}) {
				_, _ = sched.Offload(task, func(context.Context) (int, error) {
					blockOn(release)
					return 0, nil
				})
			},
		},
		{
			name:    "a hold",
			wantErr: `(?s)waiting for a Hold.* waits in Receive at \S+hang_test.go`,
			block:   func(task *sched.Task, release chan struct{}) { _, _ = primitives.Receive(task, release) },
		},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			release := make(chan struct{})
			defer close(release)
			scenario := afterLostUpdate(func(task *sched.Task, _ *fuzz.Sim) error {
				tt.block(task, release)
				return nil
			})
			failure := searchOn(e, scenario, fuzz.StallLimit(200*ms), fuzz.Workers(2)).Failure
			require.NotNil(e, failure)
			assert.ErrorIs(e, failure.Err, fuzz.ErrStalled)
			assert.Regexp(e, tt.wantErr, failure.Err.Error())
			assert.Contains(e, failure.Story, "calls Mutex.Lock")
		})
	}
}

func TestHangWhileUnwindingDoesNotHideTheFailure(t *testing.T) {
	release := make(chan struct{})
	defer close(release)
	tests := []struct {
		name     string
		wantHang error
		option   fuzz.Option
		scenario fuzz.Scenario
	}{
		{
			name:     "a deadlock",
			wantHang: sched.ErrDeadlock,
			scenario: func(task *sched.Task, _ *fuzz.Sim) error {
				task.Go(func(task *sched.Task) error {
					task.Defer(looptest.Hang)
					panic(looptest.ErrBoom)
				})
				return nil
			},
		},
		{
			name:     "the step limit",
			wantHang: fuzz.ErrStepLimit,
			scenario: func(task *sched.Task, _ *fuzz.Sim) error {
				_ = task.Go(looptest.ReturnAfter(ms, looptest.ErrOther)).Wait(task)
				task.Go(looptest.Spin, sched.Shielded())
				return looptest.ErrBoom
			},
		},
		{
			name:     "a stall",
			wantHang: fuzz.ErrStalled,
			option:   fuzz.StallLimit(200 * ms),
			scenario: func(task *sched.Task, s *fuzz.Sim) error {
				task.Defer(func(*sched.Task) error {
					blockOn(release)
					return nil
				})
				s.Fatalf("%v", looptest.ErrBoom)
				return nil
			},
		},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			err := searchOn(e, tt.scenario, fuzz.MaxSteps(100), tt.option).Failure.Err
			assert.ErrorIs(e, err, tt.wantHang)
			assert.Regexp(e, `unwinding from: .*boom$`, err.Error())
		})
	}
}
