package sched

import (
	"sync"
	"sync/atomic"
)

// A Signal is a one-time event that any goroutine can fire and tasks can park
// on. Unlike a post it is never refused. Waits count as granted from the moment
// it fires, and what was written before Fire is visible to the waiters.
//
// The zero Signal is ready to use, and must not be copied. It binds to the loop
// that first waits for it; until it fires or that loop closes, another loop
// that waits for it panics.
type Signal struct {
	fired atomic.Bool

	mu   sync.Mutex
	loop *Loop

	// These belong to the bound loop.
	waiters   list[waiter]
	callbacks list[*step]
}

// Fire fires the signal, and reports whether this call was the first. It is safe
// from any goroutine.
func (s *Signal) Fire() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fired.Swap(true) {
		return false
	}
	if s.loop != nil {
		s.loop.inbox.deliver(s)
		s.loop = nil
	}
	return true
}

// Fired reports whether the signal has fired. It is safe from any goroutine.
func (s *Signal) Fired() bool { return s.fired.Load() }

// Arm returns an arm that is granted when the signal fires.
func (s *Signal) Arm() Arm { return Arm{signal: s} }

// OnFire has fn called, on the goroutine that drives l, after the signal fires.
// It is never called inline, nor once l has closed. stop prevents the call, and
// reports whether it had yet to be made. OnFire and stop belong to l.
func (s *Signal) OnFire(l *Loop, fn func()) (stop func() bool) {
	mustHave(l != nil, "OnFire", "loop")
	mustHave(fn != nil, "OnFire", "function")
	callback := newCallback(fn)
	if s.bind(l) {
		s.callbacks.pushBack(&callback.link)
	} else {
		l.enqueue(callback)
	}
	return callback.stop
}

// bind has Fire tell l. It returns false if the signal has already fired.
func (s *Signal) bind(l *Loop) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fired.Load() {
		return false
	}
	if s.loop != nil && s.loop != l {
		if !s.loop.inbox.isClosed() {
			panic("sched: waiting for a future or signal that is bound to another loop: give each loop its own")
		}
		for callback := range s.callbacks.all {
			callback.link.unlink()
		}
	}
	s.loop = l
	return true
}

func (s *Signal) wakeAll(l *Loop) {
	l.enqueueAll(&s.callbacks)
	for !s.waiters.empty() {
		w := s.waiters.head.item
		w.strand.settle(w.arm)
	}
}
