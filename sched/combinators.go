package sched

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/baton/baton/internal/list"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/stacks"
)

// AwaitAll waits for all the tasks, and returns their values in the order given.
// With no tasks, it is a checkpoint that returns an empty slice.
//
// As soon as one of the tasks ends in an error, AwaitAll returns that error, as
// [Handle.Await] would. In that case, or if t is interrupted, it returns no values. The
// other tasks carry on, since AwaitAll did not start them.
func AwaitAll[T any](t *Task, hs ...*Handle[T]) ([]T, error) {
	const op = "AwaitAll"
	set := awaitSetOf(op, t, hs)
	defer set.close()
	if len(hs) == 0 {
		if err := t.Checkpoint(op); err != nil {
			return nil, err
		}
	}
	values := make([]T, len(hs))
	for taken := range hs {
		var i int
		var err error
		if taken > 0 && set.canTake() {
			i = set.take() // Only a wait needs another checkpoint.
		} else {
			i, err = set.next()
		}
		if err != nil {
			return nil, err
		}
		values[i], err = hs[i].Result()
		if err != nil {
			return nil, err
		}
	}
	return values, nil
}

// Completions yields each of the tasks as it completes, with its error. Those
// that have already completed come first, in the order that they did. With no
// tasks it is a checkpoint that yields nothing.
//
// For the whole loop, including its body, t counts as awaiting all the tasks: their failures
// come through the iterator and interrupt nothing. Each iteration is a checkpoint. If
// t is canceled or another of its children fails, Completions yields a nil handle
// with that error, and stops. Stopping does not cancel the remaining tasks,
// and their failures reach their parents as usual.
func Completions[T any](t *Task, hs ...*Handle[T]) iter.Seq2[*Handle[T], error] {
	const op = "Completions"
	hs = slices.Clone(hs)
	return func(yield func(*Handle[T], error) bool) {
		set := awaitSetOf(op, t, hs)
		defer set.close()
		if len(hs) == 0 {
			if err := t.Checkpoint(op); err != nil {
				yield(nil, err)
			}
		}
		for range hs {
			i, err := set.next()
			if err != nil {
				yield(nil, err)
				return
			}
			err = hs[i].task.consumeResult()
			if !yield(hs[i], err) {
				return
			}
		}
	}
}

var errRaceLost = errors.New("another task won the race")

