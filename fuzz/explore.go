package fuzz

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/baton/baton/fuzz/internal/plural"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/sanitize"
)

// Explore is [Search] for a test. It first replays the failures that it has saved for this test,
// and it obeys the environment variables that the package comment lists.
//
// If a run fails, Explore marks the test as failed and returns. The message has the error, the
// story and a command that replays the run. Explore saves the token under testdata/baton in the
// working directory, and writes the trace and its timeline to the test's artifact directory.
//
// An unmet [Sim.Sometimes] fails the test too, except in a shard, which sees only some of the runs.
func Explore(tb testing.TB, fn Scenario, opts ...Option) {
	tb.Helper()
	call, err := newTestCall(tb, fn, opts)
	if err != nil {
		tb.Errorf("%v", err)
		return
	}
	if token := getenv(replayVariable); token != "" {
		call.replayRequested(tb, token)
		return
	}
	pool := call.config.newPool(fn)
	defer pool.Close()
	failed := call.replaySaved(tb, pool)
	if failed {
		return
	}
	call.reportSearch(tb, call.config.search(pool, call.test))
}

// A testCall is one call of Explore or Fuzz. Its methods take the testing.TB to report to, since
// under Fuzz each input has its own.
type testCall struct {
	test     string // the name of the test
	id       string // distinguishes the calls that one test makes
	config   *config
	scenario Scenario
}

// newTestCall returns an error if an option, an environment variable or the scenario is invalid.
func newTestCall(tb testing.TB, fn Scenario, opts []Option) (*testCall, error) {
	call := &testCall{test: tb.Name(), id: nextCallID(tb), config: newConfig(opts), scenario: fn}
	call.config.readEnvironment()
	return call, call.config.validate(fn)
}

var (
	callCountsMu sync.Mutex
	callCounts   = map[string]int{} // the calls so far by each running test; guarded by callCountsMu
)

// nextCallID returns four hexadecimal digits that identify the test's next call of Explore or Fuzz.
// They are the same whenever the test runs.
func nextCallID(tb testing.TB) string {
	name := tb.Name()
	tb.Cleanup(func() {
		callCountsMu.Lock()
		defer callCountsMu.Unlock()
		delete(callCounts, name)
	})
	callCountsMu.Lock()
	defer callCountsMu.Unlock()
	callCounts[name]++
	return replay.ShortHash(fmt.Sprint(name, " ", callCounts[name]))[:4]
}

// replayRequested replays the token that was given in replayVariable, and reports the outcome.
func (c *testCall) replayRequested(tb testing.TB, text string) {
	tb.Helper()
	token, err := replay.Parse(text)
	if err != nil {
		tb.Errorf("%s: %s", replayVariable, sanitize.Block(err.Error()))
		return
	}
	// The command must work as printed, so the token's jitter and delays override the test's. A test
	// may have raised its step limit to fix this very failure, so the larger limit applies.
	config := *c.config
	config.settings.Jitter = token.Settings.Jitter
	config.settings.Delays = token.Settings.Delays
	config.settings.MaxSteps = max(config.settings.MaxSteps, token.Settings.MaxSteps)
	pool := config.newPool(c.scenario)
	defer pool.Close()

	result, err := search.ReplayNarrated(pool, token)
	switch {
	case errors.Is(err, ErrStale) && token.CallID != "" && token.CallID != c.id:
		tb.Logf("fuzz: %s is for another call, and does not fit this scenario, so nothing was replayed here",
			replayVariable)
	case err != nil:
		tb.Errorf("%s: %s", replayVariable, sanitize.Block(err.Error()))
	case result.Failure != nil:
		finding := search.Describe(pool, result)
		c.reportFailure(tb, "the replay failed", newFailure(finding), "")
	default:
		tb.Logf("fuzz: the replay passed; with %s set, nothing else was run", replayVariable)
	}
}

// replaySaved replays the test's saved failures until a run fails, and reports whether one did.
// A file that cannot be read fails the test, but does not count as a failed run.
//
// The runs have the test's present settings, and not those in the tokens. So a saved failure
// counts only if the test, as it is now written, could have found it. Only the version is the
// token's.
func (c *testCall) replaySaved(tb testing.TB, runner search.Runner) (failed bool) {
	tb.Helper()
	paths, err := replay.SavedPaths(c.test)
	if err != nil {
		tb.Errorf("fuzz: reading the saved failures: %s", sanitize.Text(err.Error()))
	}
	for _, path := range paths {
		name := sanitize.Text(path)
		token, err := replay.Load(path)
		if err != nil {
			tb.Errorf("%s: %s", name, sanitize.Block(err.Error()))
			continue
		}
		result, err := search.ReplayNarrated(runner, token)
		stale := errors.Is(err, ErrStale)
		switch {
		case result.Failure != nil && stale:
			// This is a new failure, so it is shrunk and saved.
			finding := search.Investigate(runner, result, c.config.shrink)
			headline := name + " does not fit this scenario, but led to another order that failed"
			c.saveAndReport(tb, headline, newFailure(finding))
			return true
		case result.Failure != nil:
			finding := search.Describe(runner, result)
			c.reportFailure(tb, "the saved order "+name+" failed", newFailure(finding), "")
			return true
		case stale:
			tb.Logf("fuzz: %s does not fit this scenario, so it was not replayed; "+
				"delete it, unless it is for another call in this test", name)
		}
	}
	return false
}

// reportSearch fails the test, or logs what the search has shown.
func (c *testCall) reportSearch(tb testing.TB, report Report) {
	tb.Helper()
	if report.Failure != nil {
		c.saveAndReport(tb, fmt.Sprintf("run %d of seed %d failed", report.Runs, c.config.seed), report.Failure)
		return
	}
	if report.Unsteered > 0 {
		// This warning does not go to the test's log, because a passing test does not show that.
		_, _ = fmt.Fprintf(progressOutput, "fuzz: %s: the last steps of %s were not searched: raise MaxSteps\n",
			sanitize.Text(c.test), plural.Count(report.Unsteered, "run"))
	}
	runs := plural.Count(report.Runs, "run")
	switch {
	case report.Unmet != nil && c.config.shard.Count == 1:
		tb.Errorf("%v", report.Unmet)
	case report.Unmet != nil:
		tb.Logf("%v; another shard may have", report.Unmet)
	case report.Exhausted:
		tb.Logf("fuzz: %s passed, which is all that the strategy has for this shard", runs)
	default:
		tb.Logf("fuzz: %s of seed %d passed; there may be other orders", runs, c.config.seed)
	}
}
