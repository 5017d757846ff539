package fuzz

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/baton/baton/internal/sanitize"
)

// Explore is [Search] for a test. It first replays the failures that it has saved
// for this test, and obeys the variables that the package comment lists.
//
// On a failure it marks the test as failed, with the error, the story and a command that
// replays it, and returns. It saves the token under testdata/baton in the working
// directory, and writes the trace and its timeline to the test's artifact folder. An
// unmet [Sim.Sometimes] fails the test too, except in a shard, which has seen only some
// of the runs.
func Explore(tb testing.TB, fn Scenario, opts ...Option) {
	tb.Helper()
	rn := runnerFor(tb, fn, opts)
	if rn == nil {
		return
	}
	defer rn.close()
	if text := variable(replayVariable); text != "" {
		rn.replayAsked(tb, text)
		return
	}
	if !rn.replaySaved(tb) {
		return
	}
	outcome := rn.search()
	if outcome.Unsteered > 0 && outcome.Failure == nil {
		// Not to the test's log, which a passing test does not show.
		_, _ = fmt.Fprintf(progressTo, "fuzz: %s: the last steps of %s were not searched: raise MaxSteps\n",
			sanitize.Text(rn.name), counted(outcome.Unsteered, "run"))
	}
	switch {
	case outcome.Failure != nil:
		rn.reportFound(tb, fmt.Sprintf("run %d of seed %d failed", outcome.Runs, rn.seed), outcome.Failure)
	case outcome.Unmet != nil && rn.shards == 1:
		tb.Errorf("%v", outcome.Unmet)
	case outcome.Unmet != nil:
		tb.Logf("%v; another shard may have", outcome.Unmet)
	case outcome.Exhausted:
		tb.Logf("fuzz: %s passed, which is all that the strategy has for this shard", counted(outcome.Runs, "run"))
	default:
		tb.Logf("fuzz: %s of seed %d passed; there may be other orders", counted(outcome.Runs, "run"), rn.seed)
	}
}

var calls = struct {
	sync.Mutex
	made map[string]int // by the name of a test that is under way
}{made: map[string]int{}}

// nextCall returns a short code for this call, the same whenever the test runs.
func nextCall(tb testing.TB) string {
	name := tb.Name()
	tb.Cleanup(func() {
		calls.Lock()
		defer calls.Unlock()
		delete(calls.made, name)
	})
	calls.Lock()
	defer calls.Unlock()
	calls.made[name]++
	return shortHash(fmt.Sprint(name, " ", calls.made[name]))[:4]
}

// runnerFor fails the test and returns nil if the options or the variables make no sense.
func runnerFor(tb testing.TB, fn Scenario, opts []Option) *runner {
	tb.Helper()
	c := newConfig(opts)
	c.name, c.call = tb.Name(), nextCall(tb)
	c.readEnvironment()
	if err := c.check(fn); err != nil {
		tb.Errorf("%v", err)
		return nil
	}
	return &runner{config: c, scenario: fn}
}

func (rn *runner) reportFound(tb testing.TB, headline string, f *Failure) {
	tb.Helper()
	note := ""
	if !errors.Is(f.Err, ErrNondeterministic) { // its token would not replay
		path, err := save(rn.name, f)
		if note = "Saved as " + path + ", which runs first from now on.\n"; err != nil {
			note = fmt.Sprintf("It could not be saved: %v\n", err)
		}
	}
	rn.report(tb, headline, f, note)
}

func (rn *runner) replayAsked(tb testing.TB, text string) {
	tb.Helper()
	t, err := parseToken(text)
	var res *result
	if err == nil {
		rn.jitter, rn.maxSteps = t.jitter, max(rn.maxSteps, t.maxSteps)
		res, err = rn.replay(t, newNarrator(t.length))
	}
	switch {
	case errors.Is(err, ErrStale) && t.call != "" && t.call != rn.call:
		tb.Logf("fuzz: %s is for another call, and does not fit this scenario, so nothing was replayed here", replayVariable)
	case err != nil:
		tb.Errorf("%s: %s", replayVariable, sanitize.Block(err.Error()))
	case res.verdict != nil:
		rn.report(tb, "the replay failed", rn.failureOf(res), "")
	default:
		tb.Logf("fuzz: the replay passed; with %s set, nothing else was run", replayVariable)
	}
}

// replaySaved reports whether no saved order failed.
func (rn *runner) replaySaved(tb testing.TB) bool {
	tb.Helper()
	paths, err := savedPaths(rn.name)
	if err != nil {
		tb.Errorf("fuzz: reading the saved failures: %s", sanitize.Text(err.Error()))
	}
	for _, path := range paths {
		name := sanitize.Text(path)
		t, err := load(path)
		if err != nil {
			tb.Errorf("%s: %s", name, sanitize.Block(err.Error()))
			continue
		}
		switch res, stale := rn.replay(t, newNarrator(t.length)); {
		case stale == nil && res.verdict != nil:
			rn.report(tb, "the saved order "+name+" failed", rn.failureOf(res), "")
			return false
		case res.verdict != nil:
			rn.reportFound(tb, name+" does not fit this scenario, but led to another order that failed", rn.conclude(res, 0))
			return false
		case stale != nil:
			tb.Logf("fuzz: %s does not fit this scenario, so it was not replayed; delete it, unless it is for another call in this test", name)
		}
	}
	return true
}
