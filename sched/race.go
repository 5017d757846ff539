package sched

import "errors"

var errRaceLost = errors.New("another task won the race")

// Race runs each function as a task, in a scope, and returns the result of the
// first to complete, whether it succeeded or failed. The losers are canceled in
// that same step, or start canceled, and Race waits for them. A loser's value is
// dropped, but its failure is joined to the error, as a [*ChildError].
//
// If t is interrupted, the tasks are canceled, and one that finishes all the same still
// wins; if none does, Race returns the interruption. With no functions Race returns an
// error.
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
			if !w.hasArrivals() {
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
