package primitives

import (
	"time"

	"github.com/baton/baton/sched"
)

// A Case is one thing that [Select] can do. Cases hold no state, so they may be kept,
// and shared by the tasks of their primitive's loop. The zero Case is never chosen, like
// a nil channel.
type Case struct {
	object *sched.Object
	// try takes effect and runs the user's function, if it can without waiting.
	try func(*sched.Task) (ran bool, err error)
	// arm returns what to wait on, and what to call if it is granted.
	arm func() (sched.Arm, func() error)
	// task is set for the case of a handle.
	task *sched.Task

	// After and Default have these instead.
	fn        func() error
	after     time.Duration
	isDefault bool
}

// Select waits until one of the cases can go ahead, calls that case's function
// and returns its error. Exactly one case takes effect: the others take no item
// and no permit. Of cases that are ready at once the first listed wins, except
// that the failure of one of t's children goes first if it is due to interrupt t
// and has a case. With no cases, Select waits until it is interrupted.
//
// If t is canceled or another child of t fails, no case takes effect, not even
// [Default], and Select returns that error.
func Select(t *sched.Task, cases ...Case) error {
	var room [4]*sched.Object
	objects, fallback := room[:0], (func() error)(nil)
	for i := range cases {
		switch c := &cases[i]; {
		case c.object != nil:
			objects = append(objects, c.object)
		case c.isDefault && fallback != nil:
			panic("primitives: Select with two Default cases: keep one")
		case c.isDefault:
			fallback = c.fn
		}
	}
	if err := t.Checkpoint("Select", objects...); err != nil {
		return interruptSelect(err, cases)
	}
	for i := range cases {
		if try := cases[i].try; try != nil {
			if ran, err := try(t); ran {
				return err
			}
		}
	}
	if fallback != nil {
		return fallback()
	}
	return parkSelect(t, cases)
}

func parkSelect(t *sched.Task, cases []Case) error {
	arms, outcomes := make([]sched.Arm, len(cases)), make([]func() error, len(cases))
	limit, onLimit := sched.Forever, (func() error)(nil)
	for i := range cases {
		if c := &cases[i]; c.arm != nil {
			arms[i], outcomes[i] = c.arm()
		} else if c.fn != nil && c.after < limit {
			limit, onLimit = c.after, c.fn
		}
	}
	granted, err := t.Park(limit, arms...)
	switch {
	case err != nil:
		return interruptSelect(err, cases)
	case granted < 0:
		return onLimit()
	}
	return outcomes[granted]()
}

// interruptSelect returns err, unless it is the failure of a task that has a case.
func interruptSelect(err error, cases []Case) error {
	if failure, ok := err.(*sched.ChildError); ok { //nolint:errorlint // checkpoints return it bare
		for _, c := range cases {
			if c.task == failure.Task() {
				_, outcome := c.arm()
				return outcome()
			}
		}
	}
	return err
}
