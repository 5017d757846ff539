package sched

import (
	"time"

	"github.com/benbjohnson/clock"

	"github.com/baton/baton/coro"
)

// An Option configures a task or a scope. The zero Option does nothing. An Option may be
// reused, from any goroutine.
type Option struct{ apply func(*Task) }

// Name names the task in errors and reports. The default is its function's name.
func Name(name string) Option {
	return Option{func(t *Task) { t.identity.name = name }}
}

// Low level: Entry makes reports describe the task by the function at the given address, as for
// [runtime.FuncForPC], in place of the task's own. It is for a task that only runs other code.
// That function gives the task its [Task.Source], and its name unless it has a [Name].
func Entry(address uintptr) Option {
	return Option{func(t *Task) { t.identity.entry = address }}
}

// Label attaches a key and value that errors and reports show. Descendants
// inherit it, and may override it.
func Label(key, value string) Option {
	return Option{func(t *Task) {
		env := t.copyEnv()
		env.labels = env.labels.with(key, value)
	}}
}

// Value attaches a value that the task and its descendants read with
// [Task.Value]. As for [context.WithValue], the key must be comparable.
func Value(key, value any) Option {
	mustBeValueKey(key)
	return Option{func(t *Task) {
		env := t.copyEnv()
		env.values = env.values.with(key, value)
	}}
}

// Collect keeps the failures of the task's children from interrupting or canceling
// anything. Those that the task does not await are joined into its result.
func Collect() Option {
	return Option{func(t *Task) { t.flags.collect = true }}
}

// Supervise sends the failures of the task's children to fn, each as a
// [*ChildError], unless the task awaits that child. The failures interrupt and cancel
// nothing, and are not part of the task's result. fn is a callback: it may start
// children, but not suspend. The task does not complete before fn has been
// called. Supervise overrides [Collect].
func Supervise(fn func(error)) Option {
	mustHave(fn != nil, "Supervise", "function")
	return Option{func(t *Task) { t.ensureExtra().childFailures.supervisorFunc = fn }}
}

// Captured keeps the task's failure for whoever reads its handle, with Await,
// Wait, Close, Result or OnDone. The failure does not interrupt the parent. If nobody has
// read it when the parent completes, it is joined into the parent's result,
// unless the parent is Root or a supervisor. Captured has no effect on a scope.
func Captured() Option {
	return Option{func(t *Task) { t.flags.captured = true }}
}

// Daemon cancels the task, even if it is shielded, once its parent's body and other
// children are done. The cause is [ErrDismissed], and the parent still waits for the task
// to end. Daemon has no effect on a scope.
func Daemon() Option {
	return Option{func(t *Task) { t.flags.daemon = true }}
}

// Shielded keeps the cancellations and interruptions of its ancestors from reaching the task
// and its descendants. Canceling the task itself, or its own [Deadline], still works.
func Shielded() Option {
	return Option{func(t *Task) { t.flags.shielded = true }}
}

// Deadline cancels the task at the given time on the loop's clock, with the
// cause [context.DeadlineExceeded]. If that time has passed, the task starts
// canceled. If it is given several deadlines, the earliest counts.
func Deadline(at time.Time) Option { return Expiry(at, nil) }

// Low level: Expiry is [Deadline] for a caller that must know whether this particular deadline
// passed, as package timeout must. If the deadline cancels the task, a result that is only
// cancellation becomes the failure err, any other error is joined with err, and a success is
// kept. If the task is a scope whose parent is canceled as well, the result matches err but
// remains a cancellation.
func Expiry(at time.Time, err error) Option {
	return Option{func(t *Task) { t.setDeadline(&deadline{at: at, expiryErr: err}) }}
}

// MaxTasks limits how many of the task's descendants may be alive at once, not counting
// scopes, so that one part of a program cannot use up the loop's tasks. A task that is
// detached still counts, and limits nest. [Task.Go] says what happens past a limit.
// MaxTasks panics if n is less than 1.
func MaxTasks(n int) Option {
	mustBePositive("MaxTasks", n)
	return Option{func(t *Task) {
		env := t.copyEnv()
		env.quota.mergeRedundant()
		env.quota = &quota{outer: env.quota, owner: t, limit: n}
	}}
}

