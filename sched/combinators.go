package sched

import (
	"errors"
	"fmt"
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
		if taken > 0 && len(w.arrived) > 0 {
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
// t is cancelled or another of its children fails, Completions yields a nil handle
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

var errRaceLost = errors.New("another task won the race")

// Race runs each function as a task, in a scope, and returns the result of the
// first to complete, whether it succeeded or failed. The losers are cancelled in
// that same step, or start cancelled, and Race waits for them. A loser's value is
// dropped, but its failure is joined to the error, as a [*ChildError].
//
// If t is interrupted, the tasks are cancelled, and one that finishes all the same
// still wins. With no functions Race returns an error.
func Race[T any](t *Task, fns ...func(*Task) (T, error)) (value T, err error) {
	const op = "Race"
	for _, fn := range fns {
		mustHave(fn != nil, op, "function")
	}
	if len(fns) == 0 {
		return value, errors.New("sched: Race with no functions: there would be no winner")
	}
	t.mustBeRunning(op)
	err = t.Scope(func(scope *Task) (err error) {
		w := newWatch(op, scope, len(fns))
		defer w.close()
		w.onArrive = func() { scope.cancelChildrenForGood(errRaceLost) }
		racers := make([]*Handle[T], len(fns))
		for i, fn := range fns {
			// As daemons, losers that are cut short do not spoil the scope's success.
			racers[i] = Spawn(scope, fn, Captured(), Daemon())
			w.add(&racers[i].task)
		}
		for range racers {
			if len(w.arrived) == 0 {
				w.wait(forChildren) // an interruption reaches the racers, and so ends this too
			}
			if first := racers[w.take()]; !first.Canceled() || scope.canceled == nil {
				value, err = first.Result()
				return err
			}
		}
		return &scope.canceled.err
	}, Name(op))
	return value, err
}

// Map calls fn on each item, at most limit at a time, and returns the results in
// the items' order. It starts at most limit tasks, however many items there are,
// and each call has a scope of its own.
//
// The first failure cancels the calls under way, and no more are made. Map waits
// for them, and returns no results and that error, joined with any other failures.
// An interruption of t does likewise. With no items it is a checkpoint that
// returns an empty slice. A limit below 1 is an error.
func Map[In, Out any](t *Task, limit int, items []In, fn func(*Task, In) (Out, error)) ([]Out, error) {
	const op = "Map"
	mustHave(fn != nil, op, "function")
	if limit < 1 {
		return nil, fmt.Errorf("sched: Map with a limit of %d: it must be at least 1", limit)
	}
	t.mustBeRunning(op)
	results, next, entry := make([]Out, len(items)), 0, entryOf(fn)
	work := func(worker *Task) error {
		for next < len(items) {
			i := next
			next++
			call := worker.newScope(entry, nil)
			err := worker.inScope("Scope", call, plainBody(func(t *Task) (err error) {
				results[i], err = fn(t, items[i])
				return err
			}))
			if err != nil {
				return worker.failParent(call, err)
			}
		}
		return nil
	}
	err := t.Scope(func(scope *Task) error {
		for started := 0; started < limit && next < len(items) && !scope.interrupted() && !scope.aborting(); started++ {
			scope.Go(work, Name("worker"))
		}
		return nil
	}, Name(op))
	if err != nil {
		return nil, err
	}
	return results, nil
}

// failParent makes the error of t's scope that of t's parent, with no ChildError
// around it, and cancels t's siblings. It returns what t itself should.
func (t *Task) failParent(scope *Task, err error) error {
	if t.canceled != nil && scope.outcome != failed {
		return err
	}
	t.parent.more().errs = append(t.parent.more().errs, err)
	t.parent.cancelChildrenForGood(&failureCause{scope})
	return nil
}
