package sched

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/baton/baton/internal/stacks"
)

// A Handle is what other code holds of a task. It can wait for the task, read its result and
// end it. A Handle belongs to the task's loop.
type Handle[T any] struct {
	value T // This comes first, because a Job's value has size 0, and Go pads such a last field.
	task  Task
}

// A Job is the handle of a task that has no value. It belongs to the loop.
type Job = Handle[struct{}]

// Await waits for the task to complete, and returns what [Handle.Result] does.
// If the task is a child of t, or of a task that t is a scope of, this is the
// one delivery of its failure, and the error is not wrapped in a [*ChildError].
//
// If t is canceled, or another of its children fails, Await returns that error and
// the task carries on. A task that awaits itself gets [ErrDeadlock].
func (h *Handle[T]) Await(t *Task) (value T, err error) {
	if err := t.awaitTask("Handle.Await", &h.task); err != nil {
		return value, err
	}
	return h.Result()
}

// Wait is [Handle.Await] without the value. If t is interrupted, Wait returns that error and
// the task carries on.
func (h *Handle[T]) Wait(t *Task) error {
	if err := t.awaitTask("Handle.Wait", &h.task); err != nil {
		return err
	}
	return h.task.consumeResult()
}

// Close cancels the task, and then waits for it as [Handle.Wait] does. It returns nil if the
// task succeeded or was cleanly canceled. If t is itself canceled, the task is still
// canceled but not waited for, and Close returns t's cancellation.
func (h *Handle[T]) Close(t *Task) error {
	const op = "Handle.Close"
	t.mustBeRunning(op)
	t.mustShareLoop(op, &h.task)
	h.Cancel(nil)
	if err := t.awaitTask(op, &h.task); err != nil {
		return err
	}
	if h.Canceled() {
		return nil
	}
	return h.task.consumeResult()
}

// awaitTask waits for other to complete. It returns nil if the caller should now return other's
// result, and otherwise the error that ended the wait.
func (t *Task) awaitTask(op string, other *Task) error {
	t.mustBeRunning(op)
	t.mustShareLoop(op, other)
	if err := t.Checkpoint(op, &other.object); err != nil {
		return unlessFailureOf(other, err)
	}
	if other.coroutine == t.coroutine {
		return selfAwaitError(other)
	}
	_, err := t.Park(Forever, Arm{task: other})
	return unlessFailureOf(other, err)
}

// unlessFailureOf returns a checkpoint's error, or nil if that is the ChildError of the awaited
// task. An await returns that task's error without the ChildError around it.
func unlessFailureOf(awaited *Task, err error) error {
	failure, ok := err.(*ChildError) //nolint:errorlint // A checkpoint does not wrap it.
	if ok && failure.task == awaited {
		return nil
	}
	return err
}

//go:noinline // This keeps the caller's frame small; see taskCoroutine.
func selfAwaitError(t *Task) error {
	return fmt.Errorf("%w: task %s awaits itself", ErrDeadlock, t.String())
}

// Result returns the task's value and error, or [ErrPending] until it has
// completed. It does not wait. Reading the result counts as the delivery of a [Captured]
// failure, but any other failure still goes to the parent.
func (h *Handle[T]) Result() (value T, err error) {
	if !h.task.isCompleted() {
		return value, ErrPending
	}
	return h.value, h.task.consumeResult()
}

// Canceled reports whether the task has completed with nothing but its own
// cancellation for an error. That is neither a success nor a failure.
func (h *Handle[T]) Canceled() bool {
	return h.task.isCompleted() && h.task.result.outcome == outcomeCanceled
}

// OnDone arranges for fn to be called with the result, on the goroutine that drives the loop,
// after the task completes. fn is never called from inside OnDone, nor once the loop has
// closed. Calling stop prevents the call, and reports whether it had yet to be made.
func (h *Handle[T]) OnDone(fn func(T, error)) (stop func() bool) {
	mustHave(fn != nil, "OnDone", "function")
	t := &h.task
	callback := newCallback(func() {
		doThenAlways(
			func() { _ = t.consumeResult() },
			func() { fn(h.value, t.result.err) },
		)
	})
	callback.entry = stacks.EntryOf(fn)
	if t.isCompleted() {
		t.blockParentUntilRead(callback)
		t.loop.enqueue(callback)
	} else {
		t.ensureExtra().onDone.PushBack(&callback.link)
	}
	return callback.stopCallback
}

// Cancel is [Task.Cancel].
func (h *Handle[T]) Cancel(cause error) { h.task.Cancel(cause) }

// errCompletedEarly is the cause with which Complete cancels a task.
var errCompletedEarly = errors.New("the task was completed early")

// Complete ends the task early: the task is canceled and, once it has unwound,
// succeeds with v. A failure while it unwinds is still reported. Complete returns
// false, and does nothing, if it has been called before, if the task is already
// bound to fail, or if the task has begun to run its cleanups.
func (h *Handle[T]) Complete(v T) bool {
	t := &h.task
	tooLate := t.phase >= phaseCleanup || (t.phase == phaseJoining && t.isBoundToFail())
	if tooLate || t.result.completedEarly {
		return false
	}
	t.result.completedEarly = true
	h.value = v
	t.Cancel(errCompletedEarly)
	return true
}

// Detach moves the task under [Loop.Root], and returns h. The former parent no longer waits
// for the task or cancels it. The task's failure goes to the error handler, even one that has
// already happened, unless that has been delivered, has ended a wait of the parent's, or has
// canceled the parent's scope or children. The task keeps its values and labels. It stays
// canceled if it was, or if a deadline has already ended a context in its subtree.
//
// The task is freed from its former ancestors' deadlines. A context that it has already derived
// with a later deadline may be relying on those, and then has no timer of its own. To avoid
// that, start the task under Root.
func (h *Handle[T]) Detach() *Handle[T] {
	h.task.detach()
	return h
}

// Task returns the task, so that code elsewhere on the loop can give it children
// and resources. Only the task's own code may suspend with it.
func (h *Handle[T]) Task() *Task { return &h.task }

// Status is the state of a task.
type Status int

const (
	// Running means that the code of the task, or of a scope inside it, is executing.
	Running Status = iota
	// Normal means that the task is inside [Task.Go], and the new child has not yet suspended.
	// Despite its name, this is not the usual state. The word comes from Lua's coroutines, where
	// it describes one that has resumed another.
	Normal
	// Awaiting means that the task is suspended at a checkpoint, or waiting for its children.
	Awaiting
	// Completed means that the result is final.
	Completed
)

// String returns the name of the status's constant.
func (s Status) String() string {
	if s < Running || s > Completed {
		return "Status(" + strconv.Itoa(int(s)) + ")"
	}
	return [...]string{"Running", "Normal", "Awaiting", "Completed"}[s]
}

// Status returns what the task is doing.
func (h *Handle[T]) Status() Status { return h.task.status() }

func (t *Task) status() Status {
	running := t.loop.running
	switch {
	case t.isCompleted():
		return Completed
	case running != nil && running.coroutine == t.coroutine:
		return Running
	case t.coroutine != nil && t.coroutine.startingChild:
		return Normal
	}
	return Awaiting
}
