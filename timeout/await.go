package timeout

import (
	"context"
	"errors"
	"time"

	"github.com/baton/baton/sched"
)

// Await is like h.Await, but returns [ErrExpired] if h has not completed after d. It leaves h
// running, both when d passes and when t is interrupted.
func Await[T any](t *sched.Task, d time.Duration, h *sched.Handle[T]) (value T, err error) {
	completed, err := waitFor(t, "timeout.Await", d, h)
	if err != nil {
		return value, err
	}
	if !completed {
		return value, ErrExpired
	}
	return h.Result()
}

// AwaitOrCancel is like h.Await, but if h has not completed after d, it cancels h and waits for h
// to complete. The result is then as for [Do]. If t is interrupted, AwaitOrCancel returns that
// error at once, and h is canceled only if d had already passed.
func AwaitOrCancel[T any](t *sched.Task, d time.Duration, h *sched.Handle[T]) (value T, err error) {
	const op = "timeout.AwaitOrCancel"
	completed, err := waitFor(t, op, d, h)
	if err != nil {
		return value, err
	}
	if completed {
		return h.Result()
	}

	h.Cancel(context.DeadlineExceeded)
	if _, err := waitFor(t, op, sched.Forever, h); err != nil {
		return value, err
	}
	value, err = h.Result()
	switch {
	case err == nil:
		return value, nil
	case h.Canceled():
		return value, ErrExpired
	}
	return value, errors.Join(ErrExpired, err)
}

// waitFor waits at most d for h, and reports whether h completed. If it did, h's failure counts as
// delivered, so the caller must pass on the error from h.Result.
func waitFor[T any](t *sched.Task, op string, d time.Duration, h *sched.Handle[T]) (completed bool, err error) {
	mustHave(h != nil, op, "handle")
	err = t.Checkpoint(op, h.Object())
	if err == nil {
		var granted int
		granted, err = t.Park(d, h.Arm())
		completed = granted == 0
	}
	// If t was interrupted by the failure of h itself, that failure is the awaited result.
	//nolint:errorlint // A checkpoint never wraps this error.
	if failure, ok := err.(*sched.ChildError); ok && failure.Task() == h.Task() {
		return true, nil
	}
	return completed, err
}
