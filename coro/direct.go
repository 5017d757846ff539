package coro

import "iter"

// This file is the Direct engine.
//
// # Why iter.Pull
//
// The runtime can switch from one goroutine straight to another, without going through its
// scheduler. That is several times faster than a channel, and iter.Pull is the only public way to
// reach it.
//
// In its usual role, a Pull joins one consumer, which calls next, to one producer, which calls
// yield. With a fiber as each producer, going from fiber A to fiber B would take two switches: from
// A to the resumer, and from the resumer to B.
//
// Inside the runtime, though, next and yield are the same operation. A Pull is a place where
// exactly one goroutine is always blocked, and either call wakes that goroutine and blocks the
// caller in its place. It does not matter which goroutine makes the call, so long as the two calls
// alternate. This engine uses each Pull in that way, as a switchPoint, and so needs one switch.
// Package iter does not promise that yield may be called from another goroutine, so check this with
// each release of Go.
//
// # Switching
//
// Each blocked goroutine records, in its waiter, the switch point where it is blocked. To run a
// goroutine, switch at that point. Here R is a resumer, and the Pulls of the fibers A and B created
// the points a and b:
//
//	call            switches at   running   blocked at a   blocked at b
//	(at first)                    R         A              B
//	A.Resume()      a             A         R              B
//	A.Suspend(B)    b             B         R              A
//	B.Suspend(nil)  a             R         B              A
//
// So goroutines move from point to point, and a fiber is seldom blocked at the point it created.
//
// # Exiting
//
// When a fiber's goroutine exits, the runtime wakes whichever goroutine is blocked at the point
// that the fiber created. That may be the wrong one: if A exited just after A.Resume() above, R
// would wake, even if B were meant to run. So the exiting fiber stores the intended goroutine in
// Pool.nextAfterExit, and every goroutine checks that field as soon as it wakes. A goroutine that
// was woken by mistake switches to the intended one; see forwardAfterExit.
//
// A job that panics or calls runtime.Goexit needs one more step; see abortDirect.

// A switchPoint is an iter.Pull that is used as a place to block. Exactly one goroutine is blocked
// there, from when the point is created until the goroutine that was created with it exits.
type switchPoint struct {
	next  func() (struct{}, bool)
	yield func(struct{}) bool

	// inNext reports whether the blocked goroutine got there by calling next. If so, the following
	// switch must call yield, since a Pull panics unless the two calls alternate.
	inNext bool
}

// occupy records that self is about to block at s. The caller must then call s.next if s.inNext is
// set, and s.yield otherwise.
func (s *switchPoint) occupy(self *waiter) {
	self.blockedAt = s
	s.inNext = !s.inNext
}

// switchRecovering wakes the goroutine that is blocked at s, and blocks self in its place. It
// recovers the abortPanic that next repeats if the fiber that created s aborts meanwhile. Ordinary
// switches do without this, because a deferred call would slow each of them.
func (s *switchPoint) switchRecovering(self *waiter) {
	defer func() { _ = recover() }() // No other panic can reach here.
	s.occupy(self)
	if s.inNext {
		s.next()
	} else {
		s.yield(struct{}{})
	}
}

// startDirect creates f's goroutine, which is blocked at f's own point until the first switch.
func (f *Fiber) startDirect() {
	f.waiter.blockedAt = &f.ownPoint
	// The Pull's stop function is not needed, because directMain ends by itself.
	f.ownPoint.next, _ = iter.Pull(f.directMain)
}

// directMain is the body of f's goroutine, and the sequence that was given to iter.Pull.
func (f *Fiber) directMain(yield func(struct{}) bool) {
	f.ownPoint.yield = yield
	p := f.pool
	returned := false
	defer func() {
		if !returned {
			f.status = Dead
			p.panicValue = recover() // This is nil after a Goexit.
			f.abortDirect(p)
		}
	}()
	next := f.runJobs()
	p.nextAfterExit = p.waiterFor(next)
	returned = true
}

// abortDirect ends f's goroutine after its job has panicked or called runtime.Goexit, and sends
// control to the innermost resumer in p, which is f's pool.
//
// A Pull repeats a Goexit in the goroutine that is blocked in its next. That may be an unrelated
// fiber, and nothing can stop a Goexit. A Pull repeats a panic in the same way, but a panic can be
// recovered. So this function makes sure that the blocked goroutine is ready to recover, and then
// panics, which the Pull repeats in place of the Goexit.
func (f *Fiber) abortDirect(p *Pool) {
	// Wake the goroutine at f's own point, and have it forward control straight back to f.
	// Forwarding leaves it blocked at the same point, but now inside switchRecovering.
	p.nextAfterExit = &f.waiter
	f.ownPoint.switchRecovering(&f.waiter)

	p.nextAfterExit = p.waiterFor(nil)
	panic(abortPanic{})
}

// An abortPanic is the value that abortDirect panics with. It never leaves this package.
type abortPanic struct{}

// forwardAfterExit must be called after every switch, by the goroutine that has just woken. If an
// exiting fiber woke self in place of another goroutine, it forwards control to the intended one.
// It returns when self is meant to run.
func (p *Pool) forwardAfterExit(self *waiter) {
	if p.nextAfterExit != nil {
		p.forwardAfterExitSlow(self)
	}
}

// forwardAfterExitSlow loops because another exit may wake self by mistake again.
//
// It is rarely called, and inlining it would enlarge a frame on the stack of every suspended fiber.
//
//go:noinline
func (p *Pool) forwardAfterExitSlow(self *waiter) {
	for p.nextAfterExit != nil {
		intended := p.nextAfterExit
		p.nextAfterExit = nil
		if intended != self {
			intended.blockedAt.switchRecovering(self)
		}
	}
}
