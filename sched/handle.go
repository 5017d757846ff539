package sched

import (
	"fmt"
)

// A Handle is what others hold of a task: the means to wait for it, read its
// result and end it. It belongs to the task's loop.
type Handle[T any] struct {
	value T // not last, where an empty one would be padded
	task  Task
}

// A Job is the handle of a task that has no value. It belongs to the loop.
type Job = Handle[struct{}]

// Await waits for the task to complete, and returns what [Handle.Result] does.
// If the task is a child of t, or of a task that t is a scope of, that is the
// one delivery of its failure, and the error is not wrapped in a [*ChildError].
//
// If t is canceled, or another of its children fails, Await returns that and
// the task carries on. A task that awaits itself gets [ErrDeadlock].
func (h *Handle[T]) Await(t *Task) (value T, err error) {
	if err := t.awaitTask("Handle.Await", &h.task); err != nil {
		return value, err
	}
	return h.Result()
}

// Wait is [Handle.Await] without the value. If t is interrupted, Wait returns that and
// the task carries on.
func (h *Handle[T]) Wait(t *Task) error {
	if err := t.awaitTask("Handle.Wait", &h.task); err != nil {
		return err
	}
	return h.task.read()
}

// Close cancels the task, then waits for it as [Handle.Wait] does. It returns nil if the
// task succeeded or was cleanly canceled. If t is itself canceled, the task is still
// canceled but not waited for, and Close returns t's cancellation.
func (h *Handle[T]) Close(t *Task) error {
	t.mustBeRunning("Handle.Close")
	t.mustShareLoop("Handle.Close", &h.task)
	h.Cancel(nil)
	if err := t.awaitTask("Handle.Close", &h.task); err != nil || h.Canceled() {
		return err
	}
	return h.task.read()
}

// Result returns the task's value and error, or [ErrPending] until it has
// completed. It does not wait, and delivers only a [Captured] failure: any other
// still goes to the parent.
func (h *Handle[T]) Result() (value T, err error) {
	if h.task.phase != completed {
		return value, ErrPending
	}
	return h.value, h.task.read()
}

// Canceled reports whether the task has completed with nothing but its own
// cancellation for an error. That is neither a success nor a failure.
func (h *Handle[T]) Canceled() bool {
	return h.task.phase == completed && h.task.outcome == canceled
}

// OnDone has fn called with the result, on the goroutine that drives the loop,
// after the task completes. It is never called inline, nor once the loop has
// closed. stop prevents the call, and reports whether it had yet to be made.
func (h *Handle[T]) OnDone(fn func(T, error)) (stop func() bool) {
	mustHave(fn != nil, "OnDone", "function")
	t := &h.task
	callback := newCallback(func() {
		defer fn(h.value, t.err) // It is deferred so that an observer's Goexit cannot skip it.
		_ = t.read()
	})
	callback.entry = entryOf(fn)
	if t.phase == completed {
		t.expectReader(callback)
		t.loop.enqueue(callback)
	} else {
		t.more().callbacks.pushBack(&callback.link)
	}
	return callback.stop
}

// Cancel is [Task.Cancel].
func (h *Handle[T]) Cancel(cause error) { h.task.Cancel(cause) }

// Complete ends the task early: it is canceled and, once it has unwound,
// succeeds with v. A failure while it unwinds is still reported. Complete returns
// false, and does nothing, if it has been called before, if the task is already
// bound to fail, or if the task has got as far as its cleanups.
func (h *Handle[T]) Complete(v T) bool {
	t := &h.task
	if t.early || t.phase >= cleaning || t.phase == joining && (t.outcome == failed || t.hasUndelivered()) {
		return false
	}
	t.early, h.value = true, v
	t.Cancel(errCompleted)
	return true
}

// Detach moves the task under [Loop.Root], and returns h. Its parent no longer
// waits for it or cancels it, and its failure goes to the error handler; so does
// one that has already happened, if the parent has not yet been disturbed by it.
// The task keeps its values and labels, and stays canceled if it was, or if a deadline
// has already ended a context in its subtree.
//
// It is freed from its former ancestors' deadlines, on which a context that it has
// already derived with a later deadline may be relying. To be free of them from
// the start, start the task under Root.
func (h *Handle[T]) Detach() *Handle[T] {
	h.task.detach()
	return h
}

// Task returns the task, so that code elsewhere on the loop can give it children
// and resources. Only the task's own code may suspend with it.
func (h *Handle[T]) Task() *Task { return &h.task }

// read returns a completed task's error.
func (t *Task) read() error {
	if t.claimedByReading() {
		t.claim(t.loop.running)
	}
	if reader := t.loop.running; t.outcome == failed && reader != nil && reader.strand != nil {
		reader.strand.noteReadFailure(t)
	}
	return t.err
}

//go:noinline // see runStrand
func (t *Task) awaitsItself() error {
	return fmt.Errorf("%w: task %s awaits itself", ErrDeadlock, t.String())
}

// awaitTask returns nil once other's result is t's to read.
func (t *Task) awaitTask(op string, other *Task) error {
	t.mustBeRunning(op)
	t.mustShareLoop(op, other)
	err := t.Checkpoint(op, &other.object)
	if err == nil && other.strand == t.strand {
		return other.awaitsItself()
	}
	if err == nil {
		_, err = t.Park(Forever, Arm{task: other})
	}
	if failure, ok := err.(*ChildError); ok && failure.task == other { //nolint:errorlint // checkpoints return it bare
		return nil
	}
	return err
}
