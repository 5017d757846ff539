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
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// whenLost does harm, in the main task, if an update was lost.
func whenLost(harm func(t *sched.Task, s *fuzz.Sim) error) fuzz.Scenario {
	return func(t *sched.Task, s *fuzz.Sim) error {
		if err := lostUpdate(3, false)(t, s); !errors.Is(err, errLost) {
			return err
		}
		return harm(t, s)
	}
}

func TestEveryKindOfFailureIsFoundShrunkAndReplayed(t *testing.T) {
	for want, harm := range map[string]fuzz.Scenario{
		`panic at .*failure_test.go:\d+: boom`: func(*sched.Task, *fuzz.Sim) error { panic("boom") },
		`runtime.Goexit was called`:            func(*sched.Task, *fuzz.Sim) error { runtime.Goexit(); return nil },
		`sched: deadlock\n.* waits in Sleep`:   func(t *sched.Task, _ *fuzz.Sim) error { return looptest.Hang(t) },
		`reached the step limit of 300`:        func(t *sched.Task, _ *fuzz.Sim) error { return looptest.Spin(t) },
		`task detached .*: boom`: func(t *sched.Task, _ *fuzz.Sim) error {
			t.Loop().Go(func(t *sched.Task) error { return looptest.SlowCleanup(ms, looptest.ErrBoom)(t) }, sched.Name("detached"))
			return nil
		},
		`panic at .*: in a post`: func(t *sched.Task, _ *fuzz.Sim) error { return t.Loop().Post(func() { panic("in a post") }) },
		`(?s)^\S+failure_test.go:\d+: .*Not equal.*Should be true`: func(t *sched.Task, s *fuzz.Sim) error {
			assert.Equal(s, 1, 2)
			assert.True(s, false)
			assert.NoError(s, t.Sleep(ms), "the cancellation is not the scenario's fault")
			return nil
		},
		`in a callback`: func(t *sched.Task, s *fuzz.Sim) error {
			t.Loop().AfterFunc(ms, func() { require.Fail(s, "in a callback") })
			return t.Sleep(time.Second)
		},
		`in an offload`: func(t *sched.Task, s *fuzz.Sim) error {
			_, _ = sched.Offload(t, func(context.Context) (int, error) { s.Fatalf("in an %s", "offload"); return 0, nil })
			return nil
		},
		`FailNow was called`: func(_ *sched.Task, s *fuzz.Sim) error { defer func() { _ = recover() }(); s.FailNow(); return nil },
		`the invariant "sound" is broken: boom`: func(_ *sched.Task, s *fuzz.Sim) error {
			s.Invariant("sound", func() error { return looptest.ErrBoom })
			return nil
		},
		`is broken: panic: boom`: func(t *sched.Task, s *fuzz.Sim) error {
			s.Invariant("sound", func() error { panic("boom") })
			return t.Yield()
		},
		`in an invariant`: func(t *sched.Task, s *fuzz.Sim) error {
			_ = t.Checkpoint("last")
			s.Invariant("sound", func() error { s.Logf("checking"); require.Fail(s, "in an invariant"); return nil })
			_, err := t.Park(ms)
			return err
		},
	} {
		looptest.EachEngine(t, func(e *looptest.Env) {
			failure := find(e, whenLost(harm), fuzz.MaxSteps(300), fuzz.Shrink(100))
			assert.Regexp(e, want, failure.Err.Error())
			assert.NotContains(e, failure.String(), "canceled")
			assert.NotContains(e, failure.String(), "/sched/", "only the user's frames")
			assert.Equal(e, 1, failure.Deviations, want)
			assert.Contains(e, failure.Story, "\n> ")
		})
	}
}

