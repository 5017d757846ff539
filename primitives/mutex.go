package primitives

import "github.com/baton/baton/sched"

// A Mutex is a lock that a task may hold across checkpoints. It is not reentrant, and it is not
// released when its holder ends. The zero Mutex is unlocked and ready to use. A Mutex belongs to
// one loop.
type Mutex struct {
	object  sched.Object
	locked  bool
	waiters sched.WaitList[*sched.Task] // Each waiter offers itself as the next holder.
}

// Lock takes the lock, waiting behind any earlier waiters. If t is canceled or a child of t fails,
// Lock returns that error and t does not hold the lock.
func (m *Mutex) Lock(t *sched.Task) error {
	if err := t.Checkpoint("Mutex.Lock", &m.object); err != nil {
		return err
	}
	if m.TryLock() {
		m.object.SetHolder(t)
		return nil
	}
	_, err := m.waiters.Wait(t, t)
	return err
}

// TryLock takes the lock if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool {
	if m.locked {
		return false
	}
	m.locked = true
	return true
}

// Unlock passes the lock to the first waiter, or frees it if no task is waiting. Any task or
// callback may call Unlock. It panics if the lock is not held.
func (m *Mutex) Unlock() {
	if !m.locked {
		panic("primitives: Mutex.Unlock of an unlocked mutex: unlock only after Lock has returned nil")
	}
	if m.waiters.Empty() {
		m.locked = false
		m.object.SetHolder(nil)
		return
	}
	// The mutex stays locked, so that no other task can take it before the waiter resumes.
	next := m.waiters.Grant(nil)
	m.object.SetHolder(next)
}

// With calls fn with the lock held, and unlocks however fn ends. If the wait for the lock is
// interrupted, With returns that error and does not call fn.
func (m *Mutex) With(t *sched.Task, fn func() error) error {
	mustHaveFunc(fn != nil, "Mutex.With")
	if err := m.Lock(t); err != nil {
		return err
	}
	defer m.Unlock()
	return fn()
}
