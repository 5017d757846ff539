package timeout

import (
	"context"
	"time"

	"github.com/baton/baton/sched"
)

// ErrExpired is returned by a call whose time ran out. It also matches [context.DeadlineExceeded].
// If nothing else went wrong, it is returned without any wrapping.
var ErrExpired error = expiredError{}

// An expiredError is the type of ErrExpired. Like the timeouts of packages net and os, it has a
// Timeout method.
type expiredError struct{}

func (expiredError) Error() string        { return "timeout: expired" }
func (expiredError) Is(target error) bool { return target == context.DeadlineExceeded }
func (expiredError) Timeout() bool        { return true }

// scopeName is the name of a limit's scope in errors and traces.
const scopeName = "timeout"

// Do runs fn in a scope that is canceled after d, and returns when the scope has completed. If d <=
// 0, fn runs already canceled. If d is [sched.Forever], there is no limit. Interruptions from
// outside the scope are handled as in [sched.Task.Scope].
//
// Once the limit has expired, Do still returns nil if the scope succeeds. It returns [ErrExpired]
// if the scope ends with nothing but the cancellation, and joins any other error with ErrExpired.
// If t has also been canceled by then, the error matches both ErrExpired and that cancellation.
func Do(t *sched.Task, d time.Duration, fn func(*sched.Task) error) error {
	mustHave(t != nil, "Do", "task")
	mustHave(fn != nil, "Do", "function")
	if d == sched.Forever {
		return t.Scope(fn, sched.Name(scopeName))
	}
	return At(t, t.Now().Add(d), fn)
}

// At is like [Do], but cancels the scope at a deadline on the loop's clock.
func At(t *sched.Task, deadline time.Time, fn func(*sched.Task) error) error {
	mustHave(fn != nil, "At", "function")
	return t.Scope(fn, sched.Name(scopeName), sched.Expiry(deadline, ErrExpired))
}

// Value is like [Do], but for a function that returns a value. The scope is canceled in the same
// way, and the value is whatever fn returned, even if there is an error.
func Value[T any](t *sched.Task, d time.Duration, fn func(*sched.Task) (T, error)) (value T, err error) {
	mustHave(fn != nil, "Value", "function")
	err = Do(t, d, func(t *sched.Task) (err error) {
		value, err = fn(t)
		return err
	})
	return value, err
}