func TestAHeartbeatCannotHideADeadlock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := find(e, func(t *sched.Task, _ *fuzz.Sim) error {
			t.Go(func(t *sched.Task) (err error) {
				for err == nil {
					err = t.Sleep(time.Second)
				}
				return err
			}, sched.Name("heartbeat"), sched.Daemon())
			var a, b primitives.Mutex
			t.Go(func(t *sched.Task) error { return a.With(t, func() error { return b.With(t, t.Yield) }) }, sched.Name("ab"))
			t.Go(func(t *sched.Task) error { return b.With(t, func() error { return a.With(t, t.Yield) }) }, sched.Name("ba"))
			return nil
		}, fuzz.MaxSteps(1000))
		assert.ErrorIs(e, failure.Err, fuzz.ErrStepLimit)
		assert.Regexp(e, `raise MaxSteps
  stuck:
    \S+/ab #3 waits in Mutex.Lock at \S+, held by \S+/ba #4 \(since step \d, at 0s\)
    \S+/ba #4 waits in Mutex.Lock at \S+, held by \S+/ab #3 \(since step \d, at 0s\)
    \S+ #1 waits for its children .*
  spinning, in the last 250 steps:
    \S+/heartbeat #2 .* Sleep at \S+failure_test.go:\d+.* \(250 steps\)$`, failure.Err.Error())
		assert.Less(e, strings.Count(failure.Story, "\n"), 40)
		assert.Regexp(e, `(?s)waits for ba.*heartbeat.*and so on, to the limit\n$`, failure.Story)
	})
}

func TestARunThatWillNotStopIsStopped(t *testing.T) {
	stubborn := func(t *sched.Task) error {
		for {
			_ = t.Yield()
		}
	}
	for name, harm := range map[string]fuzz.Scenario{
		"it ignores errors": func(t *sched.Task, _ *fuzz.Sim) error { return stubborn(t) },
		"it is shielded":    func(t *sched.Task, _ *fuzz.Sim) error { return t.Scope(looptest.Spin, sched.Shielded()) },
		"it is detached":    func(t *sched.Task, _ *fuzz.Sim) error { t.Loop().Go(stubborn); return nil },
		"it is a cleanup":   func(t *sched.Task, _ *fuzz.Sim) error { t.Defer(stubborn); return nil },
		"it draws": func(_ *sched.Task, s *fuzz.Sim) error {
			for { //batonvet:ignore the spin under test
				s.Choose(2)
			}
		},
		"a timer keeps a shielded wait alive": func(t *sched.Task, _ *fuzz.Sim) error {
			var tick func()
			tick = func() { t.Loop().AfterFunc(ms, tick) }
			tick()
			return t.Scope(looptest.Hang, sched.Shielded())
		},
	} {
		looptest.EachEngine(t, func(e *looptest.Env) {
			assert.ErrorIs(e, find(e, harm, fuzz.MaxSteps(200), fuzz.Shrink(2)).Err, fuzz.ErrStepLimit, name)
		})
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := find(e, func(t *sched.Task, _ *fuzz.Sim) error { _ = looptest.Hang(t); return stubborn(t) })
		assert.ErrorIs(e, failure.Err, sched.ErrDeadlock)
		assert.NotErrorIs(e, failure.Err, sched.ErrGoexit)
	})
}

func blockOn(release chan struct{}) { <-release } //batonvet:ignore the stall under test

func TestATaskThatBlocksOutsideIsReportedWithItsStack(t *testing.T) {
	for want, block := range map[string]func(t *sched.Task, release chan struct{}){
		`(?s)The task \S+/culprit #\d+ blocks outside.*\[chan receive.*blockOn`: func(t *sched.Task, release chan struct{}) {
			t.Go(func(*sched.Task) error { blockOn(release); return nil }, sched.Name("culprit"))
		},
		`(?s)A callback blocks outside.*blockOn`: func(t *sched.Task, release chan struct{}) {
			t.Loop().AfterFunc(0, func() { blockOn(release) })
			_ = t.Sleep(ms)
		},
		`(?s)The task .* blocks outside.*blockOn`: func(t *sched.Task, release chan struct{}) {
			_, _ = sched.Offload(t, func(context.Context) (int, error) { blockOn(release); return 0, nil })
		},
		`(?s)waiting for a Hold.* waits in Receive at \S+failure_test.go`: func(t *sched.Task, release chan struct{}) {
			_, _ = primitives.Receive(t, release)
		},
	} {
		looptest.EachEngine(t, func(e *looptest.Env) {
			release := make(chan struct{})
			defer close(release)
			failure := search(e, whenLost(func(t *sched.Task, _ *fuzz.Sim) error { block(t, release); return nil }),
				fuzz.StallLimit(200*ms), fuzz.Workers(2)).Failure
			require.NotNil(e, failure)
			assert.ErrorIs(e, failure.Err, fuzz.ErrStalled)
			assert.Regexp(e, want, failure.Err.Error())
			assert.Contains(e, failure.Story, "calls Mutex.Lock")
		})
	}
}

