package coro

// Low level: Pool makes fibers, and keeps the goroutines of finished ones for reuse. A pool and its
// fibers form one thread of control: only the fiber or resumer that is running may use them.
type Pool struct {
	engine  Engine
	maxIdle int
	idle    []*Fiber // fibers that have a goroutine and no job
	closed  bool

	// A job may itself call Resume, so resumers form a stack. The first resumeDepth entries are
	// waiting in Resume, with the innermost last. The others are kept for reuse.
	resumeDepth int
	resumers    []*waiter

	// nextAfterExit is the goroutine that is meant to run after a fiber's goroutine exits. It is
	// set only on the Direct engine, and only until the next goroutine to wake has read it.
	nextAfterExit *waiter

	// panicValue carries a job's panic to the innermost resumer.
	panicValue any
}

// Low level: NewPool returns a pool that keeps at most maxIdle finished fibers.
// It panics if the engine is unknown or maxIdle is negative.
func NewPool(engine Engine, maxIdle int) *Pool {
	if engine != Handoff && engine != Direct {
		panic("coro: unknown " + engine.String() + ": use Handoff or Direct")
	}
	if maxIdle < 0 {
		panic("coro: NewPool with a negative maxIdle: use 0 to keep no fibers")
	}
	return &Pool{engine: engine, maxIdle: maxIdle}
}

// Low level: Fiber returns a suspended fiber that will run job when it is first resumed.
// The job's result is another fiber to run in its place, or nil, as for [Fiber.Suspend].
// Once the job has ended, the fiber belongs to the pool again and must not be used.
func (p *Pool) Fiber(job func() (next *Fiber)) *Fiber {
	if job == nil {
		panic("coro: Pool.Fiber with a nil function")
	}
	if p.closed {
		panic("coro: Pool.Fiber on a closed pool: close the pool after its last use")
	}
	var f *Fiber
	if last := len(p.idle) - 1; last >= 0 {
		f = p.idle[last]
		p.idle[last] = nil
		p.idle = p.idle[:last]
	} else {
		f = &Fiber{pool: p}
	}
	f.job = job
	f.status = Suspended
	return f
}

// Close ends the goroutines of idle fibers. A fiber whose job is unfinished can still be resumed,
// and its goroutine ends with the job. Close may be called again.
func (p *Pool) Close() {
	p.closed = true
	idle := p.idle
	p.idle = nil
	for _, f := range idle {
		f.Resume() // A fiber that wakes with no job exits.
	}
}

// keepIdle adds f to the idle list if the pool is open and has room, and reports whether it did.
//
// Inlining it would enlarge the frame of runJobs, which is on the stack of every job.
//
//go:noinline
func (p *Pool) keepIdle(f *Fiber) bool {
	if p.closed || len(p.idle) >= p.maxIdle {
		return false
	}
	p.idle = append(p.idle, f)
	return true
}

// addResumer adds a waiter for one more level of nested Resume calls.
func (p *Pool) addResumer() {
	w := new(waiter)
	if p.engine == Handoff {
		w.wake = newWakeChannel()
	}
	p.resumers = append(p.resumers, w)
}

// waiterFor returns the waiter of next or, if next is nil, that of the innermost resumer.
func (p *Pool) waiterFor(next *Fiber) *waiter {
	if next == nil {
		return p.resumers[p.resumeDepth-1]
	}
	return &next.waiter
}
