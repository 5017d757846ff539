package coro

// Low level: Fiber is a coroutine that passes control but no values. It comes from a [Pool], and
// runs one function, its job. Any goroutine may use it, but only one at a time.
type Fiber struct {
	pool   *Pool
	job    func() *Fiber // nil once the job has returned
	status Status

	// startedIn is nil until the fiber has a goroutine, and then equals pool. It is not a bool so
	// that markRunning can check both the pool and the goroutine with one comparison.
	startedIn *Pool

	waiter   waiter
	ownPoint switchPoint // Direct only: the point that was created with the fiber's goroutine
}

// A waiter says how to wake a goroutine that has given up control, which is that of a fiber or of a
// resumer. Only the field for the pool's engine is set.
type waiter struct {
	wake      chan struct{} // Handoff only
	blockedAt *switchPoint  // Direct only
}

// Low level: Resume runs f, and any fibers that take its place, until one of them gives control
// back.
//
// If the job that is running panics, Resume panics with the same value. If the job calls
// [runtime.Goexit], it ends and Resume returns.
func (f *Fiber) Resume() {
	p := f.pool
	p.markRunning(f)
	if p.resumeDepth == len(p.resumers) {
		p.addResumer()
	}
	self := p.resumers[p.resumeDepth]
	p.resumeDepth++

	// Suspend has the same switch, and says why the two do not share a function.
	if point := f.waiter.blockedAt; point == nil {
		f.waiter.wake <- struct{}{}
		<-self.wake
	} else {
		point.occupy(self)
		if point.inNext {
			point.next()
		} else {
			point.yield(struct{}{})
		}
	}
	p.forwardAfterExit(self)

	p.resumeDepth--
	if value := p.panicValue; value != nil {
		p.panicValue = nil
		panic(value)
	}
}

// Low level: Suspend pauses f until it is resumed or another fiber hands over to it. It must be
// called from f's own job.
//
// If next is nil, control goes back to the resumer. Otherwise next, a suspended fiber of the same
// pool, runs in f's place. If next is f, Suspend returns at once.
func (f *Fiber) Suspend(next *Fiber) {
	p := f.pool
	switch {
	case f.status != Running:
		panic("coro: Suspend on a fiber that is not running: call it from the fiber's own job")
	case next == f:
		return
	case next != nil:
		p.markRunning(next)
	}
	f.status = Suspended

	// The switch is written out here and in Resume, not shared in a function. After a change of
	// stacks the processor mispredicts the return from each frame, so one more frame is costly.
	target := p.waiterFor(next)
	if point := target.blockedAt; point == nil {
		target.wake <- struct{}{}
		<-f.waiter.wake
	} else {
		point.occupy(&f.waiter)
		if point.inNext {
			point.next()
		} else {
			point.yield(struct{}{})
		}
	}
	p.forwardAfterExit(&f.waiter)
}

// Status returns the fiber's state. A fiber that is waiting in a call of Resume counts as Running.
func (f *Fiber) Status() Status { return f.status }

// markRunning prepares f for a switch to it. It is small enough to be inlined, and leaves the rare
// cases to checkAndStart.
func (p *Pool) markRunning(f *Fiber) {
	if f.startedIn != p || f.status != Suspended || f.job == nil {
		p.checkAndStart(f)
	}
	f.status = Running
}

// checkAndStart panics if f cannot run, and gives it a goroutine if it has none.
func (p *Pool) checkAndStart(f *Fiber) {
	if f.pool != p {
		panic("coro: handing over to a fiber of another pool: use Resume")
	}
	// Only Pool.Close may resume an idle fiber, which makes its goroutine exit.
	finished := f.job == nil && !p.closed
	if f.status != Suspended || finished {
		panic("coro: resuming a fiber that is running or finished: only a suspended one can be resumed")
	}
	if f.startedIn == nil {
		if p.engine == Direct {
			f.startDirect()
		} else {
			f.startHandoff()
		}
	}
	f.startedIn = p
}

// runJobs is the loop of f's goroutine on both engines. After each job, f waits in the pool's idle
// list for another. When the pool is full or closed, runJobs returns the fiber that is to run once
// the goroutine has exited, or nil for the innermost resumer.
func (f *Fiber) runJobs() (next *Fiber) {
	for f.job != nil {
		next = f.job()
		f.job = nil
		if next == f {
			panic("coro: a job returned its own fiber: return nil, or a fiber that is suspended")
		}
		kept := f.pool.keepIdle(f)
		if !kept {
			break
		}
		f.Suspend(next)
		next = nil
	}
	if next != nil {
		f.pool.markRunning(next)
	}
	f.status = Dead
	return next
}
