package goroutines_test

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/goroutines"
	"github.com/baton/baton/fuzz/goroutines/internal/driver"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

const (
	ms          = time.Millisecond
	raceEnabled = driver.RaceEnabled
)

// errBug is the error of a program that has seen the order that its test is looking for.
var errBug = errors.New("the bug happened")

func bugIf(happened bool) error {
	if happened {
		return errBug
	}
	return nil
}

func skipWithoutHooks(tb testing.TB) {
	if !gohooks.Installed() {
		tb.Skip("this test needs: go run ./cmd/batontest ./fuzz/goroutines")
	}
}

// eachEngine runs fn on each engine, if batontest has built this test.
func eachEngine(t *testing.T, fn func(e *looptest.Env)) {
	t.Helper()
	skipWithoutHooks(t)
	looptest.EachEngine(t, fn)
}

// runOnEachEngine is eachEngine within a subtest of the given name.
func runOnEachEngine(t *testing.T, name string, fn func(e *looptest.Env)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { eachEngine(t, fn) })
}

// program returns a scenario that only runs main.
func program(main func() error) fuzz.Scenario {
	return func(task *sched.Task, _ *fuzz.Sim) error { return goroutines.Run(task, main) }
}

// checked returns a scenario that only runs main, which makes its assertions on the Sim.
func checked(main func(s *fuzz.Sim)) fuzz.Scenario {
	return func(task *sched.Task, s *fuzz.Sim) error { return run(task, func() { main(s) }) }
}

// run is goroutines.Run for a function that returns no error.
func run(task *sched.Task, main func()) error {
	return goroutines.Run(task, func() error {
		main()
		return nil
	})
}

// together calls each function on a goroutine of its own, and waits for them all.
func together(fns ...func()) {
	var group sync.WaitGroup
	for _, fn := range fns {
		group.Go(fn)
	}
	group.Wait()
}

// letOthersBlock returns when no other goroutine can run, since time passes only then.
func letOthersBlock() { time.Sleep(time.Nanosecond) }

func searchOn(e *looptest.Env, fn fuzz.Scenario, opts ...fuzz.Option) fuzz.Report {
	return fuzz.Search(fn, append([]fuzz.Option{fuzz.Engine(e.Engine)}, opts...)...)
}

// manyRuns is fuzz.Runs, but with a tenth of the runs under -short or -race.
func manyRuns(n int) fuzz.Option {
	if testing.Short() || raceEnabled {
		n /= 10
	}
	return fuzz.Runs(n)
}

// requirePass requires a search to pass. It has manyRuns(300), unless opts set another number.
func requirePass(e *looptest.Env, fn fuzz.Scenario, opts ...fuzz.Option) {
	e.Helper()
	report := searchOn(e, fn, append([]fuzz.Option{manyRuns(300)}, opts...)...)
	if report.Failure != nil {
		e.Fatalf("run %d failed: %v", report.Runs, report.Failure)
	}
	require.NoError(e, report.Unmet)
}

// requireFailure requires a search to find a failure, and its token to replay the same error.
func requireFailure(e *looptest.Env, fn fuzz.Scenario, opts ...fuzz.Option) *fuzz.Failure {
	e.Helper()
	failure := searchOn(e, fn, opts...).Failure
	require.NotNil(e, failure, "the search passed")
	require.NotErrorIs(e, failure.Err, fuzz.ErrNondeterministic)
	require.EqualError(e, fuzz.Replay(failure.Token, fn, fuzz.Engine(e.Engine)), failure.Err.Error())
	return failure
}

// requireBug requires a search to find errBug.
func requireBug(e *looptest.Env, fn fuzz.Scenario, opts ...fuzz.Option) *fuzz.Failure {
	e.Helper()
	failure := requireFailure(e, fn, opts...)
	require.ErrorIs(e, failure.Err, errBug)
	return failure
}

// lineOf returns "name.go:line" for the line of the caller's file that ends in the given comment.
func lineOf(tb testing.TB, comment string) string {
	_, path, _, _ := runtime.Caller(1)
	name := path[strings.LastIndex(path, "/")+1:]
	source, err := os.ReadFile(name)
	require.NoError(tb, err)
	before, _, found := strings.Cut(strings.ReplaceAll(string(source), "\r", ""), "// "+comment+"\n")
	require.True(tb, found, "%s has no comment %q", name, comment)
	return fmt.Sprintf("%s:%d", name, strings.Count(before, "\n")+1)
}
