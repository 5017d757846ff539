// Package timeout puts time limits on tasks, and has [Retry], [Tick] and
// [Debouncer]. All of it runs on the loop's clock, so it costs no real time under a
// mock or virtual one.
//
// A limit is a scope that is canceled when its time comes. The code inside sees
// an ordinary cancellation, whose cause is [context.DeadlineExceeded]. Once it has
// unwound, the call whose own timer fired, and no other, returns [ErrExpired].
//
// Virtual time moves only while every task waits. There a limit cannot stop a task that
// spins, nor fire around a [sched.Offload].
package timeout

import (
	"context"
	"errors"
	"time"

	"github.com/baton/baton/sched"
)

// ErrExpired is the error of a call whose time ran out. It also matches
// [context.DeadlineExceeded]. It is returned bare if nothing else went wrong.
var ErrExpired error = expiredError{}

type expiredError struct{}

func (expiredError) Error() string        { return "timeout: expired" }
func (expiredError) Is(target error) bool { return target == context.DeadlineExceeded }
func (expiredError) Timeout() bool        { return true }

const scopeName = "timeout"

// Do runs fn in a scope that is canceled after d, and returns when the scope has
// completed. With d <= 0, fn runs already canceled; with [sched.Forever] there is
// no limit. Interruptions from outside are as for [sched.Task.Scope].
//
// After expiry a success is kept, a mere cancellation becomes [ErrExpired], and
// any other error is joined with it. If t has been canceled too by then, the
// error matches both ErrExpired and that cancellation.
func Do(t *sched.Task, d time.Duration, fn func(*sched.Task) error) error {
	mustHave(t != nil, "Do", "task")
	mustHave(fn != nil, "Do", "function")
	if d == sched.Forever {
		return t.Scope(fn, sched.Name(scopeName))
	}
	return At(t, t.Now().Add(d), fn)
}

// At is [Do] with a time on the loop's clock. It is canceled in the same way.
func At(t *sched.Task, deadline time.Time, fn func(*sched.Task) error) error {
	mustHave(fn != nil, "At", "function")
	return t.Scope(fn, sched.Name(scopeName), sched.Expiry(deadline, ErrExpired))
}

// Value is [Do] for a function that returns a value. It is canceled in the same way,
// and the value is whatever fn returned.
func Value[T any](t *sched.Task, d time.Duration, fn func(*sched.Task) (T, error)) (value T, err error) {
	mustHave(fn != nil, "Value", "function")
	err = Do(t, d, func(t *sched.Task) (err error) {
		value, err = fn(t)
		return err
	})
	return value, err
}

// Await is h.Await that gives up after d with [ErrExpired], and leaves h running.
// So does an interruption of t.
func Await[T any](t *sched.Task, d time.Duration, h *sched.Handle[T]) (value T, err error) {
	switch done, err := wait(t, "timeout.Await", d, h); {
	case err != nil:
		return value, err
	case !done:
		return value, ErrExpired
	}
	return h.Result()
}

// AwaitOrCancel is h.Await that, after d, cancels h and waits for it to complete.
// The result is then as for [Do]. If t is interrupted, AwaitOrCancel returns that
// at once, and cancels h only if d had already passed.
func AwaitOrCancel[T any](t *sched.Task, d time.Duration, h *sched.Handle[T]) (value T, err error) {
	const op = "timeout.AwaitOrCancel"
	done, err := wait(t, op, d, h)
	expired := err == nil && !done
	if expired {
		h.Cancel(context.DeadlineExceeded)
		_, err = wait(t, op, sched.Forever, h)
	}
	if err != nil {
		return value, err
	}
	switch value, err = h.Result(); {
	case !expired || err == nil:
		return value, err
	case h.Canceled():
		return value, ErrExpired
	}
	return value, errors.Join(ErrExpired, err)
}

// wait reports whether h completed within d, in which case the caller must read it.
func wait[T any](t *sched.Task, op string, d time.Duration, h *sched.Handle[T]) (done bool, err error) {
	mustHave(h != nil, op, "handle")
	granted := -1
	if err = t.Checkpoint(op, h.Object()); err == nil {
		granted, err = t.Park(d, h.Arm())
	}
	//nolint:errorlint // checkpoints return it bare
	if failure, ok := err.(*sched.ChildError); ok && failure.Task() == h.Task() {
		return true, nil
	}
	return granted == 0, err
}

func mustHave(present bool, call, what string) {
	if !present {
		panic("timeout: " + call + " with a nil " + what)
	}
}
