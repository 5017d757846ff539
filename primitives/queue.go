package primitives

import (
	"errors"
	"fmt"
	"iter"
	"math"

	"github.com/baton/baton/internal/ring"
	"github.com/baton/baton/sched"
)

// Unbounded is the capacity of a queue that is never full.
const Unbounded = math.MaxInt

var (
	// ErrClosed is returned by a put on a closed queue, and by a get on a queue that is closed and
	// drained. [Send] and [Receive] return it likewise for a channel. It is distinct from
	// [sched.ErrClosed], which reports a closed loop.
	ErrClosed = errors.New("primitives: closed")
	// ErrEmpty means that [Queue.TryGet] would have had to wait.
	ErrEmpty = errors.New("primitives: the queue is empty")
	// ErrFull means that [Queue.TryPut] would have had to wait.
	ErrFull = errors.New("primitives: the queue is full")
)

// A Queue passes values between tasks, first in, first out. A Queue belongs to one loop.
type Queue[T any] struct {
	object   sched.Object
	items    ring.Buffer[T]
	capacity int
	closed   bool

	getters sched.WaitList[queueSlot[T]] // Getters wait only while items is empty.
	putters sched.WaitList[queueSlot[T]] // Putters wait only while items is full.
}

// A queueSlot is what the queue and a waiting task exchange when the wait is granted: either an
// item, or notice that the queue has been closed.
type queueSlot[T any] struct {
	item   T
	closed bool
}

func (s queueSlot[T]) err() error {
	if s.closed {
		return ErrClosed
	}
	return nil
}

// NewQueue returns a queue that holds up to capacity items. With a capacity of 0 the queue is a
// rendezvous, in which each put waits for a get. NewQueue panics if capacity is negative.
func NewQueue[T any](capacity int) *Queue[T] {
	if capacity < 0 {
		panic(fmt.Sprintf("primitives: NewQueue(%d): the capacity must not be negative; "+
			"use Unbounded for no limit", capacity))
	}
	return &Queue[T]{capacity: capacity}
}

// Put adds v to the queue, waiting for room if necessary. If t is canceled or a child of t fails,
// Put returns that error. If the queue is closed, it returns [ErrClosed]. In both cases v was not
// added.
func (q *Queue[T]) Put(t *sched.Task, v T) error {
	if err := t.Checkpoint("Queue.Put", &q.object); err != nil {
		return err
	}
	if done, err := q.put(v); done {
		return err
	}
	reply, err := q.putters.Wait(t, queueSlot[T]{item: v})
	if err != nil {
		return err
	}
	return reply.err()
}

// Get removes and returns the oldest item, waiting for one if necessary. If t is canceled or a
// child of t fails, Get returns that error and removes nothing. Once the queue is closed and
// drained, Get returns [ErrClosed].
func (q *Queue[T]) Get(t *sched.Task) (v T, err error) {
	if err := t.Checkpoint("Queue.Get", &q.object); err != nil {
		return v, err
	}
	if v, done, err := q.get(); done {
		return v, err
	}
	reply, err := q.getters.Wait(t, queueSlot[T]{})
	if err != nil {
		return v, err
	}
	return reply.item, reply.err()
}

// TryPut is like [Queue.Put], but returns [ErrFull] instead of waiting.
func (q *Queue[T]) TryPut(v T) error {
	if done, err := q.put(v); done {
		return err
	}
	return ErrFull
}

// TryGet is like [Queue.Get], but returns [ErrEmpty] instead of waiting.
func (q *Queue[T]) TryGet() (T, error) {
	v, done, err := q.get()
	if !done {
		return v, ErrEmpty
	}
	return v, err
}

// All returns an iterator that gets items until the queue is closed and drained. If a wait is
// interrupted, the iterator yields that error once and stops.
func (q *Queue[T]) All(t *sched.Task) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for {
			v, err := q.Get(t)
			//nolint:errorlint // errors.Is would also match a child that failed with ErrClosed.
			if err == ErrClosed {
				return
			}
			more := yield(v, err)
			if !more || err != nil {
				return
			}
		}
	}
}

// Len returns the number of items in the queue, not counting those of tasks that are waiting to
// put.
func (q *Queue[T]) Len() int { return q.items.Len() }

// Grow raises the capacity by n, and adds the items of waiting putters that now fit. It panics if n
// is negative.
func (q *Queue[T]) Grow(n int) {
	if n < 0 {
		panic(fmt.Sprintf("primitives: Queue.Grow(%d): a queue cannot shrink", n))
	}
	q.capacity += min(n, Unbounded-q.capacity) // The sum must not overflow.
	grantAll(func() {
		for q.items.Len() < q.capacity && !q.putters.Empty() {
			q.admitPutter()
		}
	})
}

// Close closes the queue. Every put then returns [ErrClosed], including those that are waiting.
// Gets drain the remaining items and then return ErrClosed too. Close may be called more than once,
// and always returns nil.
func (q *Queue[T]) Close() error {
	q.closed = true
	grantAll(func() {
		for !q.getters.Empty() {
			q.getters.Grant(queueSlot[T]{closed: true})
		}
		for !q.putters.Empty() {
			q.putters.Grant(queueSlot[T]{closed: true})
		}
	})
	return nil
}

// admitPutter moves the first waiting putter's item into the queue and wakes that putter. It moves
// the item first, so that the item is not lost if an observer calls runtime.Goexit during the
// grant.
func (q *Queue[T]) admitPutter() {
	q.items.Push(q.putters.Peek().item)
	q.putters.Grant(queueSlot[T]{})
}

// put is the part of Put that does not wait. If done is false, the queue is full and nothing has
// changed.
func (q *Queue[T]) put(v T) (done bool, err error) {
	switch {
	case q.closed:
		return true, ErrClosed
	case !q.getters.Empty():
		q.getters.Grant(queueSlot[T]{item: v})
	case q.items.Len() < q.capacity:
		q.items.Push(v)
	default:
		return false, nil
	}
	return true, nil
}

// get is the part of Get that does not wait. If done is false, the queue is empty and nothing has
// changed.
func (q *Queue[T]) get() (v T, done bool, err error) {
	switch {
	case q.items.Len() > 0:
		v = q.items.Pop()
		if !q.putters.Empty() {
			q.admitPutter()
		} else if q.capacity == Unbounded {
			q.items.Trim()
		}
		return v, true, nil
	case !q.putters.Empty():
		// The queue is a rendezvous, so the item comes straight from the putter.
		return q.putters.Grant(queueSlot[T]{}).item, true, nil
	case q.closed:
		return v, true, ErrClosed
	}
	return v, false, nil
}
