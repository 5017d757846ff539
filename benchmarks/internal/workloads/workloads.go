// Package workloads defines the work that the benchmarks measure. [Rows] compares Baton with plain
// Go, and [Growth] compares Baton with itself at two sizes.
package workloads

import (
	"context"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/sched"
)

// Work does n operations, and returns the time that they took.
type Work func(n int) (time.Duration, error)

// An Implementation is one way to do a row's work.
type Implementation struct {
	Name string
	Work Work
}

// A Comparison is a ratio to measure: the time of Ours divided by the time of Peer.
type Comparison struct {
	Ours, Peer Implementation
	Limit      float64 // the highest acceptable ratio, or 0 if there is no limit
}

// A Row is one kind of work.
type Row struct {
	Name        string
	Comparisons []Comparison
}

// Rows returns the comparisons with plain Go.
func Rows() []Row {
	return []Row{
		{"Switch", []Comparison{
			{Ours: onLoop(coro.Handoff, Yielders), Peer: timed("channel-trip", ChannelRoundTrips), Limit: 0.85},
			{Ours: onLoop(coro.Direct, Yielders), Peer: timed("iter.Pull-trip", pullRoundTrips), Limit: 1.5},
		}},
		{"Spawn", onEngines(spawns, timed("errgroup", errgroupSpawns), limits{handoff: 2.5, direct: 1})},
		{"PingPong", onEngines(pingPong, timed("channels", channelPingPong), limits{handoff: 0.8, direct: 0.45})},
		{"Stream", onEngines(stream, timed("channel", channelStream), limits{handoff: 0.25})},
		{"Deadline", onEngines(streamUnderDeadline, timed("channel", channelStream), limits{})},
		{"Timeout", onEngines(timeouts, timed("context", contextTimeouts), limits{handoff: 0.8, direct: 0.8})},
		{"Sleep", onEngines(sleeps, timed("synctest", synctestSleeps), limits{handoff: 0.7, direct: 0.4},
			sched.WithVirtualTime())},
		{"Search", []Comparison{{Ours: searchWithWorkers(1), Peer: timed("synctest", synctestRuns), Limit: 0.6}}},
		{"Workers", []Comparison{{Ours: searchWithWorkers(2), Peer: searchWithWorkers(1), Limit: 1 / 1.7}}},
		{"ColdStart", onEngines(coldStarts, timed("errgroup", errgroupColdStarts), limits{})},
		{"Compute", onEngines(hashes, timed("errgroup", errgroupHashes), limits{})},
	}
}

// timed returns an implementation that times the whole of each call of do.
func timed(name string, do func(n int) error) Implementation {
	work := func(n int) (time.Duration, error) {
		began := time.Now()
		err := do(n)
		return time.Since(began), err
	}
	return Implementation{Name: name, Work: work}
}

// A mainTask does n operations as the main task of a loop.
type mainTask func(t *sched.Task, n int) error

// onLoop returns an implementation that runs main on a new loop. Its time includes creating and
// closing the loop.
func onLoop(engine coro.Engine, main mainTask, opts ...sched.LoopOption) Implementation {
	opts = append([]sched.LoopOption{sched.WithEngine(engine)}, opts...)
	return timed(engine.String(), func(n int) error {
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		return sched.Run(ctx, func(t *sched.Task) error { return main(t, n) }, opts...)
	})
}

// limits holds the Limit of a comparison for each engine.
type limits struct{ handoff, direct float64 }

// onEngines returns a comparison of main with peer for each engine.
func onEngines(main mainTask, peer Implementation, limit limits, opts ...sched.LoopOption) []Comparison {
	return []Comparison{
		{Ours: onLoop(coro.Handoff, main, opts...), Peer: peer, Limit: limit.handoff},
		{Ours: onLoop(coro.Direct, main, opts...), Peer: peer, Limit: limit.direct},
	}
}

// Baton and plain Go use the following sizes and functions alike, so that they do the same work.

const (
	groupSize      = 100    // the tasks that yield, spawn or hash together
	coldStartTasks = 10_000 // far more tasks than a loop keeps coroutines for
	streamCapacity = 64
	numSleepers    = 1000
	tasksPerRun    = 3 // the tasks in one run of a search
	sleepsPerTask  = 5 // how often each of those tasks sleeps
)

// share divides n operations evenly among tasks, and returns the share of task i.
func share(n, i, tasks int) int { return (n + tasks - 1 - i) / tasks }

// sleepPeriod returns a different period for each sleeper, so that time has to move for nearly
// every sleep.
func sleepPeriod(i int) time.Duration {
	rank := i * 7919 % numSleepers // Multiplying by a prime shuffles the sleepers.
	return time.Second + time.Duration(rank)*1009*time.Microsecond
}

var page = make([]byte, 64<<10)

// hashPage does a fixed amount of computation. It uses the hash so that the compiler must keep it.
func hashPage() error {
	if sha256.Sum256(page) == [sha256.Size]byte{} {
		return fmt.Errorf("the hash of %d bytes is zero", len(page))
	}
	return nil
}
