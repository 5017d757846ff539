package primitives

import (
	"fmt"

	"github.com/baton/baton/sched"
)

// A Semaphore holds a fixed number of permits. A waiter that needs several keeps
// later ones waiting, even those for whom there are enough, so it cannot starve.
// It belongs to one loop.
type Semaphore struct {
	object     sched.Object
	size, held int
	waiters    sched.WaitList[int] // each offers the number that it needs
}

// NewSemaphore returns a semaphore with n permits, all free. It panics if n is negative.
func NewSemaphore(n int) *Semaphore {
	if n < 0 {
		panic(fmt.Sprintf("primitives: NewSemaphore(%d): the size must not be negative", n))
	}
	s := &Semaphore{size: n}
	s.waiters.OnLeave(s.serve) // The one that left may have been holding up lighter waiters.
	return s
}

// Acquire takes one permit, waiting its turn. If t is canceled or a child of t fails,
// Acquire returns that, and has taken none.
func (s *Semaphore) Acquire(t *sched.Task) error { return s.AcquireN(t, 1) }

// AcquireN takes n permits at once, waiting its turn. If t is canceled or a child of t
// fails, AcquireN returns that, and has taken none. It is an error if n is negative or
// above the semaphore's size.
func (s *Semaphore) AcquireN(t *sched.Task, n int) error {
	if err := s.checkWeight("AcquireN", n); err != nil {
		return err
	}
	if err := t.Checkpoint("Semaphore.Acquire", &s.object); err != nil || s.take(n) {
		return err
	}
	_, err := s.waiters.Wait(t, n)
	return err
}

// TryAcquire takes one permit if it can without waiting or overtaking, and
// reports whether it did.
func (s *Semaphore) TryAcquire() bool { return s.take(1) }

// TryAcquireN is [Semaphore.TryAcquire] for n permits. It panics if n is negative
// or above the semaphore's size.
func (s *Semaphore) TryAcquireN(n int) bool {
	if err := s.checkWeight("TryAcquireN", n); err != nil {
		panic(err.Error())
	}
	return s.take(n)
}

// Release gives back one permit. It panics if none is held.
func (s *Semaphore) Release() { s.ReleaseN(1) }

// ReleaseN gives back n permits. It panics if n is negative or more than are held.
func (s *Semaphore) ReleaseN(n int) {
	if n < 0 || n > s.held {
		panic(fmt.Sprintf("primitives: Semaphore.Release of %d with %d held: "+
			"release only what an Acquire that returned nil took", n, s.held))
	}
	s.held -= n
	s.serve()
}

// With calls fn holding one permit, and releases it however fn ends. If the wait is
// interrupted, With returns that and fn is not called.
func (s *Semaphore) With(t *sched.Task, fn func() error) error { return s.WithN(t, 1, fn) }

// WithN is [Semaphore.With] for n permits. If the wait is interrupted, WithN returns
// that and fn is not called.
func (s *Semaphore) WithN(t *sched.Task, n int, fn func() error) error {
	mustHaveFunc(fn != nil, "Semaphore.With")
	if err := s.AcquireN(t, n); err != nil {
		return err
	}
	defer s.ReleaseN(n)
	return fn()
}

func (s *Semaphore) take(n int) bool {
	if !s.waiters.Empty() || n > s.size-s.held {
		return false
	}
	s.held += n
	return true
}

func (s *Semaphore) serve() {
	grantAll(func() {
		for !s.waiters.Empty() && s.waiters.Peek() <= s.size-s.held {
			s.held += s.waiters.Peek()
			s.waiters.Grant(0)
		}
	})
}

func (s *Semaphore) checkWeight(call string, n int) error {
	if n < 0 || n > s.size {
		return fmt.Errorf("primitives: Semaphore.%s(%d): the weight must be from 0 to the semaphore's size, %d", call, n, s.size)
	}
	return nil
}
