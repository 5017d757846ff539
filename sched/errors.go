package sched

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/list"
	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/internal/unwind"
)

// Match these with [errors.Is], since most come wrapped in an explanation.
var (
	// ErrClosed means that the loop has closed. It is also the cause with which
	// shutting down cancels tasks.
	ErrClosed = errors.New("sched: the loop is closed")
	// ErrDeadlock means that tasks are waiting for something that can never happen.
	ErrDeadlock = errors.New("sched: deadlock")
	// ErrDismissed is the cause with which a [Daemon] is canceled when its parent has
	// finished its work, rather than failed or been canceled.
	ErrDismissed = errors.New("sched: the daemon's parent is done")
	// ErrFinished means that a task has completed, and so can have no more children. It is also
	// the cause with which the context of a task ends if the task was never canceled.
	ErrFinished = errors.New("sched: the task has finished")
	// ErrGoexit is the failure of a task that called [runtime.Goexit].
	ErrGoexit = errors.New("sched: runtime.Goexit was called")
	// ErrLimit means that a limit on tasks, nesting or posts was reached.
	ErrLimit = errors.New("sched: limit reached")
	// ErrPending means that a task has no result yet.
	ErrPending = errors.New("sched: the task has not completed")
)

// A CanceledError is what the checkpoints of a canceled task return. It matches
// [context.Canceled] and its cause. Any goroutine may read it.
type CanceledError struct {
	Cause error
}

func (e *CanceledError) Error() string {
	if e.Cause == nil || sameError(e.Cause, context.Canceled) {
		return "task canceled"
	}
	return fmt.Sprint("task canceled: ", e.Cause)
}

// Is reports whether target is [context.Canceled].
func (e *CanceledError) Is(target error) bool { return target == context.Canceled }

// Unwrap returns the cause.
func (e *CanceledError) Unwrap() error { return e.Cause }

// A ChildError is a task's failure, as its parent or the error handler gets it. Its text
// gives the task's path, its function's file and line, and its labels. If the task failed
// with an error that it got by awaiting another task, the text gives the same details for the
// task where that error began. Any goroutine may read a ChildError.
type ChildError struct {
	Name    string // the task's name
	Err     error  // the task's result
	task    *Task
	origins *taskList // see Task.recordFailureOrigins
}

// Task returns the task that failed, for its [Task.Path], [Task.Source],
// [Task.Labels] and values.
func (e *ChildError) Task() *Task { return e.task }

func (e *ChildError) Error() string {
	e = e.deepest()
	if e.task == nil {
		return fmt.Sprintf("task %s: %v", sanitize.Text(e.Name), e.Err)
	}
	var text strings.Builder
	describeFailedTask(&text, e.task)
	if e.origins != nil {
		for _, origin := range e.origins.tasks {
			text.WriteString(", from ")
			describeFailedTask(&text, origin)
		}
	}
	fmt.Fprintf(&text, ": %v", e.Err)
	return text.String()
}

// Unwrap returns Err.
func (e *ChildError) Unwrap() error { return e.Err }

// deepest skips the levels that only passed a descendant's failure up. They would add nothing
// to the text, because the descendant's path names them all. An error that wraps the failure in
// some other way has text of its own, and is not skipped.
func (e *ChildError) deepest() *ChildError {
	for {
		err := e.Err
		if failure, ok := err.(*unwind.Failure); ok { //nolint:errorlint // See above.
			err = failure.Err
		}
		inner, ok := err.(*ChildError) //nolint:errorlint // See above.
		if !ok || inner == nil || inner.task == nil || !inner.task.descendsFrom(e.task) {
			return e
		}
		e = inner
	}
}

// describeFailedTask writes a task's path, where its function is, and its labels.
func describeFailedTask(text *strings.Builder, t *Task) {
	text.WriteString("task " + t.String())
	frame := stacks.FunctionFrame(t.identity.entry)
	if frame.File != "" && !stacks.IsBatonOrRuntime(frame) {
		fmt.Fprintf(text, " (%s:%d)", frame.File, frame.Line)
	}
	text.WriteString(sanitize.Labels(t.Labels()))
}

// The functions below find where a failure began, for the text of a ChildError. Await
// returns a task's error unwrapped, so the error itself cannot say. Instead, each coroutine
// remembers the failed tasks whose results it has read. If its own task then fails with one of
// those errors, the task that was read is an origin of that failure.

