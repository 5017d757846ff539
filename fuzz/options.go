package fuzz

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/baton/baton/coro"
)

const (
	defaultRuns     = 1000
	defaultMaxSteps = 100_000
)

// config is what the options set.
type config struct {
	runs          int // 0: the default, or no limit if there is a duration
	duration      time.Duration
	leastRuns     int // the environment can make a search go on past both
	leastTime     time.Duration
	seed          uint64
	strategy      Strategy
	workerCount   int
	shard, shards int

	maxSteps   int
	jitter     time.Duration
	engine     coro.Engine
	stallLimit time.Duration
	shrinkRuns int
	shrinkTime time.Duration

	name     string // of the test
	call     string // tells the calls in one test apart
	problems []error
}

func newConfig(opts []Option) *config {
	c := &config{
		strategy: Portfolio(), workerCount: 1, shards: 1, maxSteps: defaultMaxSteps, engine: coro.Direct,
		stallLimit: 5 * time.Second, shrinkRuns: 2000, shrinkTime: 30 * time.Second,
	}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(c)
		}
	}
	return c
}

func (c *config) need(ok bool, format string, args ...any) {
	if !ok {
		c.problems = append(c.problems, fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...)))
	}
}

func (c *config) check(fn Scenario) error {
	c.need(fn != nil, "the scenario is nil")
	return errors.Join(c.problems...)
}

// An Option configures a search or a replay. One that makes no sense fails it, before
// any run, with [ErrInvalid] and the reason. The zero Option does nothing. One may be
// used again, from any goroutine.
type Option struct{ apply func(*config) }

// Runs sets how many runs a search makes, in all its shards together. The default
// is 1,000 or, with [For], no limit.
func Runs(n int) Option {
	return Option{func(c *config) {
		c.runs = n
		c.need(n >= 1, "Runs(%d): there must be at least 1", n)
	}}
}

// For stops a search after d of real time, or after its [Runs] if that is given
// too and comes sooner. It makes at least one run.
func For(d time.Duration) Option {
	return Option{func(c *config) {
		c.duration = d
		c.need(d > 0, "For(%v): the time must be positive", d)
	}}
}

// Seed sets the source of a search's chance. The default is 0, so a search is the
// same every time until the code changes.
func Seed(seed uint64) Option { return Option{func(c *config) { c.seed = seed }} }

// Using sets the strategy. The default is [Portfolio].
func Using(strategy Strategy) Option {
	return Option{func(c *config) {
		bad, isBad := strategy.(senseless)
		c.strategy = strategy
		c.need(strategy != nil, "Using with a nil strategy")
		c.need(!isBad, "%s", bad.problem)
	}}
}

// Workers sets how many runs are made at once; runtime.GOMAXPROCS(0) uses every core.
// The result is the same for any number. The default is 1, since with more the runs
// of a scenario must share nothing that they change.
func Workers(n int) Option {
	return Option{func(c *config) {
		c.workerCount = n
		c.need(n >= 1, "Workers(%d): there must be at least 1; runtime.GOMAXPROCS(0) uses every core", n)
	}}
}

// Shard makes this search one of count that share out its runs, with no need to
// talk. index counts from 0. Give each the same other options.
func Shard(index, count int) Option {
	return Option{func(c *config) {
		c.shard, c.shards = index, count
		c.need(0 <= index && index < count, "Shard(%d, %d): the index counts from 0, and must be below the count", index, count)
	}}
}

// MaxSteps sets how many steps a run may take before it fails with [ErrStepLimit].
// The default is 100,000. Near the limit a run goes on in the default order, so that
// a strategy cannot cause that failure by starving a task. Allow twice what a run needs.
func MaxSteps(n int) Option {
	return Option{func(c *config) {
		c.maxSteps = min(n, math.MaxInt32)
		c.need(n >= 1, "MaxSteps(%d): there must be at least 1", n)
	}}
}

// Jitter lets each timer fire up to most late, as real ones do, and never early. So
// timers with different deadlines can swap. A late timer is a deviation.
func Jitter(most time.Duration) Option {
	return Option{func(c *config) {
		c.jitter = most
		c.need(most >= 0, "Jitter(%v): timers cannot be early", most)
	}}
}

// Shrink sets how many runs may be spent on shrinking a failure; 0 is none. The
// default is 2,000. Shrinking also stops after 2,500 steps for each of those, or 30
// seconds. Only that last limit can make a seed's result vary.
func Shrink(runs int) Option {
	return Option{func(c *config) {
		c.shrinkRuns = min(runs, math.MaxInt32)
		c.need(runs >= 0, "Shrink(%d): the number of runs must not be negative", runs)
	}}
}

// StallLimit sets how long, in real time, a run may go without a step before it
// fails with [ErrStalled]. The default is 5 seconds. Such a run is not shrunk, and
// since nothing can stop a goroutine, it is left behind.
func StallLimit(d time.Duration) Option {
	return Option{func(c *config) {
		c.stallLimit = d
		c.need(d > 0, "StallLimit(%v): the time must be positive", d)
	}}
}

// Engine sets how tasks are switched, which does not affect the result. The default
// is [coro.Direct]; a scenario that locks its thread needs [coro.Handoff].
func Engine(engine coro.Engine) Option {
	return Option{func(c *config) {
		c.engine = engine
		c.need(engine == coro.Direct || engine == coro.Handoff, "Engine(%v): use coro.Direct or coro.Handoff", engine)
	}}
}
