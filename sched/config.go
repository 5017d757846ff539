package sched

import (
	"time"

	"github.com/benbjohnson/clock"

	"github.com/baton/baton/coro"
)

// config is what the loop options set.
type config struct {
	observers []observer
	observed  kindSet // by any of them
	chooser   func([]Candidate) int
	jitter    func(due time.Time) time.Duration
	onError   func(error)

	onStall    func(Stall)
	stallLimit time.Duration

	engine coro.Engine
	pool   *coro.Pool
	lent   bool

	clock   clock.Clock
	virtual bool

	maxTasks, maxDepth, maxPosts int
}

func (c *config) configure(opts []LoopOption) {
	c.maxTasks, c.maxDepth, c.maxPosts = 2_000_000, 10_000, 1_000_000
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(c)
		}
	}
}

// A LoopOption configures a [Loop]. The zero LoopOption does nothing. One may be used
// again, from any goroutine, if what it was given may.
type LoopOption struct{ apply func(*config) }

// WithEngine sets how tasks are switched. The default is [coro.Handoff].
// Read about thread locks at [coro.Direct] before choosing it.
func WithEngine(engine coro.Engine) LoopOption {
	return LoopOption{func(c *config) { c.engine = engine }}
}

// WithPool lends the loop a pool of coroutines, which saves starting goroutines
// when many short loops run one after another. The pool's engine overrides
// [WithEngine]. Loops that share a pool must not be driven at the same time, and
// closing them leaves the pool for its owner to close.
func WithPool(pool *coro.Pool) LoopOption {
	mustHave(pool != nil, "WithPool", "pool")
	return LoopOption{func(c *config) { c.pool, c.lent = pool, true }}
}

// WithClock sets the clock. The default is the real one. A [clock.Mock] may be
// moved by [Loop.Advance], or by any goroutine.
func WithClock(clk clock.Clock) LoopOption {
	mustHave(clk != nil, "WithClock", "clock")
	return LoopOption{func(c *config) { c.clock = clk }}
}

// WithVirtualTime makes [Loop.Run] and [Loop.Shutdown] jump to the next deadline
// whenever nothing is ready and nothing has a [Loop.Hold]. Time starts at
// 2000-01-01 UTC and has a range of 292 years. Given a [clock.Mock] as well, the
// loop moves the mock instead, at about a millisecond of real time a jump; any
// other clock is ignored.
func WithVirtualTime() LoopOption {
	return LoopOption{func(c *config) { c.virtual = true }}
}

// WithJitter makes timers late: each sleep, limit, deadline and [Loop.AfterFunc]
// is put off by what delay returns, given when it is due, as its timer is set. A
// negative delay counts as none. Like a chooser, delay must change nothing on the
// loop, and is dropped if it panics or calls [runtime.Goexit].
func WithJitter(delay func(due time.Time) time.Duration) LoopOption {
	mustHave(delay != nil, "WithJitter", "function")
	return LoopOption{func(c *config) { c.jitter = delay }}
}

// WithErrorHandler sets the callback that gets the failures of top-level and
// detached tasks, each as a [*ChildError], and the panics of callbacks, each as
// a [*PanicError]. Without one, [Run] returns them and a [Loop] logs them with
// [log/slog].
func WithErrorHandler(handler func(error)) LoopOption {
	mustHave(handler != nil, "WithErrorHandler", "function")
	return LoopOption{func(c *config) { c.onError = handler }}
}

// WithMaxTasks limits the tasks alive at once, scopes aside. The default is 2,000,000.
// See [Task.Go] for what happens past it. It panics if n is less than 1.
func WithMaxTasks(n int) LoopOption {
	mustBePositive("WithMaxTasks", n)
	return LoopOption{func(c *config) { c.maxTasks = n }}
}

// WithMaxDepth limits how deeply tasks and scopes nest; a top-level task is at depth 1.
// The default is 10,000. It panics if n is less than 1.
func WithMaxDepth(n int) LoopOption {
	mustBePositive("WithMaxDepth", n)
	return LoopOption{func(c *config) { c.maxDepth = n }}
}

// WithMaxPosts limits the posts accepted but not yet run. The default is 1,000,000. It
// panics if n is less than 1.
func WithMaxPosts(n int) LoopOption {
	mustBePositive("WithMaxPosts", n)
	return LoopOption{func(c *config) { c.maxPosts = n }}
}
