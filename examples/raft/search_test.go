package main

import (
	"crypto/sha256"
	"flag"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// bugsFromFlags holds the bugs that the command line plants in TestTheStore.
var bugsFromFlags plantedBugs

func init() {
	flag.BoolVar(&bugsFromFlags.replyBeforeSync, "reply-before-sync", false,
		"make nodes in TestTheStore reply before they sync, to see the report of that bug")
	flag.BoolVar(&bugsFromFlags.trustLeadership, "trust-leadership", false,
		"make leaders in TestTheStore serve reads unconfirmed, to see the report of that bug")
}

// scaledRuns is fuzz.Runs, with a tenth of the runs under -short.
func scaledRuns(n int) fuzz.Option {
	if testing.Short() {
		n /= 10
	}
	return fuzz.Runs(n)
}

func TestTheStore(t *testing.T) {
	for _, tc := range []struct {
		name     string
		schedule simnet.Schedule
	}{
		{"some faults", simnet.Schedule{}},
		{"all faults", simnet.Schedule{Always: simnet.AllFaults}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			scenario := clusterScenario{bugs: bugsFromFlags, schedule: tc.schedule}
			fuzz.Explore(t, scenario.run, scaledRuns(200), fuzz.Workers(2))
		})
	}
}

// findFailure searches a scenario. It requires a failure that has been shrunk, and that replays on
// both engines.
func findFailure(t *testing.T, scenario clusterScenario, opts ...fuzz.Option) *fuzz.Failure {
	t.Helper()
	failure := fuzz.Search(scenario.run, append(opts, fuzz.Workers(2))...).Failure
	require.NotNil(t, failure)
	t.Logf("run %d, shrunk from %d deviations to %d: %v",
		failure.Run, failure.Unshrunk, failure.Deviations, failure.Err)
	assert.Less(t, failure.Deviations, failure.Unshrunk/10)
	for _, engine := range looptest.Engines {
		assert.EqualError(t, fuzz.Replay(failure.Token, scenario.run, fuzz.Engine(engine)), failure.Err.Error())
	}
	return failure
}

func TestReplyBeforeSyncIsFound(t *testing.T) {
	failure := findFailure(t, clusterScenario{nodes: 3, bugs: plantedBugs{replyBeforeSync: true}})
	// Raft itself may be the first to notice that a follower has lost what it acknowledged.
	assert.Regexp(t, `not linearizable|tocommit\(\d+\) is out of range`, failure.Err.Error())
	assert.Regexp(t, `(loses|tears) an? .*write.* to raft.wal`, failure.Story)
}

func TestReadFromADeposedLeaderIsFound(t *testing.T) {
	failure := findFailure(t, clusterScenario{nodes: 3, bugs: plantedBugs{trustLeadership: true}}, fuzz.Shrink(200))
	assert.ErrorIs(t, failure.Err, errNotLinearizable)
	assert.GreaterOrEqual(t, strings.Count(failure.Story, " leads"), 2)
}

// threeNodes has no planted bug and the default faults. Nothing in it is aimed at the stale read.
var threeNodes = clusterScenario{nodes: 3}

func TestStaleReadIsInVersion36Only(t *testing.T) {
	if raftVersion == "v3.6.0" {
		assert.ErrorIs(t, findFailure(t, threeNodes, fuzz.Runs(1000)).Err, errNotLinearizable)
	} else {
		assert.Nil(t, fuzz.Search(threeNodes.run, scaledRuns(1000), fuzz.Workers(2)).Failure)
	}
}

func TestSeedGivesOneTrace(t *testing.T) {
	digests := map[string]bool{}
	looptest.EachEngine(t, func(e *looptest.Env) {
		sum := sha256.New()
		recorder := trace.NewRecorder(sum)
		scenario := clusterScenario{nodes: 3, seed: 1, schedule: simnet.Schedule{Always: simnet.AllFaults}}
		simulate := func(task *sched.Task) error { return scenario.simulate(task, e.Note) }
		require.NoError(e, e.Simulate(simulate, sched.WithObserver(recorder.Observe)))
		require.NoError(e, recorder.Close())
		digests[string(sum.Sum(nil))] = true
		e.Logf("digest %x", sum.Sum(nil))
	})
	assert.Len(t, digests, 1)
}

// BenchmarkStaleRead runs one search for each seed, until its first failure. It reports the total
// number of runs, and the number of searches that found the stale read.
func BenchmarkStaleRead(b *testing.B) {
	var runs, hits int
	for seed := uint64(0); b.Loop(); seed++ {
		report := fuzz.Search(threeNodes.run, fuzz.Seed(seed), fuzz.Runs(2000), fuzz.Shrink(0), fuzz.Workers(2))
		runs += report.Runs
		if report.Failure != nil {
			require.ErrorIs(b, report.Failure.Err, errNotLinearizable)
			hits++
		}
	}
	b.ReportMetric(float64(runs), "runs")
	b.ReportMetric(float64(hits), "hits")
}

// BenchmarkThreeNodes measures simulated seconds per real second. It times whole runs, including
// the checks of their histories, on one loop at a time.
func BenchmarkThreeNodes(b *testing.B) {
	var simulated time.Duration
	measure := func(name string, work func(b *testing.B, seed uint64)) {
		b.Run(name, func(b *testing.B) {
			simulated = 0
			for seed := uint64(0); b.Loop(); seed++ {
				work(b, seed)
			}
			b.ReportMetric(simulated.Seconds()/b.Elapsed().Seconds(), "simulated-s/s")
		})
	}
	simulate := func(task *sched.Task, seed uint64) error {
		defer func() { simulated += looptest.Elapsed(task) }()
		return clusterScenario{nodes: 3, seed: seed}.simulate(task, func(string, ...any) {})
	}
	for _, engine := range looptest.Engines {
		measure(engine.String(), func(b *testing.B, seed uint64) {
			main := func(task *sched.Task) error { return simulate(task, seed) }
			require.NoError(b, sched.Run(b.Context(), main, sched.WithVirtualTime(), sched.WithEngine(engine)))
		})
	}
	measure("searched", func(b *testing.B, seed uint64) {
		scenario := func(task *sched.Task, _ *fuzz.Sim) error { return simulate(task, 0) }
		require.Nil(b, fuzz.Search(scenario, fuzz.Seed(seed), fuzz.Runs(500)).Failure)
	})
}
