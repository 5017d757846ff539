package sched

import (
	"fmt"

	"github.com/baton/baton/internal/opname"
)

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
			err := worker.inScope(opname.Scope, call, plainBody(func(t *Task) (err error) {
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
	t.strand.shareReadFailures(t.parent.strand)
	t.parent.cancelChildrenForGood(&failureCause{scope})
	return nil
}
