package fuzz

import (
	"math"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/fuzz/internal/strategy"
)

// An Option configures a search or a replay. An invalid option fails the call before any run is
// made, with [ErrInvalid] and the reason. The zero Option does nothing. An Option may be reused,
// from any goroutine.
type Option struct{ apply func(*config) }

// Runs sets how many runs a search makes, in all its shards together. The default is 1,000 or, with
// [For], no limit.
func Runs(n int) Option {
	return Option{func(c *config) {
		c.runs = n
		c.require(n >= 1, "Runs(%d): there must be at least 1", n)
	}}
}

// For stops a search after d of real time, or after its [Runs] if that is given too and comes
// sooner. The search makes at least one run.
func For(d time.Duration) Option {
	return Option{func(c *config) {
		c.duration = d
		c.require(d > 0, "For(%v): the time must be positive", d)
	}}
}

// Seed sets the seed of a search's random choices. The default is 0, so a search is the same every
// time until the code changes.
func Seed(seed uint64) Option { return Option{func(c *config) { c.seed = seed }} }

// Using sets the strategy. The default is [Portfolio].
func Using(strategy Strategy) Option {
	return Option{func(c *config) {
		c.strategy = strategy
		c.require(strategy != nil, "Using with a nil strategy")
		invalid, isInvalid := strategy.(invalidStrategy)
		c.require(!isInvalid, "%s", invalid.problem)
	}}
}

// Workers sets how many runs are made at once; runtime.GOMAXPROCS(0) uses every core. The result is
// the same for any number. The default is 1, since with more the runs of a scenario must not share
// anything that they change.
func Workers(n int) Option {
	return Option{func(c *config) {
		c.workers = n
		c.require(n >= 1, "Workers(%d): there must be at least 1; runtime.GOMAXPROCS(0) uses every core", n)
	}}
}

// Shard makes this search one of count searches that divide the runs among them. They need not
// communicate, but must all have the same other options. The index counts from 0.
func Shard(index, count int) Option {
	return Option{func(c *config) {
		c.shard = strategy.Shard{Index: index, Count: count}
		c.require(0 <= index && index < count,
			"Shard(%d, %d): the index counts from 0, and must be below the count", index, count)
	}}
}

// MaxSteps sets how many steps a run may take before it fails with [ErrStepLimit]. The default is
// 100,000. Near the limit a run continues in the default order, so that a strategy cannot cause
// that failure by starving a task. Up to half of the steps may be kept for that, so allow twice
// what a run needs.
func MaxSteps(n int) Option {
	return Option{func(c *config) {
		c.settings.MaxSteps = min(n, math.MaxInt32)
		c.require(n >= 1, "MaxSteps(%d): there must be at least 1", n)
	}}
}

// Jitter lets each timer fire late, as real ones do, by any duration up to most. Timers with
// different deadlines can then fire in either order. No timer fires early. A late timer is a
// deviation.
func Jitter(most time.Duration) Option {
	return Option{func(c *config) {
		c.settings.Jitter = most
		c.require(most >= 0, "Jitter(%v): timers cannot be early", most)
	}}
}

// Delays lets a task be slow. A step otherwise takes no time, so no timer fires while a task can
// run. With Delays, up to most may pass at a checkpoint or before a task resumes, so that a timeout
// or a tick can come between any two of its steps. The default is 0, for no delays.
//
// A delay moves time exactly to the next timer, which fires before the slow task goes on. Each
// delay is one deviation. A run has at most eight, so they never make a timeout expire that has
// more than eight times most to spare. Wherever a delay could happen, deciding on it is a step, so
// a run may take up to twice as many steps; see [MaxSteps].
func Delays(most time.Duration) Option {
	return Option{func(c *config) {
		c.settings.Delays = most
		c.require(most >= 0, "Delays(%v): the time must not be negative", most)
	}}
}

// Shrink sets how many runs may be spent on shrinking a failure, and 0 turns shrinking off. The
// default is 2,000. Shrinking also stops once it has taken 2,500 steps for each run allowed, or
// after 30 seconds. Only that last limit can make a seed's result vary.
//
// The shrunk run is then repeated, to check that it fails every time. That takes up to 40 more
// runs, or as many as Shrink allows if that is fewer.
func Shrink(runs int) Option {
	return Option{func(c *config) {
		c.shrink.Runs = min(runs, math.MaxInt32)
		c.require(runs >= 0, "Shrink(%d): the number of runs must not be negative", runs)
	}}
}

// StallLimit sets how long, in real time, a run may go without a step before it fails with
// [ErrStalled]. The default is 5 seconds. Such a run is not shrunk. Since nothing can stop a
// goroutine, the run's goroutines are left behind.
func StallLimit(d time.Duration) Option {
	return Option{func(c *config) {
		c.stallLimit = d
		c.require(d > 0, "StallLimit(%v): the time must be positive", d)
	}}
}

// Engine sets how tasks are switched, which does not affect the result. The default is
// [coro.Direct]. A scenario that locks its thread needs [coro.Handoff].
func Engine(engine coro.Engine) Option {
	return Option{func(c *config) {
		c.engine = engine
		c.require(engine == coro.Direct || engine == coro.Handoff, "Engine(%v): use coro.Direct or coro.Handoff", engine)
	}}
}