func TestAHangInUnwindingDoesNotHideTheFailure(t *testing.T) {
	release := make(chan struct{})
	defer close(release)
	for hang, scenario := range map[error]fuzz.Scenario{
		sched.ErrDeadlock: func(t *sched.Task, _ *fuzz.Sim) error {
			t.Go(func(t *sched.Task) error { t.Defer(looptest.Hang); panic(looptest.ErrBoom) })
			return nil
		},
		fuzz.ErrStepLimit: func(t *sched.Task, _ *fuzz.Sim) error {
			_ = t.Go(looptest.ReturnAfter(ms, looptest.ErrOther)).Wait(t)
			t.Go(looptest.Spin, sched.Shielded())
			return looptest.ErrBoom
		},
		fuzz.ErrStalled: func(t *sched.Task, s *fuzz.Sim) error {
			t.Defer(func(*sched.Task) error { blockOn(release); return nil })
			s.Fatalf("%v", looptest.ErrBoom)
			return nil
		},
	} {
		looptest.EachEngine(t, func(e *looptest.Env) {
			opts := []fuzz.Option{fuzz.MaxSteps(100)}
			if errors.Is(hang, fuzz.ErrStalled) {
				opts = append(opts, fuzz.StallLimit(200*ms))
			}
			err := search(e, scenario, opts...).Failure.Err
			assert.ErrorIs(e, err, hang)
			assert.Regexp(e, `unwinding from: .*boom$`, err.Error())
		})
	}
}

func TestAFailureThatComesAndGoesIsNotGivenAToken(t *testing.T) {
	calls := 0
	failure := fuzz.Search(func(*sched.Task, *fuzz.Sim) error { calls++; return map[bool]error{true: looptest.ErrBoom}[calls < 20] }).Failure
	assert.ErrorIs(t, failure.Err, fuzz.ErrNondeterministic)
	assert.Error(t, failure.WriteTrace(io.Discard))
}

func TestAScenarioThatIsNotDeterministicIsCaught(t *testing.T) {
	var calls atomic.Int64
	for want, scenario := range map[string]fuzz.Scenario{
		`step \d\n(.*\n)?.* (x|y) returns from Yield at \S+failure_test.go:\d+.*\n.* (x|y) returns`: func(t *sched.Task, _ *fuzz.Sim) error {
			for name := range map[string]int{"x": 1, "y": 1} { //batonvet:ignore the nondeterminism under test
				t.Go(func(t *sched.Task) error { return t.Yield() }, sched.Name(name))
			}
			return nil
		},
		`step 2\n  the step before: .*Yield.*\n.*Sleep.*\n.*Sleep`: func(t *sched.Task, _ *fuzz.Sim) error {
			return errors.Join(t.Yield(), t.Sleep(time.Duration(calls.Add(1))))
		},
		`(?s)ends, and fails: boom.*A run failed with: boom`: func(*sched.Task, *fuzz.Sim) error {
			return []error{nil, looptest.ErrBoom}[calls.Add(1)%2]
		},
		`step 1\n.*calls first.*\n.*ends, and passes`: func(t *sched.Task, _ *fuzz.Sim) error {
			if calls.Add(1) == 1 {
				return t.Checkpoint("first")
			}
			return nil
		},
	} {
		looptest.EachEngine(t, func(e *looptest.Env) {
			calls.Store(0)
			failure := search(e, scenario, fuzz.Runs(5000)).Failure
			require.NotNil(e, failure, want)
			assert.ErrorIs(e, failure.Err, fuzz.ErrNondeterministic)
			assert.Regexp(e, want, failure.Err.Error())
		})
	}
}