// Race runs each function as a task, in a scope, and returns the result of the
// first to complete, whether it succeeded or failed. The losers are canceled in
// that same step, or start canceled, and Race waits for them. A loser's value is
// dropped, but its failure is joined to the error, as a [*ChildError].
//
// If t is interrupted, the tasks are canceled. One that finishes anyway still
// wins, and if none does, Race returns the interruption. With no functions Race returns an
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
		set := newAwaitSet(op, scope, len(fns))
		defer set.close()
		set.onComplete = func() { scope.cancelChildrenPermanently(errRaceLost) }
		racers := make([]*Handle[T], len(fns))
		for i, fn := range fns {
			// The racers are daemons so that canceling the losers does not make the scope's own
			// result a cancellation.
			racers[i] = Spawn(scope, fn, Captured(), Daemon())
			set.add(&racers[i].task)
		}
		for range racers {
			if !set.canTake() {
				// An interruption cancels the racers, and so ends this wait too.
				set.wait(waitForChild)
			}
			racer := racers[set.take()]
			interrupted := racer.Canceled() && scope.canceled != nil
			if !interrupted {
				value, err = racer.Result()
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
// The first failure cancels the calls that are under way, and no more are made. Map waits
// for those calls, and returns no results and that error, joined with any other failures.
// An interruption of t has the same effect. With no items Map is a checkpoint that
// returns an empty slice. A limit below 1 is an error.
func Map[In, Out any](t *Task, limit int, items []In, fn func(*Task, In) (Out, error)) ([]Out, error) {
	const op = "Map"
	mustHave(fn != nil, op, "function")
	if limit < 1 {
		return nil, fmt.Errorf("sched: Map with a limit of %d: it must be at least 1", limit)
	}
	t.mustBeRunning(op)
	results := make([]Out, len(items))
	entry := stacks.EntryOf(fn)
	next := 0 // the index of the first item that no worker has taken
	work := func(worker *Task) error {
		for next < len(items) {
			i := next
			next++
			call := worker.newScope(entry, nil)
			err := worker.enterScope(opname.Scope, call, funcBody(func(t *Task) (err error) {
				results[i], err = fn(t, items[i])
				return err
			}))
			if err != nil {
				return stopMapWorker(worker, call, err)
			}
		}
		return nil
	}
	err := t.Scope(func(scope *Task) error {
		for range limit {
			callFailed := scope.cancelsNewChildren() // See stopMapWorker.
			if next == len(items) || callFailed || scope.isInterrupted() {
				break
			}
			scope.Go(work, Name("worker"))
		}
		return nil
	}, Name(op))
	if err != nil {
		return nil, err
	}
	return results, nil
}

// stopMapWorker handles err, which one call of Map's function ended in, and returns the worker's
// own result. A failure goes directly into the result of Map's scope, so that the caller does not
// find a worker's ChildError around it, and the other workers are canceled.
func stopMapWorker(worker, call *Task, err error) error {
	if worker.canceled != nil && !call.hasFailed() {
		return err
	}
	scope := worker.parent
	scope.addErrorToJoin(err)
	worker.coroutine.copyReadFailuresTo(scope.coroutine)
	scope.cancelChildrenPermanently(&taskFailedError{call})
	return nil
}

// An awaitSet lets one task, its owner, await many tasks at a constant cost for each. Parking on
// all of them, once for each completion, would take quadratic time. The tasks are identified by
// their index, in the order added.
//
// While the set is open, the failures of the owner's own children in it are reserved: they
// interrupt nothing, and take delivers them. Closing the set routes those that were not taken.
type awaitSet struct {
	op      string
	owner   *Task
	objects []*Object           // each task's own Object
	waiters []list.Node[waiter] // the set's entry in each task's waiters

	// These two hold the tasks that have completed and have not been taken. The method take
	// returns those in urgent first.
	completed []int // in the order of completion
	urgent    []int // failures that promoteFailures has moved out of completed

	knownNotOwed int // No task in completed[:knownNotOwed] owes the owner a failure.

	parkedOwner list.List[waiter] // has the owner while it is parked in wait
	onComplete  func()            // if not nil, called whenever a task completes
}

// newAwaitSet returns an empty set, to which up to size tasks may be added.
func newAwaitSet(op string, owner *Task, size int) *awaitSet {
	return &awaitSet{
		op:      op,
		owner:   owner,
		objects: make([]*Object, 0, size),
		waiters: make([]list.Node[waiter], size),
	}
}

// awaitSetOf checks the arguments of AwaitAll or Completions, and returns the set of those tasks.
func awaitSetOf[T any](op string, owner *Task, handles []*Handle[T]) *awaitSet {
	owner.mustBeRunning(op)
	for _, h := range handles {
		mustHave(h != nil, op, "handle")
		owner.mustShareLoop(op, &h.task)
	}
	set := newAwaitSet(op, owner, len(handles))
	for _, h := range handles {
		set.add(&h.task)
	}
	slices.SortStableFunc(set.completed, func(a, b int) int { return compareCompletion(set.task(a), set.task(b)) })
	return set
}

func (s *awaitSet) task(i int) *Task { return s.objects[i].task }

func (s *awaitSet) add(t *Task) {
	i := len(s.objects)
	s.objects = append(s.objects, &t.object)
	if t.isCompleted() {
		s.taskCompleted(i)
		return
	}
	s.waiters[i].Value = waiter{set: s, index: i}
	t.node.waiters.PushBack(&s.waiters[i])
}

// taskCompleted records that task i has completed, and wakes the owner if it is parked.
func (s *awaitSet) taskCompleted(i int) {
	s.waiters[i].Remove()
	s.completed = append(s.completed, i)
	t := s.task(i)
	if !s.parkedOwner.Empty() {
		s.wakeOwnerFor(t)
	} else if t.canReserveFailureFor(s.owner.coroutine) {
		t.reserveFailure()
	}
	if s.onComplete != nil {
		s.onComplete()
	}
}

func (s *awaitSet) wakeOwnerFor(t *Task) {
	co := s.owner.coroutine
	doThenAlways(func() { t.deliverToWaiter(co) }, func() { co.wake(waitGranted) })
}

// next is a checkpoint that waits for a task to complete, and takes it. If the owner is
// interrupted, next returns that error, unless it has the failure of an awaited child to take.
func (s *awaitSet) next() (int, error) {
	owner := s.owner
	owner.mustBeRunning(s.op)
	owner.checkpointWithoutDelivery(s.op)
	interrupted := owner.isInterrupted()
	if !interrupted && !s.canTake() {
		interrupted = s.wait(waitInterruptible) == waitInterrupted
	}
	if !interrupted {
		return s.take(), nil
	}
	if s.canTake() && !s.owesFailure(s.first()) {
		s.promoteFailures()
	}
	if s.canTake() && s.owesFailure(s.first()) {
		return s.take(), nil
	}
	return 0, owner.takeInterruption()
}

// canTake reports whether there is a task to take.
func (s *awaitSet) canTake() bool { return len(s.urgent)+len(s.completed) > 0 }

// first returns the task that take would.
func (s *awaitSet) first() int {
	if len(s.urgent) > 0 {
		return s.urgent[0]
	}
	return s.completed[0]
}

// owesFailure reports whether task i is a child of the owner with an undelivered failure.
func (s *awaitSet) owesFailure(i int) bool { return s.task(i).owesFailureTo(s.owner.coroutine) }

// promoteFailures moves the failed children from completed to urgent, because the failure of an
// awaited child takes priority over an interruption. It looks at each task only once, since it
// may be called again for every task that completes later.
func (s *awaitSet) promoteFailures() {
	if len(s.urgent) > 0 {
		// The owner has awaited the first of these directly, and maybe others, so start over.
		s.completed = append(s.urgent, s.completed...)
		s.urgent = nil
		s.knownNotOwed = 0
	}
	others := s.completed[:s.knownNotOwed] // This filters completed in place.
	for _, i := range s.completed[s.knownNotOwed:] {
		if s.owesFailure(i) {
			s.urgent = append(s.urgent, i)
		} else {
			others = append(others, i)
		}
	}
	s.completed = others
	s.knownNotOwed = len(others)
}

// wait parks the owner until a task completes, or the wait is interrupted.
func (s *awaitSet) wait(kind waitKind) waitResult {
	co := s.owner.coroutine
	// This is beginOp without the copy of the objects, which would make waiting quadratic.
	co.op.name = s.op
	co.op.objects = s.objects
	co.addWaiters([]Arm{{list: &s.parkedOwner}})
	co.beginWait(Forever, kind)
	co.suspend()
	co.beginOp(s.op, nil)
	return co.wait.result
}

// take removes the first completed task from the set. The caller must pass its result on.
func (s *awaitSet) take() int {
	i := s.first()
	if len(s.urgent) > 0 {
		s.urgent = s.urgent[1:]
	} else {
		s.completed = s.completed[1:]
		s.knownNotOwed = max(s.knownNotOwed-1, 0)
	}
	s.task(i).deliverToWaiter(s.owner.coroutine)
	return i
}

// close stops awaiting the tasks.
func (s *awaitSet) close() {
	for i := range s.waiters {
		s.waiters[i].Remove()
	}
	for _, i := range append(s.urgent, s.completed...) {
		if t := s.task(i); t.canReserveFailureFor(s.owner.coroutine) {
			t.unreserveFailure()
		}
	}
}
