package coro

// A Pool makes fibers, and keeps the goroutines of finished ones for reuse.
// A pool and its fibers form one thread of control: only whoever is running
// may use them.
type Pool struct {
	engine  Engine
	maxIdle int
	idle    []*Fiber
	closed  bool

	// Resumes nest. The one at depth d waits as resumers[d-1].
	depth    int
	resumers []*waiter

	heir     *waiter // Direct: who is to run after a goroutine that is ending
	panicked any     // for the resumer
}

// NewPool returns a pool that keeps at most maxIdle finished fibers.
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

// Fiber returns a suspended fiber that will run job when it is first resumed.
// The job's result is another fiber to run in its place, or nil, as for [Fiber.Suspend].
// Once the job has ended, the fiber is the pool's again and must not be used.
func (p *Pool) Fiber(job func() (next *Fiber)) *Fiber {
	if job == nil {
		panic("coro: Pool.Fiber with a nil function")
	}
	if p.closed {
		panic("coro: Pool.Fiber on a closed pool: close the pool after its last use")
	}
	var f *Fiber
	if last := len(p.idle) - 1; last >= 0 {
		f, p.idle[last] = p.idle[last], nil
		p.idle = p.idle[:last]
	} else {
		f = &Fiber{pool: p}
	}
	f.job, f.status = job, Suspended
	return f
}

// Close ends the goroutines of idle fibers. A fiber whose job is unfinished can
// still be resumed, and its goroutine ends with the job. Close may be called again.
func (p *Pool) Close() {
	p.closed = true
	idle := p.idle
	p.idle = nil
	for _, f := range idle {
		f.Resume() // with no job, it ends
	}
}

// keep reports whether the pool took f for reuse.
//
//go:noinline // or its frame would lie under every job
func (p *Pool) keep(f *Fiber) bool {
	if p.closed || len(p.idle) >= p.maxIdle {
		return false
	}
	p.idle = append(p.idle, f)
	return true
}

func (p *Pool) addResumer() {
	w := new(waiter)
	if p.engine == Handoff {
		w.wake = newWakeChannel()
	}
	p.resumers = append(p.resumers, w)
}

// waiterFor returns that of next or, given nil, of the innermost resumer.
func (p *Pool) waiterFor(next *Fiber) *waiter {
	if next == nil {
		return p.resumers[p.depth-1]
	}
	return &next.waiter
}
