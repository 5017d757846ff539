package check

import (
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var seeds = flag.Int("seeds", 1, "search with this many seeds; -v shows the runs that each bug took")

var bugs = []struct {
	test      string
	wantError string // part of the report of this bug, and of no other failure
}{
	{"TestPuddleSurvivesCancel", "waits in Mutex.Lock"},
	{"TestPondV2RunsMoreTasksThanItsQueueHolds", "waits in select"},
	{"TestPondStopsWhileItsWorkerIsIdle", "send on closed channel"},
	{"TestAntsKeepsToItsCapacity", "a pool of 1 has 2 workers"},
	{"TestSingleflightIsFresh", " twice"},
}

func seedVariable(seed int) []string { return []string{fmt.Sprint("BATON_SEED=", seed)} }

var failedRun = regexp.MustCompile(`batontest: run (\d+) of seed \d+ failed`)

func TestBatontestFindsEachBugWithin200Runs(t *testing.T) {
	m := copyModule(t)
	runs := make([][]int, len(bugs))
	for seed := range *seeds {
		output, status := m.run(seedVariable(seed), "go", "tool", "batontest", "-all", "-runs=200", "-modfile=broken.mod")
		if status != 1 {
			t.Fatalf("seed %d: the exit status is %d, not 1:\n%s", seed, status, output)
		}
		for i, bug := range bugs {
			report := reportOf(bug.test, output)
			match := failedRun.FindStringSubmatch(report)
			if match == nil || !strings.Contains(report, bug.wantError) {
				t.Errorf("seed %d: %s did not fail with %q\n%s", seed, bug.test, bug.wantError, report)
				continue
			}
			run, err := strconv.Atoi(match[1])
			must(t, err)
			runs[i] = append(runs[i], run)
		}
	}
	for i, found := range runs {
		if len(found) > 0 {
			slices.Sort(found)
			t.Logf("%s: median %d, of %v", bugs[i].test, found[len(found)/2], found)
		}
	}
}

func TestBatontestPassesEachFixedVersionFor5000Runs(t *testing.T) {
	m := copyModule(t)
	const runs = 5000
	want := fmt.Sprintf("batontest: %d searched (%d runs, 0 failed), 0 not searched", len(bugs), len(bugs)*runs)
	for seed := range *seeds {
		output, status := m.run(seedVariable(seed), "go", "tool", "batontest", "-all", fmt.Sprint("-runs=", runs))
		if status != 0 || !strings.Contains(output, want) {
			t.Errorf("seed %d: want %q and status 0, got status %d:\n%s", seed, want, status, output)
		}
	}
}

// reportOf returns the lines of go test's output that belong to the failure of the named test.
func reportOf(test, output string) string {
	return regexp.MustCompile(`--- FAIL: ` + test + ` .*\n(?:[ \t].*\n)*`).FindString(output)
}
