// Package workloads has the work that is measured, each beside its peer in plain Go.
package workloads

import (
	"context"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/sched"
)

// Work does n operations, and returns the time that they took.
type Work func(n int) (time.Duration, error)

// A Contender is one way to do a row's work.
type Contender struct {
	Name string
	Work Work
}

// A Match is a ratio to be measured: the time of Ours over that of Peer.
type Match struct {
	Ours, Peer Contender
	Limit      float64 // the most that it should be, or 0
}

// A Row is one kind of work.
type Row struct {
	Name    string
	Matches []Match
}

// Rows returns the comparisons with plain Go.
func Rows() []Row {
	return []Row{
		{"Switch", []Match{
			{onLoop(coro.Handoff, Yielders), timed("channel-trip", channelRoundTrips), 0.85},
			{onLoop(coro.Direct, Yielders), timed("iter.Pull-trip", pullRoundTrips), 1.5},
		}},
		{"Spawn", onEngines(spawns, timed("errgroup", groupSpawns), 2.5, 1)},
		{"PingPong", onEngines(pingPong, timed("channels", channelPingPong), 0.8, 0.45)},
		{"Stream", onEngines(stream, timed("channel", channelStream), 0.25, 0)},
		{"Deadline", onEngines(streamUnderDeadline, timed("channel", channelStream), 0, 0)},
		{"Timeout", onEngines(timeouts, timed("context", contextTimeouts), 0.8, 0.8)},
		{"Sleep", onEngines(sleepers, timed("synctest", bubbleSleepers), 0.7, 0.4, sched.WithVirtualTime())},
		{"Search", []Match{{searching(1), timed("synctest", bubbleRuns), 0.6}}},
		{"Workers", []Match{{searching(2), searching(1), 1 / 1.7}}},
		{"ColdStart", onEngines(coldStarts, timed("errgroup", groupColdStarts), 0, 0)},
		{"Compute", onEngines(computing, timed("errgroup", groupComputing), 0, 0)},
	}
}

func timed(name string, do func(n int) error) Contender {
	return Contender{name, func(n int) (time.Duration, error) {
		began := time.Now()
		err := do(n)
		return time.Since(began), err
	}}
}

// onLoop counts the making and the closing of the loop too.
func onLoop(engine coro.Engine, main func(t *sched.Task, n int) error, opts ...sched.LoopOption) Contender {
	opts = append([]sched.LoopOption{sched.WithEngine(engine)}, opts...)
	return timed(engine.String(), func(n int) error {
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		return sched.Run(ctx, func(t *sched.Task) error { return main(t, n) }, opts...)
	})
}

func onEngines(main func(t *sched.Task, n int) error, peer Contender, handoff, direct float64, opts ...sched.LoopOption) []Match {
	return []Match{{onLoop(coro.Handoff, main, opts...), peer, handoff}, {onLoop(coro.Direct, main, opts...), peer, direct}}
}

// share returns how many of n operations fall to the ith of so many tasks.
func share(n, i, tasks int) int { return (n + tasks - 1 - i) / tasks }
