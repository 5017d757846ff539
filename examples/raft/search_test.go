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

const storm = 10 * time.Second

var planted flaws

func init() {
	flag.BoolVar(&planted.replyBeforeSync, "reply-before-sync", false, "plant a bug in TestTheStore, to see its report")
	flag.BoolVar(&planted.trustLeadership, "trust-leadership", false, "likewise")
}

func runs(n int) fuzz.Option {
	if testing.Short() {
		n /= 10
	}
	return fuzz.Runs(n)
}

func TestTheStore(t *testing.T) {
	t.Run("some faults", func(t *testing.T) {
		fuzz.Explore(t, trial{storm: storm, flaws: planted}.run, runs(200), fuzz.Workers(2))
	})
	t.Run("all faults", func(t *testing.T) {
		schedule := simnet.Schedule{Always: simnet.AllFaults}
		fuzz.Explore(t, trial{storm: storm, flaws: planted, schedule: schedule}.run, runs(200), fuzz.Workers(2))
	})
}

// find requires a failure that has been shrunk, and that replays on both engines.
func find(t *testing.T, tr trial, opts ...fuzz.Option) *fuzz.Failure {
	t.Helper()
	failure := fuzz.Search(tr.run, append(opts, fuzz.Workers(2))...).Failure
	require.NotNil(t, failure)
	t.Logf("run %d, shrunk from %d deviations to %d: %v", failure.Run, failure.Unshrunk, failure.Deviations, failure.Err)
	assert.Less(t, failure.Deviations, failure.Unshrunk/10)
	for _, engine := range looptest.Engines {
		assert.EqualError(t, fuzz.Replay(failure.Token, tr.run, fuzz.Engine(engine)), failure.Err.Error())
	}
	return failure
}

func TestReplyingBeforeTheSyncIsFound(t *testing.T) {
	failure := find(t, trial{nodes: 3, storm: storm, flaws: flaws{replyBeforeSync: true}})
	// Raft itself may be the first to notice that a follower has lost what it acknowledged.
	assert.Regexp(t, `not linearizable|tocommit\(\d+\) is out of range`, failure.Err.Error())
	assert.Regexp(t, `(loses|tears) an? .*write.* to raft.wal`, failure.Story)
}

func TestReadsFromADeposedLeaderAreFound(t *testing.T) {
	failure := find(t, trial{nodes: 3, storm: storm, flaws: flaws{trustLeadership: true}}, fuzz.Shrink(200))
	assert.ErrorIs(t, failure.Err, errNotLinearizable)
	assert.GreaterOrEqual(t, strings.Count(failure.Story, " leads"), 2)
}

// general is the search that knows nothing of ReadIndex.
var general = trial{nodes: 3, storm: storm}

func TestTheStaleReadIsInVersion36Only(t *testing.T) {
	if raftVersion == "v3.6.0" {
		assert.ErrorIs(t, find(t, general, fuzz.Runs(1000)).Err, errNotLinearizable)
	} else {
		assert.Nil(t, fuzz.Search(general.run, runs(1000), fuzz.Workers(2)).Failure)
	}
}

func TestOneSeedGivesOneTrace(t *testing.T) {
	digests := map[string]bool{}
	looptest.EachEngine(t, func(e *looptest.Env) {
		sum := sha256.New()
		recorder := trace.NewRecorder(sum)
		tr := trial{nodes: 3, storm: storm, seed: 1, schedule: simnet.Schedule{Always: simnet.AllFaults}}
		require.NoError(e, e.Simulate(func(t *sched.Task) error { return tr.play(t, e.Note) }, sched.WithObserver(recorder.Observe)))
		require.NoError(e, recorder.Close())
		digests[string(sum.Sum(nil))] = true
		e.Logf("digest %x", sum.Sum(nil))
	})
	assert.Len(t, digests, 1)
}

// BenchmarkStaleRead makes one search for each seed, until its first hit.
func BenchmarkStaleRead(b *testing.B) {
	made, hits := 0, 0
	for seed := uint64(0); b.Loop(); seed++ {
		report := fuzz.Search(general.run, fuzz.Seed(seed), fuzz.Runs(2000), fuzz.Shrink(0), fuzz.Workers(2))
		if made += report.Runs; report.Failure != nil {
			require.ErrorIs(b, report.Failure.Err, errNotLinearizable)
			hits++
		}
	}
	b.ReportMetric(float64(made), "runs")
	b.ReportMetric(float64(hits), "hits")
}

// BenchmarkThreeNodes makes whole runs on one loop at a time, with the checks of their histories.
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
	play := func(t *sched.Task, seed uint64) error {
		defer func() { simulated += looptest.Elapsed(t) }()
		return trial{nodes: 3, storm: storm, seed: seed}.play(t, func(string, ...any) {})
	}
	for _, engine := range looptest.Engines {
		measure(engine.String(), func(b *testing.B, seed uint64) {
			main := func(t *sched.Task) error { return play(t, seed) }
			require.NoError(b, sched.Run(b.Context(), main, sched.WithVirtualTime(), sched.WithEngine(engine)))
		})
	}
	measure("searched", func(b *testing.B, seed uint64) {
		scenario := func(t *sched.Task, _ *fuzz.Sim) error { return play(t, 0) }
		require.Nil(b, fuzz.Search(scenario, fuzz.Seed(seed), fuzz.Runs(500)).Failure)
	})
}
