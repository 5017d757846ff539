package primitives

import (
	"sync"

	"github.com/baton/baton/sched"
)

// A Future is a result that is settled once and read by any number of tasks.
// The zero Future is ready to use.
//
// Resolve and Reject are safe from any goroutine; the other methods belong to one loop.
// The future binds to the loop of its first waiter, and wakes waiters through it.
// Virtual time does not wait for another goroutine to settle a future, unless that work
// has a [sched.Loop.Hold].
type Future[T any] struct {
	object  sched.Object
	settled sched.Signal
	mu      sync.Mutex // orders settlers; readers need only see the signal
	value   T
	err     error
}

// Resolve settles the future with v, and reports whether it was the first to.
func (f *Future[T]) Resolve(v T) bool { return f.settle(v, nil) }

// Reject settles the future with err, and reports whether it was the first to.
// It panics if err is nil.
func (f *Future[T]) Reject(err error) bool {
	if err == nil {
		panic("primitives: Future.Reject with a nil error: use Resolve for a success")
	}
	var zero T
	return f.settle(zero, err)
}

func (f *Future[T]) settle(v T, err error) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.settled.Fired() {
		return false
	}
	f.value, f.err = v, err
	return f.settled.Fire()
}

// Await waits until the future is settled, and returns its result. If t is canceled or
// a child of t fails, Await returns that, and leaves the future as it is.
func (f *Future[T]) Await(t *sched.Task) (value T, err error) {
	if err := t.Checkpoint("Future.Await", &f.object); err != nil {
		return value, err
	}
	if _, err := t.Park(sched.Forever, f.settled.Arm()); err != nil {
		return value, err
	}
	return f.value, f.err
}

// OnDone has fn called with the result, on the goroutine that drives loop, after
// the future is settled. It is never called inline, nor once the loop has closed.
// stop prevents the call, and reports whether it had yet to be made. OnDone and
// stop belong to the loop.
func (f *Future[T]) OnDone(loop *sched.Loop, fn func(T, error)) (stop func() bool) {
	mustHaveFunc(fn != nil, "Future.OnDone")
	return f.settled.OnFire(loop, func() { fn(f.value, f.err) })
}

func mustHaveFunc(present bool, call string) {
	if !present {
		panic("primitives: " + call + " with a nil function")
	}
}
