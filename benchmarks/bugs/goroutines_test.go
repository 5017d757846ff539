package bugs

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
)

// skipUnlessSearchable skips the test unless batontest has built it without the race detector.
func skipUnlessSearchable(t *testing.T) {
	if raceEnabled {
		t.Skip("some subjects have data races on goroutines, even in their fixed versions")
	}
	// Explore skips a test that needs batontest, whereas Search would return a failure.
	fuzz.Explore(t, goroutineScenarioOf(func(task) {}), fuzz.Runs(1))
}

func TestGoroutinesSearchFindsAndReplaysEveryBug(t *testing.T) {
	skipUnlessSearchable(t)
	forEachSubjectAndSeed(t, func(t *testing.T, s subject, seed int) {
		scenario := goroutineScenarioOf(s.broken)
		failure := searchScenario(scenario, seed).Failure
		require.NotNil(t, failure, "seed %d", seed)
		require.ErrorContains(t, failure.Err, s.wantError)
		assert.EqualError(t, fuzz.Replay(failure.Token, scenario), failure.Err.Error())
	})
}

func TestGoroutinesSearchFindsNoBugInAFixedVersion(t *testing.T) {
	skipUnlessSearchable(t)
	runs := 100
	if *full {
		runs = maxRuns
	}
	forEachSubjectAndSeed(t, func(t *testing.T, s subject, seed int) {
		report := searchScenario(goroutineScenarioOf(s.fixed), seed, fuzz.Runs(runs))
		require.Equal(t, fuzz.Report{Runs: runs}, report, "seed %d", seed)
	})
}

// TestGoroutinesColumn prints the column of the table in docs/performance.md that gives the median
// number of runs that the default search needs to find each bug on goroutines.
func TestGoroutinesColumn(t *testing.T) {
	skipUnlessSearchable(t)
	if !*full {
		t.Skip("needs -full")
	}
	for _, s := range subjects {
		cell := medianRuns(func(seed int) int {
			failure := searchScenario(goroutineScenarioOf(s.broken), seed, fuzz.Shrink(0)).Failure
			if failure == nil {
				return 0
			}
			require.ErrorContains(t, failure.Err, s.wantError)
			return failure.Run
		})
		fmt.Printf("| %s | %s |\n", s.name, cell)
	}
}
