package sched

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/baton/baton/internal/plain"
	"github.com/baton/baton/internal/stacks"
)

// Match these with [errors.Is], since most come wrapped in an explanation.
var (
	// ErrClosed means that the loop has closed. It is also the cause with which
	// shutting down cancels tasks.
	ErrClosed = errors.New("sched: the loop is closed")
	// ErrDeadlock means that tasks are waiting for what can never happen.
	ErrDeadlock = errors.New("sched: deadlock")
	// ErrDismissed is the cause with which a [Daemon] is cancelled when its parent is
	// done, rather than failed or cancelled.
	ErrDismissed = errors.New("sched: the daemon's parent is done")
	// ErrFinished means that a task has completed, and so can have no more children.
	ErrFinished = errors.New("sched: the task has finished")
	// ErrGoexit is the failure of a task that called [runtime.Goexit].
	ErrGoexit = errors.New("sched: runtime.Goexit was called")
	// ErrLimit means that a limit on tasks, nesting or posts was reached.
	ErrLimit = errors.New("sched: limit reached")
	// ErrPending means that a task has no result yet.
	ErrPending = errors.New("sched: the task has not completed")
)

// A CanceledError is what the checkpoints of a cancelled task return. It matches
// [context.Canceled] and its cause.
type CanceledError struct {
	Cause error
}

func (e *CanceledError) Error() string {
	if e.Cause == nil || same(e.Cause, context.Canceled) {
		return "task canceled"
	}
	return fmt.Sprint("task canceled: ", e.Cause)
}

// Is reports whether target is [context.Canceled].
func (e *CanceledError) Is(target error) bool { return target == context.Canceled }

// Unwrap returns the cause.
func (e *CanceledError) Unwrap() error { return e.Cause }

// A ChildError is a task's failure, as its parent or the error handler gets it.
// Its text gives the task's path, its function's file and line, and its labels.
type ChildError struct {
	Name string // the task's name
	Err  error  // the task's result
	task *Task
}

// Task returns the task that failed, for its [Task.Path], [Task.Source],
// [Task.Labels] and values.
func (e *ChildError) Task() *Task { return e.task }

func (e *ChildError) Error() string {
	// A failure that was only passed up is told once: its path names every level.
	for {
		err := e.Err
		if unwinding, ok := err.(*unwindingError); ok { //nolint:errorlint // only a bare one adds nothing
			err = unwinding.failure
		}
		inner, ok := err.(*ChildError) //nolint:errorlint // likewise
		if !ok || inner.task == nil || !inner.task.descendsFrom(e.task) {
			break
		}
		e = inner
	}
	if e.task == nil {
		return fmt.Sprintf("task %s: %v", plain.Text(e.Name), e.Err)
	}
	var text strings.Builder
	text.WriteString("task " + e.task.String())
	if frame := stacks.FunctionFrame(e.task.entry); frame.File != "" && !stacks.IsMachinery(frame) {
		fmt.Fprintf(&text, " (%s:%d)", frame.File, frame.Line)
	}
	fmt.Fprintf(&text, "%s: %v", plain.Labels(e.task.Labels()), e.Err)
	return text.String()
}

// Unwrap returns Err.
func (e *ChildError) Unwrap() error { return e.Err }

// A PanicError is a panic that the loop recovered. Its text gives the value and
// the line that panicked, and is the same from run to run; the rest is in Stack.
type PanicError struct {
	Value any
	Stack []byte
	site  string
}

// newPanicError must be called from the deferred function that recovered value.
func newPanicError(value any) *PanicError {
	return &PanicError{Value: value, Stack: debug.Stack(), site: stacks.Here()}
}

func (e *PanicError) Error() string {
	if e.site == "" {
		return fmt.Sprintf("panic: %v", e.Value)
	}
	return fmt.Sprintf("panic at %s: %v", e.site, e.Value)
}

// Unwrap returns the value, if it is an error.
func (e *PanicError) Unwrap() error {
	err, _ := e.Value.(error)
	return err
}

// A failureCause is why the tasks around a failed one are cancelled. It names
// that task but does not wrap its error, which must surface only once.
type failureCause struct{ task *Task }

func (c *failureCause) Error() string { return "task " + c.task.String() + " failed" }

// An unwindingError is the failure of a task whose body was cleanly cancelled. It
// matches both, but tells only of the failure, or each level would repeat the rest.
type unwindingError struct{ canceled, failure error }

func (e *unwindingError) Error() string   { return fmt.Sprint(e.failure) }
func (e *unwindingError) Unwrap() []error { return []error{e.canceled, e.failure} }

// An overtakenError is an expiry that a cancellation from above caught up with.
type overtakenError struct {
	expiry error
	by     *CanceledError
}

func (e *overtakenError) Error() string        { return fmt.Sprintf("%v, then %v", e.expiry, e.by) }
func (e *overtakenError) Is(target error) bool { return errors.Is(e.expiry, target) }
func (e *overtakenError) Unwrap() error        { return e.by }

func limitError(limit int, what, option string) error {
	return fmt.Errorf("%w: %d %s (raise it with %s)", ErrLimit, limit, what, option)
}

func (l *Loop) depthError() error { return limitError(l.maxDepth, "levels of nesting", "WithMaxDepth") }

// finishedError is the result of a child that t was too late to have.
func (t *Task) finishedError() error {
	if t.parent == nil {
		return fmt.Errorf("%w: %w", ErrFinished, ErrClosed)
	}
	return ErrFinished
}

// join is errors.Join that leaves a single error as it is.
func join(errs ...error) error {
	errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	if len(errs) == 1 {
		return errs[0]
	}
	return errors.Join(errs...)
}
