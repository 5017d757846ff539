package fuzz

import (
	"errors"
	"fmt"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/fuzz/internal/environment"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
)

const defaultRuns = 1000

// A config holds what the options and the environment have set. It may be used only once validate
// has accepted it.
type config struct {
	// What to search.
	strategy Strategy
	env      environment.Settings // the seed and the shard, which options set too, and the minimums

	// How long to search. The counts of runs are for all the shards together.
	runs     int           // 0 if not set
	duration time.Duration // 0 if not set
	shrink   search.ShrinkLimits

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
		env:        environment.Settings{Shard: strategy.Unsharded()},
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
	budget := search.Budget{MaxTime: c.duration, MinRuns: c.env.Share(c.env.MinRuns), MinTime: c.env.MinTime}
	switch {
	case c.runs > 0:
		budget.MaxRuns = c.env.Share(c.runs)
	case c.duration > 0:
		budget.MaxRuns = search.NoRunLimit
	default:
		budget.MaxRuns = c.env.Share(defaultRuns)
	}
	return budget
}

// readEnvironment applies the variables that the package comment lists, except for BATON_REPLAY.
func (c *config) readEnvironment() {
	for _, problem := range c.env.Read() {
		c.require(false, "%s", problem)
	}
}
