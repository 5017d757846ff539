package primitives

import (
	"time"

	"github.com/baton/baton/sched"
)

// Default is the case that is chosen when no other is ready, wherever it is listed.
func Default(fn func() error) Case {
	mustHaveFunc(fn != nil, "Default")
	return Case{fn: fn, isDefault: true}
}

// After is the case that is ready once [Select] has waited for d.
func After(d time.Duration, fn func() error) Case {
	mustHaveFunc(fn != nil, "After")
	if d <= 0 {
		return Case{try: func(*sched.Task) (bool, error) { return true, fn() }}
	}
	return Case{fn: fn, after: d}
}

// OnGet is the case of [Queue.Get]. fn gets the item, or [ErrClosed].
func (q *Queue[T]) OnGet(fn func(T, error) error) Case {
	mustHaveFunc(fn != nil, "Queue.OnGet")
	return Case{
		object: &q.object,
		try: func(*sched.Task) (bool, error) {
			if v, done, err := q.get(); done {
				return true, fn(v, err)
			}
			return false, nil
		},
		arm: func() (sched.Arm, func() error) {
			slot := new(parcel[T])
			return q.getters.Arm(slot), func() error { return fn(slot.item, slot.err()) }
		},
	}
}

// OnPut is the case of [Queue.Put]. fn gets nil once v is in, or [ErrClosed].
func (q *Queue[T]) OnPut(v T, fn func(error) error) Case {
	mustHaveFunc(fn != nil, "Queue.OnPut")
	return Case{
		object: &q.object,
		try: func(*sched.Task) (bool, error) {
			if done, err := q.put(v); done {
				return true, fn(err)
			}
			return false, nil
		},
		arm: func() (sched.Arm, func() error) {
			slot := &parcel[T]{item: v}
			return q.putters.Arm(slot), func() error { return fn(slot.err()) }
		},
	}
}

// OnSet is the case of [Event.Wait], so [Event.Notify] can choose it too.
func (e *Event) OnSet(fn func() error) Case {
	mustHaveFunc(fn != nil, "Event.OnSet")
	return Case{
		object: &e.object,
		try:    runIf(e.IsSet, fn),
		arm:    func() (sched.Arm, func() error) { return e.waiters.Arm(new(struct{})), fn },
	}
}

// OnAcquire is the case of [Semaphore.Acquire]. fn is called holding the permit,
// which is then the caller's to release.
func (s *Semaphore) OnAcquire(fn func() error) Case { return s.OnAcquireN(1, fn) }

// OnAcquireN is [Semaphore.OnAcquire] for n permits. It panics if n is negative
// or above the semaphore's size.
func (s *Semaphore) OnAcquireN(n int, fn func() error) Case {
	mustHaveFunc(fn != nil, "Semaphore.OnAcquire")
	if err := s.checkWeight("OnAcquireN", n); err != nil {
		panic(err.Error())
	}
	return Case{
		object: &s.object,
		try:    runIf(func() bool { return s.take(n) }, fn),
		arm:    func() (sched.Arm, func() error) { return s.waiters.Arm(new(n)), fn },
	}
}

// OnResult is the case of [Future.Await].
func (f *Future[T]) OnResult(fn func(T, error) error) Case {
	mustHaveFunc(fn != nil, "Future.OnResult")
	outcome := func() error { return fn(f.value, f.err) }
	return Case{
		object: &f.object,
		try:    runIf(f.settled.Fired, outcome),
		arm:    func() (sched.Arm, func() error) { return f.settled.Arm(), outcome },
	}
}

// OnResult is the case of h.Await. If it is chosen, and h is a child of the task
// that selects, fn's argument is the one delivery of h's failure.
func OnResult[T any](h *sched.Handle[T], fn func(T, error) error) Case {
	mustHaveFunc(fn != nil, "OnResult")
	outcome := func() error { return fn(h.Result()) }
	return Case{
		object: h.Object(),
		task:   h.Task(),
		try: func(t *sched.Task) (bool, error) {
			if h.Status() != sched.Completed {
				return false, nil
			}
			// This does not suspend, but counts as awaiting h.
			if _, err := t.Park(sched.Forever, h.Arm()); err != nil {
				return true, err
			}
			return true, outcome()
		},
		arm: func() (sched.Arm, func() error) { return h.Arm(), outcome },
	}
}

func runIf(ready func() bool, fn func() error) func(*sched.Task) (bool, error) {
	return func(*sched.Task) (bool, error) {
		if !ready() {
			return false, nil
		}
		return true, fn()
	}
}
