package sched

// maxSlots bounds the types of value for which a strand keeps a slot.
const maxSlots = 8

// A WaitList is a line of parked tasks, served in order of arrival. Each waiter
// has a slot of type T, through which it and its granter swap values, so an item
// or a permit moves in the very step that settles the wait. A task that is
// interrupted, times out or is granted another arm leaves the line at once.
//
// The zero WaitList is empty and ready to use. It belongs to its waiters' loop,
// and must not be copied.
type WaitList[T any] struct {
	_    noCopy
	line waitLine
}

// A waitLine is the part of a WaitList that does not depend on its type.
type waitLine struct {
	waiters list[waiter]
	onLeave *func() // a pointer, so that WaitList and Arm are comparable
}

// Wait is [Task.Park] on this list alone, without allocating. The slot starts as offer,
// and Wait returns what [WaitList.Grant] put there. If t is interrupted, Wait returns
// that, and nothing was granted.
func (w *WaitList[T]) Wait(t *Task, offer T) (value T, err error) {
	t.mustBeRunning("WaitList.Wait")
	s := t.strand
	slot := slotFor[T](s)
	if *slot = offer; t.mustWaitIn(&w.line, slot) {
		s.fiber.Suspend(s.leave())
		s.resumed()
	}
	if err = t.waitError(); err == nil {
		value = *slot
	}
	var zero T
	*slot = zero
	return value, err
}

// Arm returns an arm that waits on this list, with the given slot.
func (w *WaitList[T]) Arm(slot *T) Arm {
	mustHave(slot != nil, "WaitList.Arm", "slot")
	return Arm{list: &w.line.waiters, slot: slot, onLeave: w.line.onLeave}
}

// Empty reports whether no task is waiting.
func (w *WaitList[T]) Empty() bool {
	return w.line.waiters.head == nil || !stillWaiting(&w.line.waiters)
}

// stillWaiting reports whether a list has a waiter, once those that a fired signal
// has granted have left.
func stillWaiting(waiters *list[waiter]) bool {
	waiters.head.item.strand.loop.checkInbox()
	return !waiters.empty()
}

// Peek returns what the first waiter offers. It panics if the list is empty.
func (w *WaitList[T]) Peek() T { return *w.firstSlot("Peek") }

// Grant settles the first waiter's wait: it gives the waiter value, and returns
// what the waiter offered. The waiter is queued, not run. Grant panics if the
// list is empty.
func (w *WaitList[T]) Grant(value T) (offer T) {
	slot, first := w.firstSlot("Grant"), &w.line.waiters.head.item
	offer, *slot = *slot, value
	first.strand.settle(first.arm)
	return offer
}

func (w *WaitList[T]) firstSlot(call string) *T {
	if w.line.waiters.empty() {
		panic("sched: WaitList." + call + " with no waiter: check Empty first")
	}
	return w.line.waiters.head.item.slot.(*T)
}

// slotFor returns the strand's slot for values of type T. One on the waiter's
// stack would escape to the heap at every wait.
func slotFor[T any](s *strand) *T {
	for _, kept := range s.slots {
		if slot, ok := kept.(*T); ok {
			return slot
		}
	}
	slot := new(T)
	s.keepSlot(slot)
	return slot
}

//go:noinline // see runStrand
func (s *strand) keepSlot(slot any) {
	if len(s.slots) == maxSlots {
		s.slots = append(s.slots[:0], s.slots[1:]...)
	}
	s.slots = append(s.slots, slot)
}
