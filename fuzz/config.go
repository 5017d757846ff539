package fuzz

import (
	"errors"
	"fmt"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
	"github.com/baton/baton/internal/choices"
)

const defaultRuns = 1000

// A config holds what the options and the environment have set. It may be used only once validate
// has accepted it.
type config struct {
	// What to search.
	strategy Strategy
	seed     uint64
	shard    strategy.Shard

	// How long to search. The counts of runs are for all the shards together.
	runs        int           // 0 if not set
	duration    time.Duration // 0 if not set
	minRuns     int           // set only by the environment
	minDuration time.Duration // set only by the environment
	shrink      search.ShrinkLimits

	// How to make the runs.
	settings   replay.Settings
	workers    int
	engine     coro.Engine
	stallLimit time.Duration

	problems []error // one for each invalid setting
}

func newConfig(opts []Option) *config {
	c := &config{
		strategy:   Portfolio(),
		shard:      strategy.Unsharded(),
		shrink:     search.ShrinkLimits{Runs: 2000, Time: 30 * time.Second},
		settings:   replay.Settings{Version: replay.Latest, MaxSteps: 100_000},
		workers:    1,
		engine:     coro.Direct,
		stallLimit: 5 * time.Second,
	}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(c)
		}
	}
	return c
}

// require records a problem, for validate to return, unless ok is true.
func (c *config) require(ok bool, format string, args ...any) {
	if !ok {
		c.problems = append(c.problems, fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...)))
	}
}

// validate returns an error that lists every problem with the settings and the scenario, or nil.
func (c *config) validate(fn Scenario) error {
	c.require(fn != nil, "the scenario is nil")
	return errors.Join(c.problems...)
}

// budget returns how long this shard's search goes on.
func (c *config) budget() search.Budget {
	budget := search.Budget{MaxTime: c.duration, MinRuns: c.shareOf(c.minRuns), MinTime: c.minDuration}
	switch {
	case c.runs > 0:
		budget.MaxRuns = c.shareOf(c.runs)
	case c.duration > 0:
		budget.MaxRuns = search.NoRunLimit
	default:
		budget.MaxRuns = c.shareOf(defaultRuns)
	}
	return budget
}

// shareOf returns how many of the given runs fall to this shard. The shards take runs in turn.
func (c *config) shareOf(runs int) int {
	share := runs / c.shard.Count
	if c.shard.Index < runs%c.shard.Count {
		share++
	}
	return share
}

// seedsFor returns the seeds of the generator for this shard's nth run. They depend on the run's
// number among all the shards, so no two shards have a generator in common.
func (c *config) seedsFor(n int) (uint64, uint64) {
	number := uint64(n)*uint64(c.shard.Count) + uint64(c.shard.Index)
	return choices.Mix(c.seed, number), choices.Mix(number, c.seed)
}
