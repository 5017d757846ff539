package fuzz_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestFailureOfEveryKindIsFoundShrunkAndReplayed(t *testing.T) {
	tests := []struct {
		name    string
		wantErr string
		fail    fuzz.Scenario
	}{
		{"a panic", `panic at .*failure_test.go:\d+: boom`, func(*sched.Task, *fuzz.Sim) error { panic("boom") }},
		{"a Goexit", `runtime.Goexit was called`, func(*sched.Task, *fuzz.Sim) error {
			runtime.Goexit()
			return nil
		}},
		{"a deadlock", `sched: deadlock\n.* waits in Sleep`, func(task *sched.Task, _ *fuzz.Sim) error {
			return looptest.Hang(task)
		}},
		{"the step limit", `reached the step limit of 300`, func(task *sched.Task, _ *fuzz.Sim) error {
			return looptest.Spin(task)
		}},
		{"a detached task", `task detached .*: boom`, func(task *sched.Task, _ *fuzz.Sim) error {
			task.Loop().Go(func(task *sched.Task) error {
				return looptest.SlowCleanup(ms, looptest.ErrBoom)(task)
			}, sched.Name("detached"))
			return nil
		}},
		{"a panic in a post", `panic at .*: in a post`, func(task *sched.Task, _ *fuzz.Sim) error {
			return task.Loop().Post(func() { panic("in a post") })
		}},
		{
			"several assertions", `(?s)^\S+failure_test.go:\d+: .*Not equal.*Should be true`,
			func(task *sched.Task, s *fuzz.Sim) error {
				assert.Equal(s, 1, 2)
				assert.True(s, false)
				assert.NoError(s, task.Sleep(ms), "the cancellation is not the scenario's fault")
				return nil
			},
		},
		{"an assertion in a callback", `in a callback`, func(task *sched.Task, s *fuzz.Sim) error {
			task.Loop().AfterFunc(ms, func() { require.Fail(s, "in a callback") })
			return task.Sleep(time.Second)
		}},
		{"Fatalf in an offload", `in an offload`, func(task *sched.Task, s *fuzz.Sim) error {
			_, _ = sched.Offload(task, func(context.Context) (int, error) {
				s.Fatalf("in an %s", "offload")
				return 0, nil
			})
			return nil
		}},
		{"a recovered FailNow", `FailNow was called`, func(_ *sched.Task, s *fuzz.Sim) error {
			defer func() { _ = recover() }()
			s.FailNow()
			return nil
		}},
		{"an invariant's error", `the invariant "sound" is broken: boom`, func(_ *sched.Task, s *fuzz.Sim) error {
			s.Invariant("sound", func() error { return looptest.ErrBoom })
			return nil
		}},
		{"an invariant's panic", `is broken: panic: boom`, func(task *sched.Task, s *fuzz.Sim) error {
			s.Invariant("sound", func() error { panic("boom") })
			return task.Yield()
		}},
		{"an invariant's assertion", `in an invariant`, func(task *sched.Task, s *fuzz.Sim) error {
			_ = task.Checkpoint("last")
			s.Invariant("sound", func() error {
				s.Logf("checking")
				require.Fail(s, "in an invariant")
				return nil
			})
			_, err := task.Park(ms)
			return err
		}},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			failure := requireFailure(e, afterLostUpdate(tt.fail), fuzz.MaxSteps(300), fuzz.Shrink(100))
			assert.Regexp(e, tt.wantErr, failure.Err.Error())
			assert.NotContains(e, failure.String(), "canceled")
			assert.NotContains(e, failure.String(), "/sched/", "only the user's frames are shown")
			assert.Equal(e, 1, failure.Deviations)
			assert.Contains(e, failure.Story, "\n> ")
		})
	}
}

func TestChildAbandonsRuns(t *testing.T) {
	skipUnlessChild(t)
	t.Run("a Goexit in a callback", func(t *testing.T) {
		fuzz.Explore(t, func(task *sched.Task, _ *fuzz.Sim) error { return task.Loop().Post(runtime.Goexit) })
	})
	t.Run("a Goexit in an invariant", func(t *testing.T) {
		fuzz.Explore(t, func(task *sched.Task, s *fuzz.Sim) error {
			s.Invariant("misused", func() error {
				require.Fail(t, "the test's own T")
				return nil
			})
			return task.Yield()
		})
	})
	t.Run("a task that is always restarted", func(t *testing.T) {
		fuzz.Explore(t, func(task *sched.Task, _ *fuzz.Sim) error {
			var supervisor *sched.Task
			restart := func(error) {
				supervisor.Go(func(task *sched.Task) error {
					_ = task.Yield()
					return errLost
				})
			}
			return task.Scope(func(scope *sched.Task) error {
				supervisor = scope
				restart(nil)
				return nil
			}, sched.Supervise(restart))
		}, fuzz.MaxSteps(100))
	})
}

func TestFailureIsReportedEvenIfItsRunCannotBeEnded(t *testing.T) {
	output := runFailingChild(t, nil, "-test.run=TestChildAbandonsRuns")
	assert.Equal(t, 2, strings.Count(output, "give require the Sim"), output)
	assert.Contains(t, output, "reached the step limit of 100")
}

func TestNondeterminismIsReportedForAFailureThatGoesAway(t *testing.T) {
	calls := 0
	failure := fuzz.Search(func(*sched.Task, *fuzz.Sim) error {
		calls++
		if calls < 20 {
			return looptest.ErrBoom
		}
		return nil
	}).Failure
	assert.ErrorIs(t, failure.Err, fuzz.ErrNondeterministic)
	assert.Error(t, failure.WriteTrace(io.Discard))
}

func TestNondeterminismIsReportedWithTheStepThatDiffers(t *testing.T) {
	var calls atomic.Int64
	tests := []struct {
		name     string
		wantErr  string
		scenario fuzz.Scenario
	}{
		{
			name:    "the order of a map",
			wantErr: `step \d\n(.*\n)?.* (x|y) returns from Yield at \S+failure_test.go:\d+.*\n.* (x|y) returns`,
			scenario: func(task *sched.Task, _ *fuzz.Sim) error {
				for name := range map[string]int{"x": 1, "y": 1} { //batonvet:ignore the nondeterminism under test
					task.Go(func(task *sched.Task) error { return task.Yield() }, sched.Name(name))
				}
				return nil
			},
		},
		{
			name:    "the length of a sleep",
			wantErr: `step 2\n  the step before: .*Yield.*\n.*Sleep.*\n.*Sleep`,
			scenario: func(task *sched.Task, _ *fuzz.Sim) error {
				call := calls.Add(1)
				return errors.Join(task.Yield(), task.Sleep(time.Duration(call)))
			},
		},
		{
			name:    "the result",
			wantErr: `(?s)ends, and fails: boom.*A run failed with: boom`,
			scenario: func(*sched.Task, *fuzz.Sim) error {
				call := calls.Add(1)
				if call%2 == 1 {
					return looptest.ErrBoom
				}
				return nil
			},
		},
		{
			name:    "a step in the first run only",
			wantErr: `step 1\n.*calls first.*\n.*ends, and passes`,
			scenario: func(task *sched.Task, _ *fuzz.Sim) error {
				call := calls.Add(1)
				if call == 1 {
					return task.Checkpoint("first")
				}
				return nil
			},
		},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			calls.Store(0)
			failure := searchOn(e, tt.scenario, fuzz.Runs(5000)).Failure
			require.NotNil(e, failure)
			assert.ErrorIs(e, failure.Err, fuzz.ErrNondeterministic)
			assert.Regexp(e, tt.wantErr, failure.Err.Error())
		})
	}
}
