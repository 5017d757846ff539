package sched

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// Match these with [errors.Is], since most come wrapped in an explanation.
var (
	// ErrClosed means that the loop has closed. It is also the cause with which
	// shutting down cancels tasks.
	ErrClosed = errors.New("sched: the loop is closed")
	// ErrDeadlock means that tasks are waiting for what can never happen.
	ErrDeadlock = errors.New("sched: deadlock")
	// ErrDismissed is the cause with which a [Daemon] is canceled when its parent is
	// done, rather than failed or canceled.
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

// A CanceledError is what the checkpoints of a canceled task return. It matches
// [context.Canceled] and its cause. Any goroutine may read it.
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

// A failureCause is why the tasks around a failed one are canceled. It names
// that task but does not wrap its error, which must surface only once.
type failureCause struct{ task *Task }

func (c *failureCause) Error() string { return "task " + c.task.String() + " failed" }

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

// errTooLate is the result of a task that the loop's shutdown kept from starting.
var errTooLate = fmt.Errorf("%w: %w", ErrFinished, ErrClosed)

// finishedError is the result of a child that t was too late to have.
func (t *Task) finishedError() error {
	if t.parent == nil {
		return errTooLate
	}
	return ErrFinished
}

// maxTold bounds the errors whose text a joined error repeats.
const maxTold = 100

// manyErrors is more than anyone would read, as when a flood of children is refused.
type manyErrors struct{ all []error }

func (e *manyErrors) Error() string {
	return fmt.Sprintf("%v\nand %d more failures", errors.Join(e.all[:maxTold]...), len(e.all)-maxTold)
}

func (e *manyErrors) Unwrap() []error { return e.all }

// join is errors.Join that leaves a single error as it is.
func join(errs ...error) error {
	errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	if len(errs) == 1 {
		return errs[0]
	}
	if len(errs) > maxTold {
		return &manyErrors{errs}
	}
	return errors.Join(errs...)
}

// same is == for errors, which panics on a type such as a slice.
func same(a, b error) bool {
	if reflect.TypeOf(a) != reflect.TypeOf(b) {
		return false
	}
	if a != nil && !reflect.ValueOf(a).Comparable() {
		return reflect.DeepEqual(a, b)
	}
	return a == b //nolint:errorlint // identity is the question
}
