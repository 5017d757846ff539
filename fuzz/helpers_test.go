package fuzz_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

const ms = time.Millisecond

// tokenPattern finds a token in a report, without its call ID.
var tokenPattern = regexp.MustCompile(`b2_[a-z2-7]+`)

// searchOn searches on the engine under test.
func searchOn(e *looptest.Env, fn fuzz.Scenario, opts ...fuzz.Option) fuzz.Report {
	return fuzz.Search(fn, append(opts, fuzz.Engine(e.Engine))...)
}

// requireFailure requires a search to find a failure, and its token to replay the same error.
func requireFailure(e *looptest.Env, fn fuzz.Scenario, opts ...fuzz.Option) *fuzz.Failure {
	e.Helper()
	failure := searchOn(e, fn, opts...).Failure
	require.NotNil(e, failure)
	require.NotErrorIs(e, failure.Err, fuzz.ErrNondeterministic)
	require.EqualError(e, fuzz.Replay(failure.Token, fn, fuzz.Engine(e.Engine)), failure.Err.Error())
	return failure
}

// runOnEachEngine runs fn on each engine, within a subtest of the given name.
func runOnEachEngine(t *testing.T, name string, fn func(e *looptest.Env)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { looptest.EachEngine(t, fn) })
}

// A fakeTB is a test that collects its errors and logs, instead of acting on them.
type fakeTB struct {
	testing.TB
	name        string
	artifactDir string
	errors      string
	logs        string
}

func (f *fakeTB) Name() string                      { return f.name }
func (f *fakeTB) ArtifactDir() string               { return f.artifactDir }
func (f *fakeTB) Errorf(format string, args ...any) { f.errors += fmt.Sprintf(format, args...) + "\n" }
func (f *fakeTB) Logf(format string, args ...any)   { f.logs += fmt.Sprintf(format, args...) + "\n" }

// exploreAs calls Explore in the working directory, for a fake test of the given name.
func exploreAs(t *testing.T, name string, fn fuzz.Scenario, opts ...fuzz.Option) *fakeTB {
	fake := &fakeTB{TB: t, name: name, artifactDir: t.TempDir()}
	fuzz.Explore(fake, fn, opts...)
	return fake
}

// exploreInTempDir changes to a new directory, and calls Explore for a fake test named TestIt.
func exploreInTempDir(t *testing.T, fn fuzz.Scenario, opts ...fuzz.Option) *fakeTB {
	t.Chdir(t.TempDir())
	return exploreAs(t, "TestIt", fn, opts...)
}

// collapseSpace lets a story be matched whatever the widths of its columns.
func collapseSpace(text string) string { return strings.Join(strings.Fields(text), " ") }

// A pickFunc is a strategy whose every run picks with the function. Its draws are out of range.
type pickFunc func([]fuzz.Candidate) int

func (f pickFunc) Start(int, int) func(*rand.Rand) fuzz.Picker {
	return func(*rand.Rand) fuzz.Picker { return f }
}

func (f pickFunc) Pick(candidates []fuzz.Candidate) int { return f(candidates) }
func (pickFunc) Draw(d fuzz.Draw) uint64                { return d.N }
func (pickFunc) Done()                                  {}

// An incrementFunc returns a counter's new value, given its present one and one read earlier.
type incrementFunc func(present, readEarlier int) int

func racyIncrement(_, readEarlier int) int { return readEarlier + 1 }
func safeIncrement(present, _ int) int     { return present + 1 }

// counterScenario starts tasks that each read a counter, and in a second critical section increment
// it. It then calls check with the total. Version 1 tokens depend on its steps.
func counterScenario(tasks int, increment incrementFunc, check func(s *fuzz.Sim, total int) error) fuzz.Scenario {
	return func(t *sched.Task, s *fuzz.Sim) error {
		var lock primitives.Mutex
		count := 0
		add := func(t *sched.Task) error {
			var read int
			err := lock.With(t, func() error {
				read = count
				return nil
			})
			if err != nil {
				return err
			}
			return lock.With(t, func() error {
				count = increment(count, read)
				return nil
			})
		}
		err := t.Scope(func(t *sched.Task) error {
			for i := range tasks {
				t.Go(add, sched.Name(fmt.Sprint("adder", i)))
			}
			return nil
		})
		if err != nil {
			return err
		}
		return check(s, count)
	}
}

var errLost = errors.New("an update was lost")

// racyCounter fails with errLost in some orders, each of which has at least one deviation.
func racyCounter(tasks int) fuzz.Scenario {
	return counterScenario(tasks, racyIncrement, expectTotal(tasks))
}

// safeCounter takes the same steps as racyCounter, but never fails.
func safeCounter(tasks int) fuzz.Scenario {
	return counterScenario(tasks, safeIncrement, expectTotal(tasks))
}

func expectTotal(want int) func(*fuzz.Sim, int) error {
	return func(_ *fuzz.Sim, total int) error {
		if total != want {
			return errLost
		}
		return nil
	}
}

// afterLostUpdate returns a scenario that calls fn in its main task, but only in the orders in
// which a racy counter loses an update.
func afterLostUpdate(fn fuzz.Scenario) fuzz.Scenario {
	return func(t *sched.Task, s *fuzz.Sim) error {
		err := racyCounter(3)(t, s)
		if !errors.Is(err, errLost) {
			return err
		}
		return fn(t, s)
	}
}
