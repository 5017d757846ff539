package primitives

import (
	"sync"

	"github.com/baton/baton/sched"
)

// A Future is a result that is settled once and read by any number of tasks. The zero Future is
// ready to use.
//
// Resolve and Reject may be called from any goroutine. The other methods belong to one loop: the
// future binds to the loop of its first waiter, and wakes its waiters through that loop. Virtual
// time does not wait for another goroutine to settle a future, unless that goroutine's work has a
// [sched.Loop.Hold].
type Future[T any] struct {
	object  sched.Object
	settled sched.Signal

	// mu serializes Resolve and Reject. Readers do not need it, because value and err never
	// change once settled has fired.
	mu    sync.Mutex
	value T
	err   error
}

// Resolve settles the future with the value v. If the future is already settled, Resolve changes
// nothing and returns false.
func (f *Future[T]) Resolve(v T) bool { return f.settle(v, nil) }

// Reject settles the future with the error err. If the future is already settled, Reject changes
// nothing and returns false. It panics if err is nil.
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
	f.value = v
	f.err = err
	return f.settled.Fire()
}

// Await waits until the future is settled, and returns its result. If t is canceled or a child of t
// fails, Await returns that error and leaves the future unchanged.
func (f *Future[T]) Await(t *sched.Task) (value T, err error) {
	if err := t.Checkpoint("Future.Await", &f.object); err != nil {
		return value, err
	}
	if _, err := t.Park(sched.Forever, f.settled.Arm()); err != nil {
		return value, err
	}
	return f.value, f.err
}

// OnDone arranges for fn to be called with the result once the future is settled. fn runs on the
// goroutine that drives loop. It is never called inline, and never after the loop has closed.
//
// Calling stop prevents the call of fn, and reports whether that call was still pending. OnDone and
// stop must be called on the loop.
func (f *Future[T]) OnDone(loop *sched.Loop, fn func(T, error)) (stop func() bool) {
	mustHaveFunc(fn != nil, "Future.OnDone")
	return f.settled.OnFire(loop, func() { fn(f.value, f.err) })
}
