package coro

// A Fiber is a coroutine that passes control but no values. It comes from a [Pool]. Any
// goroutine may use it, but only one at a time.
type Fiber struct {
	pool     *Pool
	job      func() *Fiber
	status   Status
	servedIn *Pool // its pool, once it has a goroutine
	waiter
	home seat // Direct: the one that its goroutine brings
}

// A waiter is where a goroutine that has given up control is to be woken.
type waiter struct {
	wake chan struct{} // Handoff
	seat *seat         // Direct
}

// Resume runs f, and any fibers that take its place, until one of them gives
// control back.
//
// If the job that is running panics, Resume panics with the same value. If it
// calls [runtime.Goexit], that job ends and Resume returns.
func (f *Fiber) Resume() {
	p := f.pool
	p.admit(f)
	if p.depth == len(p.resumers) {
		p.addResumer()
	}
	self := p.resumers[p.depth]
	p.depth++
	switch s := f.seat; {
	case s == nil:
		f.wake <- struct{}{}
		<-self.wake
	case s.take(self):
		s.next()
	default:
		s.yield(struct{}{})
	}
	p.passOn(self)
	p.depth--
	if value := p.panicked; value != nil {
		p.panicked = nil
		panic(value)
	}
}

// Suspend pauses f, which must be the caller, until it is resumed or handed to.
// If next is nil, control goes back to the resumer. Otherwise next, a suspended
// fiber of the same pool, runs in f's place. If next is f, it goes on.
func (f *Fiber) Suspend(next *Fiber) {
	p := f.pool
	switch {
	case f.status != Running:
		panic("coro: Suspend on a fiber that is not running: call it from the fiber's own job")
	case next == f:
		return
	case next != nil:
		p.admit(next)
	}
	f.status = Suspended
	// This is spelt out, here and in Resume, since each frame above a switch costs a mispredicted return.
	switch to := p.waiterFor(next); {
	case to.seat == nil:
		to.wake <- struct{}{}
		<-f.wake
	case to.seat.take(&f.waiter):
		f.seat.next()
	default:
		f.seat.yield(struct{}{})
	}
	p.passOn(&f.waiter)
}

// Status returns the fiber's state. One that is inside a Resume counts as Running.
func (f *Fiber) Status() Status { return f.status }

// admit marks f as running, ahead of the switch to it.
func (p *Pool) admit(f *Fiber) {
	if f.servedIn != p || f.status != Suspended || f.job == nil {
		p.examine(f)
	}
	f.status = Running
}

// examine panics if f cannot run, and gives it a goroutine if it has none.
func (p *Pool) examine(f *Fiber) {
	if f.pool != p {
		panic("coro: handing over to a fiber of another pool: use Resume")
	}
	if f.status != Suspended || f.job == nil && !p.closed {
		panic("coro: resuming a fiber that is running or finished: only a suspended one can be resumed")
	}
	switch {
	case f.servedIn != nil:
	case p.engine == Direct:
		f.startDirect()
	default:
		f.startHandoff()
	}
	f.servedIn = p
}

// serve runs jobs for as long as the pool keeps f, and returns its successor.
func (f *Fiber) serve() (next *Fiber) {
	for f.job != nil {
		next, f.job = f.job(), nil
		if next == f {
			panic("coro: a job returned its own fiber: return nil, or a fiber that is suspended")
		}
		if !f.pool.keep(f) {
			break
		}
		f.Suspend(next)
		next = nil
	}
	if next != nil {
		f.pool.admit(next)
	}
	f.status = Dead
	return next
}
