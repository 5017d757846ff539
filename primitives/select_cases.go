package primitives

import (
	"time"

	"github.com/baton/baton/sched"
)

// Default returns the case that is chosen when no other is ready. Its position among the cases
// does not matter.
func Default(fn func() error) Case {
	mustHaveFunc(fn != nil, "Default")
	return Case{fn: fn, isDefault: true}
}

// After returns a case that is ready once [Select] has waited for d.
func After(d time.Duration, fn func() error) Case {
	mustHaveFunc(fn != nil, "After")
	if d <= 0 {
		return Case{try: func(*sched.Task) (bool, error) { return true, fn() }}
	}
	return Case{fn: fn, after: d}
}

// OnGet returns a case that acts like [Queue.Get]. It calls fn with the item, or with [ErrClosed].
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
			slot := new(queueSlot[T])
			return q.getters.Arm(slot), func() error { return fn(slot.item, slot.err()) }
		},
	}
}

// OnPut returns a case that acts like [Queue.Put]. It calls fn with nil once v has been added, or
// with [ErrClosed].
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
			slot := &queueSlot[T]{item: v}
			return q.putters.Arm(slot), func() error { return fn(slot.err()) }
		},
	}
}

// OnSet returns a case that acts like [Event.Wait], so [Event.Notify] can choose it too.
func (e *Event) OnSet(fn func() error) Case {
	mustHaveFunc(fn != nil, "Event.OnSet")
	return Case{
		object: &e.object,
		try:    runIf(e.IsSet, fn),
		arm:    func() (sched.Arm, func() error) { return e.waiters.Arm(new(struct{})), fn },
	}
}

// OnAcquire returns a case that acts like [Semaphore.Acquire]. It calls fn with the permit held,
// and the caller must release that permit.
func (s *Semaphore) OnAcquire(fn func() error) Case { return s.OnAcquireN(1, fn) }

// OnAcquireN is like [Semaphore.OnAcquire], but for n permits. It panics if n is negative or
// greater than the semaphore's size.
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

// OnResult returns a case that acts like [Future.Await]. It calls fn with the future's result.
func (f *Future[T]) OnResult(fn func(T, error) error) Case {
	mustHaveFunc(fn != nil, "Future.OnResult")
	deliver := func() error { return fn(f.value, f.err) }
	return Case{
		object: &f.object,
		try:    runIf(f.settled.Fired, deliver),
		arm:    func() (sched.Arm, func() error) { return f.settled.Arm(), deliver },
	}
}

// OnResult returns a case that acts like h.Await. It calls fn with h's result. If the case is
// chosen and h is a failed child of the selecting task, the failure is delivered to fn alone, and
// does not interrupt that task as well.
func OnResult[T any](h *sched.Handle[T], fn func(T, error) error) Case {
	mustHaveFunc(fn != nil, "OnResult")
	deliver := func() error { return fn(h.Result()) }
	return Case{
		object: h.Object(),
		task:   h.Task(),
		try: func(t *sched.Task) (bool, error) {
			if h.Status() != sched.Completed {
				return false, nil
			}
			// Parking on a completed task does not suspend t, but it does count as awaiting
			// that task, which marks its failure as delivered.
			if _, err := t.Park(sched.Forever, h.Arm()); err != nil {
				return true, err
			}
			return true, deliver()
		},
		arm: func() (sched.Arm, func() error) { return h.Arm(), deliver },
	}
}

// runIf returns a function for Case.try that calls fn if ready reports true.
func runIf(ready func() bool, fn func() error) func(*sched.Task) (bool, error) {
	return func(*sched.Task) (bool, error) {
		if !ready() {
			return false, nil
		}
		return true, fn()
	}
}
