package coro

import "iter"

// A seat is an iter.Pull, used as a place where exactly one goroutine waits. Whoever sits
// down, by next and by yield in turn, wakes the one who was there. So a fiber hands over
// to another in one switch, not in two by way of its resumer, and seats change hands.
//
// Each fiber's goroutine brings one seat, and takes it away when it ends. That wakes
// whoever is in it by then, who passes control on to the pool's heir.
type seat struct {
	next   func() (struct{}, bool)
	yield  func(struct{}) bool
	pulled bool
}

// take makes the seat self's, and reports whether it must now call next, or else yield.
func (s *seat) take(self *waiter) (byNext bool) {
	self.seat, s.pulled = s, !s.pulled
	return s.pulled
}

func (f *Fiber) startDirect() {
	f.seat = &f.home
	f.home.next, _ = iter.Pull(f.serveDirect) // no stop is needed: serveDirect returns
}

// passOn is for a goroutine that has been woken in the heir's stead.
func (p *Pool) passOn(self *waiter) {
	if p.heir != nil {
		p.passToHeirs(self)
	}
}

//go:noinline // it is rare, and its callers' frames lie under every wait
func (p *Pool) passToHeirs(self *waiter) {
	for p.heir != nil {
		heir := p.heir
		if p.heir = nil; heir != self {
			heir.seat.sitGuarded(self)
		}
	}
}

// abort is what a dying fiber panics with. iter.Pull would repeat a Goexit in
// whoever has called next, which nothing could stop; a panic can be recovered there.
type abort struct{}

func (s *seat) sitGuarded(self *waiter) {
	defer func() { _ = recover() }() // it can only be an abort
	if s.take(self) {
		s.next()
	} else {
		s.yield(struct{}{})
	}
}

func (f *Fiber) serveDirect(yield func(struct{}) bool) {
	f.home.yield = yield
	p, returned := f.pool, false
	defer func() {
		if !returned {
			f.status, p.panicked = Dead, recover()
			p.heir = &f.waiter
			f.home.sitGuarded(&f.waiter) // whoever was there comes straight back, guarded too
			p.heir = p.waiterFor(nil)
			panic(abort{})
		}
	}()
	p.heir = p.waiterFor(f.serve())
	returned = true
}
