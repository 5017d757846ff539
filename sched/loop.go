package sched

import (
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/baton/baton/internal/list"
)

// A Loop runs tasks and callbacks, one at a time. It does so only while a
// goroutine drives it, with [Loop.Run], [Loop.Poll], [Loop.Advance] or
// [Loop.Shutdown]. A Loop must be closed.
//
// A loop belongs to the goroutine that drives it, and to its tasks and
// callbacks. Other goroutines may call only [Loop.Post], [Loop.Call], [Loop.Wake],
// [Loop.Hold], [Loop.Stats], [Loop.Now] and [Loop.IsVirtual].
type Loop struct {
	config loopConfig
	hooks  hooks
	stage  loopStage

	root    Task
	tree    treeState
	running *Task // the task or scope whose code is executing; nil if there is none

	ready    list.List[*workItem] // what can run now, oldest first
	dispatch dispatchState
	drive    driveState
	inbox    inbox

	time   timeSource
	timers timerHeap
	alarm  *alarm // nil if none is set

	unhandled unhandledFailures
	counters  counters
	watchdog  *watchdog  // nil without WithWatchdog
	free      *freeLists // nil once the loop has closed
}

// A loopStage is how far a loop has come in shutting down.
type loopStage uint8

const (
	stageOpen     loopStage = iota
	stageStopping           // Shutdown has canceled the tasks.
	stageClosed
)

// NewLoop returns an idle loop. It starts no goroutine.
func NewLoop(opts ...LoopOption) *Loop {
	l := &Loop{config: defaultLoopConfig}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(l)
		}
	}
	l.acquireFreeLists()
	l.time.init(l.config.clock, l.config.virtualTime)
	l.inbox.init(l.config.maxPosts, l.time.real)
	l.dispatch.postItem.init(workPost)
	l.initRoot()
	if l.config.onStall != nil {
		l.startWatchdog()
	}
	l.updateFastPathLimit()
	return l
}

func (l *Loop) initRoot() {
	l.root.init(l, nil, 0, nil)
	l.root.identity.name = "root"
	l.root.node = l.free.getNode(&l.root)
	l.root.node.ageStart = 0
}

// Root returns the parent of top-level and detached tasks. It has no body, so
// nothing may suspend with it. Its children's failures go to the error handler,
// and its cleanups run when the loop shuts down.
func (l *Loop) Root() *Task { return &l.root }

// Go starts a top-level task. It is short for l.Root().Go.
func (l *Loop) Go(fn func(*Task) error, opts ...Option) *Job { return l.root.Go(fn, opts...) }

// Low level: Running returns the task or scope whose code is executing, or nil if there is
// none, as in a callback or in the host's own code. It is for methods that wait but cannot be
// given a task, such as those of [io.Reader]; any other function that waits should take one.
// Running belongs to the loop.
func (l *Loop) Running() *Task { return l.running }

// Now returns the time on the loop's clock. The time never goes backward, even if a mock
// clock is set back. Now is safe from any goroutine.
func (l *Loop) Now() time.Time { return l.time.wallTime() }

// IsVirtual reports whether the loop runs in virtual time, where a service should
// run its work on the loop rather than start goroutines. It is safe from any goroutine.
func (l *Loop) IsVirtual() bool { return l.time.virtual }

// unhandledFailures collects, for the function Run, what would otherwise be logged.
type unhandledFailures struct {
	returnFromRun bool
	errs          []error
}

// reportUnhandled gives the error handler a failure that has nowhere else to go. It runs on
// the driver.
func (l *Loop) reportUnhandled(err error) {
	switch {
	case l.config.onError != nil:
		panicErr := catchPanic(func() { l.config.onError(err) })
		if panicErr != nil {
			logFailure(errors.Join(err, panicErr))
		}
	case l.unhandled.returnFromRun:
		l.unhandled.errs = append(l.unhandled.errs, err)
	default:
		logFailure(err)
	}
}

func logFailure(err error) {
	attrs := []any{slog.Any("error", err)}
	// A task's error may be a nil pointer whose Unwrap panics.
	_ = catchPanic(func() {
		if p, ok := errors.AsType[*PanicError](err); ok {
			attrs = append(attrs, slog.String("stack", string(p.Stack)))
		}
	})
	slog.Error("baton: unhandled failure", attrs...)
}

// Stats are a loop's counters. They are plain data, which any goroutine may read.
type Stats struct {
	Tasks  int // alive, not counting scopes
	Timers int // set, and not yet found to be due
	Posts  int // accepted, and not yet run

	// Ready is the number of tasks that wait only for their turn to run, and Switches is how
	// many turns there have been. To keep a switch cheap, both may be up to 16 turns old
	// while the loop is busy.
	Ready    int
	Switches uint64

	// LongestRun is the longest real time for which a task or callback has held the
	// loop, including the one that holds it now. It is measured only under [WithWatchdog].
	LongestRun time.Duration
}

// Stats returns the loop's counters. It is safe from any goroutine, and does not wait
// for the loop, so it answers during a stall. Each counter is read separately.
func (l *Loop) Stats() Stats {
	stats := Stats{
		Tasks:    int(l.counters.tasks.Load()),
		Timers:   int(l.timers.size.Load()),
		Posts:    l.inbox.pendingPosts(),
		Ready:    int(l.counters.publishedReady.Load()),
		Switches: l.counters.publishedSwitches.Load(),
	}
	if l.watchdog != nil {
		stats.LongestRun = l.watchdog.longestTurn()
	}
	return stats
}

// counters are the numbers behind Stats. Those that change at every switch are plain fields,
// because an atomic write would slow the switch. The loop publishes them once per batch.
type counters struct {
	ready    int // coroutines whose resumeItem is in the ready queue
	switches uint64

	tasks             atomic.Int64 // live tasks that have a coroutine of their own
	publishedReady    atomic.Int64
	publishedSwitches atomic.Uint64
}

func (c *counters) publish() {
	c.publishedReady.Store(int64(c.ready))
	c.publishedSwitches.Store(c.switches)
}