// maxReadFailures bounds what a coroutine remembers, so that a task which handles failures
// forever does not grow.
const maxReadFailures = 16

// A taskList puts a slice behind a pointer, because programs may compare ChildErrors with ==.
type taskList struct{ tasks []*Task }

// rememberReadFailure records that code on co has read the result of the failed task.
func (co *taskCoroutine) rememberReadFailure(failed *Task) {
	read := co.ensureExtra().readFailures
	if slices.Contains(read, failed) {
		return
	}
	if len(read) == maxReadFailures {
		// Code that reads many errors usually returns the first or the last.
		const middle = maxReadFailures / 2
		read = slices.Delete(read, middle, middle+1)
	}
	co.extra.readFailures = append(read, failed)
}

func (co *taskCoroutine) hasReadFailures() bool {
	return co.extra != nil && len(co.extra.readFailures) > 0
}

// copyReadFailuresTo is called when co's task passes its error directly to a task on other.
func (co *taskCoroutine) copyReadFailuresTo(other *taskCoroutine) {
	if co.hasReadFailures() {
		for _, failed := range co.extra.readFailures {
			other.rememberReadFailure(failed)
		}
	}
}

// recordFailureOrigins finds the tasks in which t's failure began. t's result must be final.
func (t *Task) recordFailureOrigins() {
	var origins []*Task
	readFailures := t.coroutine.extra.readFailures
	for i, read := range readFailures {
		// If several tasks failed with the same error, the last ones read are the likeliest
		// origins, and they take the occurrences of that error first.
		readLater := 0
		for _, other := range readFailures[i+1:] {
			if sameError(other.result.err, read.result.err) {
				readLater++
			}
		}
		if countOccurrences(t.result.err, read.result.err) <= readLater {
			continue
		}
		if earlier := read.failureOrigins(); earlier != nil {
			origins = append(origins, earlier.tasks...)
		} else {
			origins = append(origins, read)
		}
	}
	if len(origins) > 0 {
		origins = slices.Compact(origins)
		origins = origins[:min(len(origins), maxReadFailures)]
		t.ensureExtra().ownFailure.origins = &taskList{origins}
	}
}

// failureOrigins returns nil if t's failure began in t itself.
func (t *Task) failureOrigins() *taskList {
	if t.extra == nil {
		return nil
	}
	return t.extra.ownFailure.origins
}

// countOccurrences counts how often target is among err and the errors that it wraps. It does
// not look at or inside a ChildError, which already says where its failure began.
func countOccurrences(err, target error) int {
	if _, ok := err.(*ChildError); ok { //nolint:errorlint // This function does the unwrapping.
		return 0
	}
	if sameError(err, target) {
		return 1
	}
	count := 0
	for _, wrapped := range errtree.Unwrap(err) {
		count += countOccurrences(wrapped, target)
	}
	return count
}

// A PanicError is a panic that the loop recovered. Its text gives the value and the line
// that panicked, and is the same from run to run. The rest is in Stack. Any goroutine
// may read a PanicError.
type PanicError struct {
	Value    any
	Stack    []byte
	position string // the user's line that panicked, or ""
}

// newPanicError must be called from the deferred function that recovered value, while the stack
// still has the frames that panicked.
func newPanicError(value any) *PanicError {
	return &PanicError{Value: value, Stack: debug.Stack(), position: stacks.Here()}
}

func (e *PanicError) Error() string {
	if e.position == "" {
		return fmt.Sprintf("panic: %v", e.Value)
	}
	return fmt.Sprintf("panic at %s: %v", e.position, e.Value)
}

// Unwrap returns the value, if it is an error.
func (e *PanicError) Unwrap() error {
	err, _ := e.Value.(error)
	return err
}

// catchPanic calls fn, and returns a *PanicError if fn panics.
func catchPanic(fn func()) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = newPanicError(value)
		}
	}()
	fn()
	return nil
}

// A taskFailedError is the cause with which tasks are canceled because another task failed. It
// names that task but does not wrap its error, which must be delivered only once.
type taskFailedError struct{ task *Task }

func (e *taskFailedError) Error() string { return "task " + e.task.String() + " failed" }

// An expiredThenCanceledError is the result of a scope whose Expiry fired, and whose parent was
// then canceled too. It matches both, but unwraps only to the cancellation, so that the parent
// can return it without failing.
type expiredThenCanceledError struct {
	expiry       error
	cancellation *CanceledError
}

