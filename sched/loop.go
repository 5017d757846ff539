package sched

import (
	"sync"
	"time"

	"github.com/baton/baton/coro"
)

// A Loop runs tasks and callbacks, one at a time. It does so only while a
// goroutine drives it, with [Loop.Run], [Loop.Poll], [Loop.Advance] or
// [Loop.Shutdown]; and it must be closed.
//
// A loop belongs to the goroutine that drives it, and to its tasks and
// callbacks. Other goroutines may call only [Loop.Post], [Loop.Call], [Loop.Wake],
// [Loop.Hold], [Loop.Stats], [Loop.Now] and [Loop.IsVirtual].
type Loop struct {
	running *Task // the innermost scope of the coroutine that runs; nil on the driver
	config
	root Task

	dispatcher
	drive  drive
	timers timerHeap
	time   timeSource
	alarm  alarm
	inbox  inbox
	event  Event // the latest that observers were told of

	keepsUnhandled bool // for Run, in place of an error handler
	unhandled      []error

	counters counters
	watchdog *watchdog

	stock
	legacy   *legacy // where the stock came from
	noTies   ties
	lastRank uint64
	lastID   uint64
	awaited  int // waits for a callback or an offloaded function that have yet to end
	goexits  int // how often a hook or callback has called Goexit; see hookfailure.go
	stage    stage

	// moves is held to change a task's parent, and to read one from off the loop.
	moves sync.Mutex
}

type stage uint8

const (
	open     stage = iota
	stopping       // Shutdown has canceled everything
	closed
)

// NewLoop returns an idle loop. It starts no goroutine.
func NewLoop(opts ...LoopOption) *Loop {
	l := &Loop{noTies: ties{born: never}}
	l.configure(opts)
	l.inherit()
	l.time.init(l.clock, l.virtual)
	l.inbox.init(l.maxPosts, l.time.real)
	l.posts.init(postStep)
	l.root.init(l, nil, 0, nil)
	l.root.takeTies()
	l.root.name, l.root.born = "root", 0
	if l.onStall != nil {
		l.watchdog = newWatchdog(l)
	}
	l.reviewLeeway()
	if !l.lent {
		l.pool = coro.NewPool(l.engine, maxSpare)
	}
	return l
}

// Root returns the parent of top-level and detached tasks. It has no body, so
// nothing may suspend with it. Its children's failures go to the error handler,
// and its Own and Defer entries run when the loop shuts down.
func (l *Loop) Root() *Task { return &l.root }

// Go starts a top-level task: it is l.Root().Go.
func (l *Loop) Go(fn func(*Task) error, opts ...Option) *Job { return l.root.Go(fn, opts...) }

// Running returns the task or scope that holds the baton, or nil in a callback and
// between drives. It belongs to the loop. It is for methods that wait but cannot be
// given a task, such as those of [io.Reader]; any other function that waits should take
// one.
func (l *Loop) Running() *Task { return l.running }

// Now returns the time on the loop's clock. A mock clock that is set back does
// not take it backwards. It is safe from any goroutine.
func (l *Loop) Now() time.Time { return l.time.wall() }

// IsVirtual reports whether the loop runs in virtual time, where a service should
// take turns on the loop rather than start goroutines. It is safe from any goroutine.
func (l *Loop) IsVirtual() bool { return l.time.virtual }
