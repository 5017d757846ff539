package fuzz_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/leaks"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) == "" {
		for _, name := range []string{"REPLAY", "RUNS", "FOR", "SEED", "SHARD"} {
			_ = os.Unsetenv("BATON_" + name)
		}
		leaks.Main(m)
	}
	m.Run()
}

const ms = time.Millisecond

var strategies = map[string]fuzz.Strategy{
	"Portfolio": fuzz.Portfolio(), "Random": fuzz.Random(), "PCT": fuzz.PCT(3), "POS": fuzz.POS(), "SURW": fuzz.SURW(),
	"Exhaustive": fuzz.Exhaustive(3),
}

func search(e *looptest.Env, fn fuzz.Scenario, opts ...fuzz.Option) fuzz.Report {
	return fuzz.Search(fn, append(opts, fuzz.Engine(e.Engine))...)
}

// find requires a failure that replays.
func find(e *looptest.Env, fn fuzz.Scenario, opts ...fuzz.Option) *fuzz.Failure {
	e.Helper()
	failure := search(e, fn, opts...).Failure
	require.NotNil(e, failure)
	require.NotErrorIs(e, failure.Err, fuzz.ErrNondeterministic)
	require.EqualError(e, fuzz.Replay(failure.Token, fn, fuzz.Engine(e.Engine)), failure.Err.Error())
	return failure
}

// counter has tasks that each read a number and write it back, and calls check when they are done.
func counter(tasks int, atomic bool, check func(s *fuzz.Sim, got int) error) fuzz.Scenario {
	return func(t *sched.Task, s *fuzz.Sim) error {
		var lock primitives.Mutex
		count := 0
		err := t.Scope(func(t *sched.Task) error {
			for i := range tasks {
				t.Go(func(t *sched.Task) error {
					seen := 0
					if err := lock.With(t, func() error { seen = count; return nil }); err != nil {
						return err
					}
					return lock.With(t, func() error {
						if atomic {
							seen = count
						}
						count = seen + 1
						return nil
					})
				}, sched.Name(fmt.Sprint("adder", i)))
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

func lostUpdate(tasks int, mended bool) fuzz.Scenario {
	return counter(tasks, mended, func(_ *fuzz.Sim, got int) error {
		if got != tasks {
			return errLost
		}
		return nil
	})
}

// words makes a story match whatever its columns' widths.
func words(text string) string { return strings.Join(strings.Fields(text), " ") }
