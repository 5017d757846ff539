package primitives

import (
	"fmt"

	"github.com/baton/baton/sched"
)

// A Semaphore holds a fixed number of permits. A waiter that needs several permits blocks the
// waiters behind it, even those for which enough are free, so that it cannot starve. A Semaphore
// belongs to one loop.
type Semaphore struct {
	object  sched.Object
	size    int                 // the total number of permits
	held    int                 // the number of permits in use, from 0 to size
	waiters sched.WaitList[int] // Each waiter offers the number of permits that it needs.
}

// NewSemaphore returns a semaphore with n permits, all free. It panics if n is negative.
func NewSemaphore(n int) *Semaphore {
	if n < 0 {
		panic(fmt.Sprintf("primitives: NewSemaphore(%d): the size must not be negative", n))
	}
	s := &Semaphore{size: n}
	// A waiter that leaves the list may have been blocking others that need fewer permits.
	s.waiters.OnLeave(s.grantWaiters)
	return s
}

// Acquire takes one permit, waiting behind any earlier waiters. If t is canceled or a child of t
// fails, Acquire returns that error and takes no permit.
func (s *Semaphore) Acquire(t *sched.Task) error { return s.AcquireN(t, 1) }

// AcquireN takes n permits at once, waiting behind any earlier waiters. If t is canceled or a child
// of t fails, AcquireN returns that error and takes no permits. It also returns an error if n is
// negative or greater than the semaphore's size.
func (s *Semaphore) AcquireN(t *sched.Task, n int) error {
	if err := s.checkWeight("AcquireN", n); err != nil {
		return err
	}
	if err := t.Checkpoint("Semaphore.Acquire", &s.object); err != nil {
		return err
	}
	if ok := s.take(n); ok {
		return nil
	}
	_, err := s.waiters.Wait(t, n)
	return err
}

// TryAcquire takes one permit if one is free and no task is waiting, and reports whether it did.
func (s *Semaphore) TryAcquire() bool { return s.take(1) }

// TryAcquireN is like [Semaphore.TryAcquire], but for n permits. It panics if n is negative or
// greater than the semaphore's size.
func (s *Semaphore) TryAcquireN(n int) bool {
	if err := s.checkWeight("TryAcquireN", n); err != nil {
		panic(err.Error())
	}
	return s.take(n)
}

// Release returns one permit to the semaphore. It panics if none is held.
func (s *Semaphore) Release() { s.ReleaseN(1) }

// ReleaseN returns n permits to the semaphore. It panics if n is negative or greater than the
// number held.
func (s *Semaphore) ReleaseN(n int) {
	if n < 0 || n > s.held {
		panic(fmt.Sprintf("primitives: Semaphore.Release of %d with %d held: "+
			"release only what an Acquire that returned nil took", n, s.held))
	}
	s.held -= n
	s.grantWaiters()
}

// With calls fn with one permit held, and releases the permit however fn ends. If the wait for the
// permit is interrupted, With returns that error and does not call fn.
func (s *Semaphore) With(t *sched.Task, fn func() error) error { return s.WithN(t, 1, fn) }

// WithN is like [Semaphore.With], but for n permits. If the wait is interrupted, WithN returns that
// error and does not call fn.
func (s *Semaphore) WithN(t *sched.Task, n int, fn func() error) error {
	mustHaveFunc(fn != nil, "Semaphore.With")
	if err := s.AcquireN(t, n); err != nil {
		return err
	}
	defer s.ReleaseN(n)
	return fn()
}

// take takes n permits if that many are free and no task is waiting, and reports whether it did.
func (s *Semaphore) take(n int) bool {
	if !s.waiters.Empty() || n > s.size-s.held {
		return false
	}
	s.held += n
	return true
}

// grantWaiters gives permits to the waiters in order, and stops at the first waiter that needs more
// than are free.
func (s *Semaphore) grantWaiters() {
	grantAll(func() {
		for !s.waiters.Empty() && s.waiters.Peek() <= s.size-s.held {
			s.held += s.waiters.Peek()
			s.waiters.Grant(0)
		}
	})
}

// checkWeight returns an error that names the call if a request for n permits could never succeed.
func (s *Semaphore) checkWeight(call string, n int) error {
	if n < 0 || n > s.size {
		return fmt.Errorf("primitives: Semaphore.%s(%d): the weight must be from 0 to the semaphore's size, %d",
			call, n, s.size)
	}
	return nil
}
