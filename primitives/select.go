package primitives

import (
	"time"

	"github.com/baton/baton/sched"
)

// A Case is one thing that [Select] can do. A Case holds no state of its own, so it may be reused,
// and shared by the tasks of its primitive's loop. The zero Case is never chosen, like a nil
// channel in a select statement.
type Case struct {
	// object identifies the primitive or handle to the checkpoint in Select.
	object *sched.Object

	// try performs the operation and calls the user's function, if that needs no wait.
	try func(*sched.Task) (ran bool, err error)

	// arm returns what to park on, and the function to call if that arm is granted.
	arm func() (sched.Arm, func() error)

	// task is the awaited task if the case is for a handle, and otherwise nil.
	task *sched.Task

	// After and Default have nothing to park on, so they set these fields instead.
	fn        func() error
	after     time.Duration
	isDefault bool
}

// Select waits until one of the cases can proceed, calls that case's function and returns its
// error. Exactly one case takes effect: the others take no item and no permit. With no cases,
// Select waits until it is interrupted.
//
// If several cases are ready, Select chooses the first one listed. The exception is an [OnResult]
// case for a child whose failure is due to interrupt t, which is chosen ahead of the others.
//
// If t is canceled or any other child of t fails, no case takes effect, not even [Default], and
// Select returns that error.
func Select(t *sched.Task, cases ...Case) error {
	var buf [4]*sched.Object // This avoids an allocation for a typical number of cases.
	objects := buf[:0]
	var onDefault func() error
	for i := range cases {
		c := &cases[i]
		switch {
		case c.object != nil:
			objects = append(objects, c.object)
		case c.isDefault && onDefault != nil:
			panic("primitives: Select with two Default cases: keep one")
		case c.isDefault:
			onDefault = c.fn
		}
	}
	if err := t.Checkpoint("Select", objects...); err != nil {
		return handleInterruption(err, cases)
	}
	for i := range cases {
		if try := cases[i].try; try != nil {
			if ran, err := try(t); ran {
				return err
			}
		}
	}
	if onDefault != nil {
		return onDefault()
	}
	return parkOnCases(t, cases)
}

// parkOnCases is the part of Select that waits, once no case has turned out to be ready. The
// shortest After case provides the time limit.
func parkOnCases(t *sched.Task, cases []Case) error {
	arms := make([]sched.Arm, len(cases))
	onGrant := make([]func() error, len(cases))
	limit := sched.Forever
	var onLimit func() error
	for i := range cases {
		c := &cases[i]
		switch {
		case c.arm != nil:
			arms[i], onGrant[i] = c.arm()
		case c.fn != nil && c.after < limit:
			limit = c.after
			onLimit = c.fn
		}
	}
	granted, err := t.Park(limit, arms...)
	switch {
	case err != nil:
		return handleInterruption(err, cases)
	case granted < 0:
		return onLimit()
	}
	return onGrant[granted]()
}

// handleInterruption returns the result of a Select that err has interrupted. If err is the
// failure of a child that has a case, handleInterruption runs that case. Otherwise it returns err.
func handleInterruption(err error, cases []Case) error {
	failure, ok := err.(*sched.ChildError) //nolint:errorlint // A checkpoint never wraps this error.
	if !ok {
		return err
	}
	for _, c := range cases {
		if c.task == failure.Task() {
			_, onGrant := c.arm()
			return onGrant()
		}
	}
	return err
}