// A LoopOption configures a [Loop]. The zero LoopOption does nothing. A LoopOption may be
// reused from any goroutine, as long as the value that it was given may.
type LoopOption struct{ apply func(*Loop) }

// A loopConfig holds the settings that never change once a loop has been made. The options
// that add hooks write to Loop.hooks instead, because a hook that fails is dropped.
type loopConfig struct {
	engine   coro.Engine
	lentPool *coro.Pool // nil unless WithPool was given

	clock       clock.Clock
	virtualTime bool

	onError    func(error)
	onStall    func(Stall)
	stallLimit time.Duration

	maxTasks int
	maxDepth int
	maxPosts int
}

var defaultLoopConfig = loopConfig{maxTasks: 2_000_000, maxDepth: 10_000, maxPosts: 1_000_000}

// WithEngine sets how tasks are switched. The default is [coro.Handoff].
// Read about thread locks at [coro.Direct] before choosing that engine.
func WithEngine(engine coro.Engine) LoopOption {
	return LoopOption{func(l *Loop) { l.config.engine = engine }}
}

// Low level: WithPool lends the loop a pool of coroutines, which saves starting goroutines
// when many short loops run one after another. The pool's engine overrides
// [WithEngine]. Loops that share a pool must not be driven at the same time. Closing a loop
// does not close the pool; its owner must.
func WithPool(pool *coro.Pool) LoopOption {
	mustHave(pool != nil, "WithPool", "pool")
	return LoopOption{func(l *Loop) { l.config.lentPool = pool }}
}

// WithClock sets the clock. The default is the real one. A [clock.Mock] may be
// moved by [Loop.Advance], or by any goroutine.
func WithClock(clk clock.Clock) LoopOption {
	mustHave(clk != nil, "WithClock", "clock")
	return LoopOption{func(l *Loop) { l.config.clock = clk }}
}

// WithVirtualTime makes [Loop.Run] and [Loop.Shutdown] jump to the next timer
// whenever nothing is ready and nothing has a [Loop.Hold]. Time starts at
// 2000-01-01 UTC and has a range of 292 years. If the loop is also given a [clock.Mock], it
// moves the mock instead, which takes about a millisecond of real time for each jump. Any
// other clock is ignored.
func WithVirtualTime() LoopOption {
	return LoopOption{func(l *Loop) { l.config.virtualTime = true }}
}

// WithErrorHandler sets the callback that gets the failures of top-level and
// detached tasks, each as a [*ChildError], and the panics of callbacks, each as
// a [*PanicError]. Without a handler, [Run] returns them and a [Loop] logs them with
// [log/slog].
func WithErrorHandler(handler func(error)) LoopOption {
	mustHave(handler != nil, "WithErrorHandler", "function")
	return LoopOption{func(l *Loop) { l.config.onError = handler }}
}

// WithMaxTasks limits the tasks alive at once, not counting scopes. The default is 2,000,000.
// [Task.Go] says what happens past the limit. WithMaxTasks panics if n is less than 1.
func WithMaxTasks(n int) LoopOption {
	mustBePositive("WithMaxTasks", n)
	return LoopOption{func(l *Loop) { l.config.maxTasks = n }}
}

// WithMaxDepth limits how deeply tasks and scopes nest. A top-level task is at depth 1.
// The default is 10,000. WithMaxDepth panics if n is less than 1.
func WithMaxDepth(n int) LoopOption {
	mustBePositive("WithMaxDepth", n)
	return LoopOption{func(l *Loop) { l.config.maxDepth = n }}
}

// WithMaxPosts limits the posts that have been accepted but have not yet run. The default is
// 1,000,000. WithMaxPosts panics if n is less than 1.
func WithMaxPosts(n int) LoopOption {
	mustBePositive("WithMaxPosts", n)
	return LoopOption{func(l *Loop) { l.config.maxPosts = n }}
}