func (e *expiredThenCanceledError) Error() string {
	return fmt.Sprintf("%v, then %v", e.expiry, e.cancellation)
}

func (e *expiredThenCanceledError) Is(target error) bool { return errors.Is(e.expiry, target) }

func (e *expiredThenCanceledError) Unwrap() error { return e.cancellation }

// limitError explains that the limit on a resource was reached, and which option raises it.
func limitError(limit int, resource, option string) error {
	return fmt.Errorf("%w: %d %s (raise it with %s)", ErrLimit, limit, resource, option)
}

func (l *Loop) depthError() error {
	return limitError(l.config.maxDepth, "levels of nesting", "WithMaxDepth")
}

// errTooLate is the result of a task that the loop's shutdown kept from starting.
var errTooLate = fmt.Errorf("%w: %w", ErrFinished, ErrClosed)

// finishedError returns the result of a child that was given to t after t had completed.
func (t *Task) finishedError() error {
	if t == &t.loop.root {
		return errTooLate
	}
	return ErrFinished
}

// maxPrintedErrors bounds how many errors appear in the text of a joined error.
const maxPrintedErrors = 100

// A longJoinError joins more errors than anyone would read, as when very many children are
// refused. Its text has only the first maxPrintedErrors of them.
type longJoinError struct{ errs []error }

func (e *longJoinError) Error() string {
	printed := errors.Join(e.errs[:maxPrintedErrors]...)
	return fmt.Sprintf("%v\nand %d more failures", printed, len(e.errs)-maxPrintedErrors)
}

func (e *longJoinError) Unwrap() []error { return e.errs }

// joinErrors is errors.Join, except that it returns a single error unwrapped and bounds the text.
// It modifies errs.
func joinErrors(errs ...error) error {
	errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	if len(errs) == 1 {
		return errs[0]
	}
	if len(errs) > maxPrintedErrors {
		return &longJoinError{errs}
	}
	return errors.Join(errs...)
}

// sameError reports whether a == b, without panicking on a type that is not comparable, such as
// a slice. Errors of such a type are compared by their contents.
func sameError(a, b error) bool {
	if reflect.TypeOf(a) != reflect.TypeOf(b) {
		return false
	}
	if a != nil && !reflect.ValueOf(a).Comparable() {
		return reflect.DeepEqual(a, b)
	}
	return a == b //nolint:errorlint // This function compares identity.
}

// The functions below panic on misuse. Each message names the call and what is wrong with it.

func mustHave(present bool, call, what string) {
	if !present {
		panic("sched: " + call + " with a nil " + what)
	}
}

func mustBePositive(call string, n int) {
	if n < 1 {
		panic(fmt.Sprintf("sched: %s(%d): the limit must be at least 1", call, n))
	}
}

func mustBeValueKey(key any) {
	mustHave(key != nil, "Value", "key")
	if !reflect.ValueOf(key).Comparable() {
		panic("sched: Value with a key that is not comparable: use a type of your own, such as struct{}")
	}
}

func (t *Task) mustBeRunning(call string) {
	if t == nil || t.loop.running != t {
		panic(t.notRunningMessage(call))
	}
}

func (t *Task) notRunningMessage(call string) string {
	mustHave(t != nil, call, "task")
	return "sched: " + call + " with task " + t.String() + ", which is not the running one: " +
		"use the *Task given to the innermost task or scope function; " +
		"from a callback start a task with Go, and from another goroutine use Loop.Call"
}

func (t *Task) mustShareLoop(call string, other *Task) {
	if t.loop != other.loop {
		panic("sched: " + call + " with a handle of another loop: " +
			"pass its result across with OnDone and a Future, or with Loop.Call")
	}
}

func (t *Task) mustShareLoopWithWaiters(waiters *list.List[waiter]) {
	first := waiters.Front()
	if first != nil && first.Value.coroutine.loop != t.loop {
		panic(otherLoopWaitsMessage(t.coroutine.op.name))
	}
}

//go:noinline // This keeps the caller's frame small; see taskCoroutine.
func otherLoopWaitsMessage(op string) string {
	return "sched: " + op + " on something that a task of another loop waits for: " +
		"give each loop its own, and connect loops with a Future or Loop.Post"
}

func (l *Loop) mustBeOutside(call string) {
	if l.drive.active || l.running != nil {
		panic("sched: " + call + " while the loop is running: drive it from one goroutine, " +
			"outside its tasks and callbacks; a task waits with Await or Sleep, and stops with Cancel")
	}
}
