package primitives

import (
	"fmt"
	"math"

	"github.com/baton/baton/sched"
)

// An Event is a flag that tasks can wait for. The zero Event is clear and ready to use. An Event
// belongs to one loop.
type Event struct {
	object  sched.Object
	set     bool
	waiters sched.WaitList[struct{}]
}

// Set sets the flag and wakes every waiter. Their waits succeed even if the flag is cleared before
// they resume.
func (e *Event) Set() {
	e.set = true
	e.Notify(math.MaxInt)
}

// Clear clears the flag.
func (e *Event) Clear() { e.set = false }

// IsSet reports whether the flag is set.
func (e *Event) IsSet() bool { return e.set }

// Notify wakes the first n waiters without setting the flag, and returns how many
// it woke. It panics if n is negative.
func (e *Event) Notify(n int) int {
	if n < 0 {
		panic(fmt.Sprintf("primitives: Event.Notify(%d): the count must not be negative; Set wakes all", n))
	}
	woken := 0
	grantAll(func() {
		for woken < n && !e.waiters.Empty() {
			woken++
			e.waiters.Grant(struct{}{})
		}
	})
	return woken
}

// Wait returns nil once the flag is set or [Event.Notify] wakes t. If t is canceled or a child of t
// fails, Wait returns that error and consumes no notification.
func (e *Event) Wait(t *sched.Task) error {
	if err := t.Checkpoint("Event.Wait", &e.object); err != nil {
		return err
	}
	if e.set {
		return nil
	}
	_, err := e.waiters.Wait(t, struct{}{})
	return err
}
