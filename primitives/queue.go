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
	// ErrClosed is the error of a put on a closed queue, and of a get on one that
	// is closed and drained; likewise for a channel. It is not [sched.ErrClosed],
	// which is about loops.
	ErrClosed = errors.New("primitives: closed")
	// ErrEmpty means that [Queue.TryGet] would have had to wait.
	ErrEmpty = errors.New("primitives: the queue is empty")
	// ErrFull means that [Queue.TryPut] would have had to wait.
	ErrFull = errors.New("primitives: the queue is full")
)

// A Queue passes values between tasks, first in, first out. It belongs to one loop.
type Queue[T any] struct {
	object   sched.Object
	items    ring.Buffer[T]
	capacity int
	closed   bool

	// Getters wait only while items is empty, and putters only while it is full.
	getters, putters sched.WaitList[parcel[T]]
}

// A parcel is what passes through a waiter's slot: an item, or news of the close.
type parcel[T any] struct {
	item   T
	closed bool
}

func (p parcel[T]) err() error {
	if p.closed {
		return ErrClosed
	}
	return nil
}

// NewQueue returns a queue that holds up to capacity items. With 0 it is a
// rendezvous, where each put waits for a get. It panics if capacity is negative.
func NewQueue[T any](capacity int) *Queue[T] {
	if capacity < 0 {
		panic(fmt.Sprintf("primitives: NewQueue(%d): the capacity must not be negative; use Unbounded for no limit", capacity))
	}
	return &Queue[T]{capacity: capacity}
}

// Put adds v, waiting for room. If t is canceled or a child of t fails, Put returns
// that, and if the queue is closed, [ErrClosed]. Either way v was not added.
func (q *Queue[T]) Put(t *sched.Task, v T) error {
	if err := t.Checkpoint("Queue.Put", &q.object); err != nil {
		return err
	}
	if done, err := q.put(v); done {
		return err
	}
	reply, err := q.putters.Wait(t, parcel[T]{item: v})
	if err != nil {
		return err
	}
	return reply.err()
}

// Get removes the oldest item, waiting for one. If t is canceled or a child of t fails,
// Get returns that, and has removed none. Once the queue is closed and drained it
// returns [ErrClosed].
func (q *Queue[T]) Get(t *sched.Task) (v T, err error) {
	if err := t.Checkpoint("Queue.Get", &q.object); err != nil {
		return v, err
	}
	if v, done, err := q.get(); done {
		return v, err
	}
	reply, err := q.getters.Wait(t, parcel[T]{})
	if err != nil {
		return v, err
	}
	return reply.item, reply.err()
}

// TryPut is [Queue.Put] that returns [ErrFull] rather than wait.
func (q *Queue[T]) TryPut(v T) error {
	if done, err := q.put(v); done {
		return err
	}
	return ErrFull
}

// TryGet is [Queue.Get] that returns [ErrEmpty] rather than wait.
func (q *Queue[T]) TryGet() (T, error) {
	v, done, err := q.get()
	if !done {
		return v, ErrEmpty
	}
	return v, err
}

// All gets items until the queue is closed and drained. If a wait is interrupted,
// it yields that error once and stops.
func (q *Queue[T]) All(t *sched.Task) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for {
			v, err := q.Get(t)
			//nolint:errorlint // errors.Is would also match a child that failed with ErrClosed
			if err == ErrClosed || !yield(v, err) || err != nil {
				return
			}
		}
	}
}

// Len returns the number of items held, not counting those of waiting putters.
func (q *Queue[T]) Len() int { return q.items.Len() }

// Grow raises the capacity by n, and takes in the items of waiting putters that now
// fit. It panics if n is negative.
func (q *Queue[T]) Grow(n int) {
	if n < 0 {
		panic(fmt.Sprintf("primitives: Queue.Grow(%d): a queue cannot shrink", n))
	}
	q.capacity += min(n, Unbounded-q.capacity)
	grantAll(func() {
		for q.items.Len() < q.capacity && !q.putters.Empty() {
			q.admitPutter()
		}
	})
}

// Close ends the stream. Putters, waiting ones too, get [ErrClosed]; getters drain
// what is left, then get it. Close may be called again, and always returns nil.
func (q *Queue[T]) Close() error {
	q.closed = true
	grantAll(func() {
		for !q.getters.Empty() {
			q.getters.Grant(parcel[T]{closed: true})
		}
		for !q.putters.Empty() {
			q.putters.Grant(parcel[T]{closed: true})
		}
	})
	return nil
}

// admitPutter takes the first putter's item before it grants that putter, in case an observer exits.
func (q *Queue[T]) admitPutter() {
	q.items.Push(q.putters.Peek().item)
	q.putters.Grant(parcel[T]{})
}

func (q *Queue[T]) put(v T) (done bool, err error) {
	switch {
	case q.closed:
		return true, ErrClosed
	case !q.getters.Empty():
		q.getters.Grant(parcel[T]{item: v})
	case q.items.Len() < q.capacity:
		q.items.Push(v)
	default:
		return false, nil
	}
	return true, nil
}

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
		return q.putters.Grant(parcel[T]{}).item, true, nil
	case q.closed:
		return v, true, ErrClosed
	}
	return v, false, nil
}
