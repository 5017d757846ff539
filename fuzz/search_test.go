package fuzz_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestSearchMakes1000RunsByDefault(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Equal(e, fuzz.Report{Runs: 1000}, searchOn(e, safeCounter(1)))
	})
}

func TestSearchIsNotDisturbedByATaskOfAnEarlierRun(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var earlier *sched.Task
		report := searchOn(e, func(task *sched.Task, _ *fuzz.Sim) error {
			if earlier != nil {
				earlier.Go(looptest.Hang) // The earlier task has completed, so it refuses the child.
			}
			earlier = task
			task.Go((*sched.Task).Yield)
			return task.Yield()
		}, fuzz.Runs(100))
		assert.Nil(e, report.Failure)
	})
}

func TestShardDividesTheRuns(t *testing.T) {
	tests := []struct {
		name          string
		strategy      fuzz.Strategy
		wantExhausted bool
	}{
		{name: "Exhaustive", strategy: fuzz.Exhaustive(2), wantExhausted: true},
		{name: "Random", strategy: fuzz.Random()},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			unsharded, _ := recordRuns(t, safeCounter(3), tt.strategy, fuzz.Runs(1001))
			var sharded []string
			for shard := range 3 {
				runs, report := recordRuns(t, safeCounter(3), tt.strategy, fuzz.Runs(1001), fuzz.Shard(shard, 3))
				assert.Equal(t, tt.wantExhausted, report.Exhausted)
				if report.Exhausted && shard > 0 {
					runs = runs[1:] // Every shard makes the default order, which it needs to branch from.
				}
				sharded = append(sharded, runs...)
			}
			slices.Sort(unsharded)
			slices.Sort(sharded)
			assert.Equal(t, unsharded, sharded)
		})
	}
}

func TestShardMayHaveNoRuns(t *testing.T) {
	assert.Equal(t, fuzz.Report{}, fuzz.Search(safeCounter(3), fuzz.Runs(1), fuzz.Shard(1, 2)))
}

func TestSeedGivesOneResultForAnyWorkersAndEngine(t *testing.T) {
	rareFailure := counterScenario(5, racyIncrement, func(s *fuzz.Sim, total int) error {
		unlucky := total == 1 && s.Chance(0.1)
		if unlucky {
			return errLost
		}
		return nil
	})
	const seeds = 4
	var wantReports [seeds]fuzz.Report
	var wantRuns [seeds][]string
	failingRuns := map[int]bool{}
	for seed := range uint64(seeds) {
		wantReports[seed] = fuzz.Search(rareFailure, fuzz.Seed(seed), fuzz.Shrink(100))
		require.NotNil(t, wantReports[seed].Failure)
		failingRuns[wantReports[seed].Runs] = true
		wantRuns[seed], _ = recordRuns(t, safeCounter(5), fuzz.Portfolio(), fuzz.Seed(seed), fuzz.Runs(200))
	}
	assert.Greater(t, len(failingRuns), 2, "different seeds give different searches")

	tests := []struct {
		name    string
		workers int
		engine  coro.Engine
	}{
		{"2 workers on Handoff", 2, coro.Handoff},
		{"7 workers on Direct", 7, coro.Direct},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			for seed := range uint64(seeds) {
				opts := []fuzz.Option{fuzz.Seed(seed), fuzz.Workers(tt.workers), fuzz.Engine(tt.engine), fuzz.Shrink(100)}
				assert.Equal(t, wantReports[seed], fuzz.Search(rareFailure, opts...))
				runs, _ := recordRuns(t, safeCounter(5), fuzz.Portfolio(), append(opts, fuzz.Runs(200))...)
				assert.Equal(t, wantRuns[seed], runs)
			}
		})
	}
}

func TestMaxStepsLeavesLateStepsToBeSearched(t *testing.T) {
	lateBug := func(task *sched.Task, s *fuzz.Sim) error {
		for range 900 {
			require.NoError(s, task.Sleep(time.Second))
		}
		return racyCounter(3)(task, s)
	}
	assert.ErrorIs(t, fuzz.Search(lateBug, fuzz.MaxSteps(1000), fuzz.Shrink(0)).Failure.Err, errLost)
}

func TestMaxStepsWarnsOfStepsThatWereNotSearched(t *testing.T) {
	var progress strings.Builder
	fuzz.CaptureProgress(t, &progress)
	scenario, _ := lockOrders(4, 20)
	explored := exploreInTempDir(t, scenario, fuzz.MaxSteps(100), fuzz.Runs(10), fuzz.Using(fuzz.Random()))
	assert.Empty(t, explored.errors)
	assert.Contains(t, progress.String(), "the last steps of 10 runs were not searched: raise MaxSteps")
}

func TestForStopsASearchAndProgressIsShown(t *testing.T) {
	var progress strings.Builder
	fuzz.CaptureProgress(t, &progress)
	assert.Equal(t, 1, fuzz.Search(safeCounter(2), fuzz.For(time.Nanosecond)).Runs)
	assert.Equal(t, 5, fuzz.Search(safeCounter(2), fuzz.For(time.Hour), fuzz.Runs(5)).Runs)
	require.Nil(t, fuzz.Search(safeCounter(2), fuzz.For(20*ms), fuzz.Seed(7)).Failure)
	assert.Regexp(t, `fuzz: \d+ runs in \w+ \(\d+ a second\), seed 7, no failure so far\n`, progress.String())
}

func TestOptionThatIsInvalidIsExplained(t *testing.T) {
	tests := []struct {
		want   string
		option fuzz.Option
	}{
		{"Runs(0)", fuzz.Runs(0)},
		{"For(-1ns)", fuzz.For(-1)},
		{"Workers(0)", fuzz.Workers(0)},
		{"Shard(2, 2)", fuzz.Shard(2, 2)},
		{"Shard(0, 0)", fuzz.Shard(0, 0)},
		{"MaxSteps(-1)", fuzz.MaxSteps(-1)},
		{"Jitter(-1ms)", fuzz.Jitter(-ms)},
		{"Delays(-1ms)", fuzz.Delays(-ms)},
		{"Shrink(-1)", fuzz.Shrink(-1)},
		{"StallLimit(0s)", fuzz.StallLimit(0)},
		{"Engine(Engine(9))", fuzz.Engine(9)},
		{"PCT(0)", fuzz.Using(fuzz.PCT(0))},
		{"Exhaustive(-1)", fuzz.Using(fuzz.Exhaustive(-1))},
		{"Using with a nil", fuzz.Using(nil)},
	}
	for _, tt := range tests {
		t.Run(tt.want, func(t *testing.T) {
			report := fuzz.Search(safeCounter(2), tt.option, fuzz.Option{})
			assert.Zero(t, report.Runs)
			assert.Contains(t, report.Failure.String(), tt.want)
			assert.ErrorIs(t, report.Failure.Err, fuzz.ErrInvalid)
			assert.ErrorContains(t, fuzz.Replay(version1[0].token, safeCounter(2), tt.option), tt.want)
			assert.Contains(t, exploreInTempDir(t, safeCounter(2), tt.option).errors, tt.want)
		})
	}
}

func TestSearchRejectsANilScenario(t *testing.T) {
	assert.EqualError(t, fuzz.Search(nil).Failure.Err, "fuzz: invalid setting: the scenario is nil")
}
