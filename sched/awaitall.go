package sched

import (
	"iter"
	"slices"
)

// AwaitAll waits for all the tasks, and returns their values in the order given.
// With none, it is a checkpoint that returns an empty slice.
//
// As soon as one of them ends in an error, AwaitAll returns that, as
// [Handle.Await] would. Then, or if t is interrupted, it returns no values and the
// other tasks carry on, since it did not start them.
func AwaitAll[T any](t *Task, hs ...*Handle[T]) ([]T, error) {
	const op = "AwaitAll"
	w := watchHandles(op, t, hs)
	defer w.close()
	if len(hs) == 0 {
		if err := t.Checkpoint(op); err != nil {
			return nil, err
		}
	}
	values := make([]T, len(hs))
	for taken := range hs {
		var i int
		var err error
		if taken > 0 && w.hasArrivals() {
			i = w.take() // it came with the last grant
		} else if i, err = w.next(); err != nil {
			return nil, err
		}
		if values[i], err = hs[i].Result(); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// Completions yields each of the tasks as it completes, with its error. Those
// that have already completed come first, in the order that they did. With no
// tasks it is a checkpoint that yields nothing.
//
// For the whole loop, body included, t counts as awaiting them all: their failures
// come through the iterator and interrupt nothing. Each step is a checkpoint. If
// t is canceled or another of its children fails, Completions yields a nil handle
// with that error, and stops. Stopping leaves the remaining tasks as they are,
// and their failures reach their parents as usual.
func Completions[T any](t *Task, hs ...*Handle[T]) iter.Seq2[*Handle[T], error] {
	const op = "Completions"
	hs = slices.Clone(hs)
	return func(yield func(*Handle[T], error) bool) {
		w := watchHandles(op, t, hs)
		defer w.close()
		if len(hs) == 0 {
			if err := t.Checkpoint(op); err != nil {
				yield(nil, err)
			}
		}
		for range hs {
			i, err := w.next()
			if err != nil {
				yield(nil, err)
				return
			}
			if !yield(hs[i], hs[i].task.read()) {
				return
			}
		}
	}
}
