package primitives

import "github.com/baton/baton/sched"

// A Mutex is a lock that a task may hold across checkpoints. It is not reentrant,
// and is not released when its holder ends. The zero Mutex is unlocked and ready
// to use. It belongs to one loop.
type Mutex struct {
	object  sched.Object
	locked  bool
	waiters sched.WaitList[*sched.Task]
}

// Lock takes the lock, waiting its turn. If t is canceled or a child of t fails, Lock
// returns that, and t does not hold the lock.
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

// Unlock passes the lock to the first waiter, or frees it. Any task or callback
// may unlock. It panics if the lock is not held.
func (m *Mutex) Unlock() {
	if !m.locked {
		panic("primitives: Mutex.Unlock of an unlocked mutex: unlock only after Lock has returned nil")
	}
	if m.waiters.Empty() {
		m.locked = false
		m.object.SetHolder(nil)
	} else {
		m.object.SetHolder(m.waiters.Grant(nil))
	}
}

// With calls fn holding the lock, and unlocks however fn ends. If the wait is
// interrupted, With returns that and fn is not called.
func (m *Mutex) With(t *sched.Task, fn func() error) error {
	mustHaveFunc(fn != nil, "Mutex.With")
	if err := m.Lock(t); err != nil {
		return err
	}
	defer m.Unlock()
	return fn()
}
