package bugs

import (
	"flag"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
)

var full = flag.Bool("full", false, "use 20 seeds and 5,000 runs throughout, and print the manual's table")

const (
	maxRuns   = 5000
	fullSeeds = 20
)

// search searches p with the given seed. Later options override the default number of runs.
func search(p program, seed int, opts ...fuzz.Option) fuzz.Report {
	return searchScenario(scenarioOf(p), seed, opts...)
}

func searchScenario(scenario fuzz.Scenario, seed int, opts ...fuzz.Option) fuzz.Report {
	defaults := []fuzz.Option{fuzz.Runs(maxRuns), fuzz.Seed(uint64(seed)), fuzz.Workers(runtime.GOMAXPROCS(0))}
	return fuzz.Search(scenario, append(defaults, opts...)...)
}

// forEachSubjectAndSeed runs a subtest for each subject, which calls fn with each seed.
func forEachSubjectAndSeed(t *testing.T, fn func(t *testing.T, s subject, seed int)) {
	for _, s := range subjects {
		seeds := 2
		if *full {
			seeds = fullSeeds
		} else if s.large {
			seeds = 1
		}
		t.Run(s.name, func(t *testing.T) {
			for seed := range seeds {
				fn(t, s, seed)
			}
		})
	}
}

func TestSearchFindsShrinksAndReplaysEveryBug(t *testing.T) {
	forEachSubjectAndSeed(t, func(t *testing.T, s subject, seed int) {
		failure := search(s.broken, seed).Failure
		require.NotNil(t, failure, "seed %d", seed)
		require.ErrorContains(t, failure.Err, s.wantError)
		// The shrinker's effort is bounded, so it may leave up to five extra deviations in 100.
		tolerance := s.minDeviations / 20
		assert.InDelta(t, s.minDeviations, failure.Deviations, float64(tolerance), "seed %d", seed)
		assert.EqualError(t, fuzz.Replay(failure.Token, scenarioOf(s.broken)), failure.Err.Error())
	})
}

func TestSearchFindsNoBugInAFixedVersion(t *testing.T) {
	runs := 100
	if *full {
		runs = maxRuns
	}
	forEachSubjectAndSeed(t, func(t *testing.T, s subject, seed int) {
		require.Equal(t, fuzz.Report{Runs: runs}, search(s.fixed, seed, fuzz.Runs(runs)))
	})
}

func TestSearchFindsNoBugWithFewerThanTheMinimumDeviations(t *testing.T) {
	for _, s := range subjects {
		if s.minDeviations == 0 || s.large {
			continue
		}
		t.Run(s.name, func(t *testing.T) {
			report := search(s.broken, 0, fuzz.Using(fuzz.Exhaustive(s.minDeviations-1)), fuzz.Runs(1e6))
			assert.True(t, report.Exhausted)
		})
	}
}

// TestTable prints the rows of the table in docs/performance.md. For each subject, a row gives the
// median number of runs that each strategy needs to find the bug, the same for goroutines under
// synctest, and the median number of deviations before and after shrinking. The one column that
// needs batontest is left to TestGoroutinesColumn.
func TestTable(t *testing.T) {
	if !*full {
		t.Skip("needs -full; do not use -race, because the subjects have data races on goroutines")
	}
	strategies := []fuzz.Strategy{fuzz.Portfolio(), fuzz.SURW(), fuzz.POS(), fuzz.PCT(3), fuzz.Random()}
	for _, s := range subjects {
		cells := []string{s.name}
		for _, strategy := range strategies {
			cells = append(cells, medianRuns(func(seed int) int { return runsToFindBySearch(s, strategy, seed) }))
		}
		cells = append(cells, medianRuns(func(int) int { return runsToFindOnGoroutines(t, s) }))
		before, after := medianDeviations(t, s)
		fmt.Printf("| %s | %d → %d |\n", strings.Join(cells, " | "), before, after)
	}
}

// runsToFindBySearch returns the number of the first run that fails, or 0 if none does.
func runsToFindBySearch(s subject, strategy fuzz.Strategy, seed int) int {
	failure := search(s.broken, seed, fuzz.Using(strategy), fuzz.Shrink(0)).Failure
	if failure == nil {
		return 0
	}
	return failure.Run
}

// runsToFindOnGoroutines returns the number of the first run that fails, or 0 if none does.
func runsToFindOnGoroutines(t *testing.T, s subject) int {
	for run := 1; run <= maxRuns; run++ {
		if failsOnGoroutines(t, s.broken) {
			return run
		}
	}
	return 0
}

// medianRuns calls runsToFind with each seed, and formats the median as a cell of the table. A
// result of 0 means that the bug was not found, and ranks above every other. If some seeds did not
// find the bug, the cell also says how many did.
func medianRuns(runsToFind func(seed int) int) string {
	var found []int
	for seed := range fullSeeds {
		if runs := runsToFind(seed); runs > 0 {
			found = append(found, runs)
		}
	}
	slices.Sort(found)
	switch {
	case len(found) == 0:
		return "–"
	case len(found) <= fullSeeds/2:
		return fmt.Sprintf("– (%d)", len(found))
	case len(found) < fullSeeds:
		return fmt.Sprintf("%d (%d)", found[fullSeeds/2], len(found))
	}
	return strconv.Itoa(found[fullSeeds/2])
}

// medianDeviations returns the median size of the failing schedule that the default search finds,
// before and after shrinking.
func medianDeviations(t *testing.T, s subject) (before, after int) {
	var unshrunk, shrunk []int
	for seed := range fullSeeds {
		failure := search(s.broken, seed).Failure
		require.NotNil(t, failure)
		unshrunk = append(unshrunk, failure.Unshrunk)
		shrunk = append(shrunk, failure.Deviations)
	}
	slices.Sort(unshrunk)
	slices.Sort(shrunk)
	return unshrunk[fullSeeds/2], shrunk[fullSeeds/2]
}
