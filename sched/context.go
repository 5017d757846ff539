package sched

import (
	"context"
)

// A task's context ends once: ended is set first, and then the standard context, if one
// has been made, follows it. Whoever sees the first brings about the second.
var _ context.Context = (*Task)(nil)

// Done returns a channel that is closed when t is cancelled or completes. It is
// for other goroutines: task code that blocked on it would block the loop.
func (t *Task) Done() <-chan struct{} { return t.standard().Done() }

// Err returns nil until t is cancelled or completes. Then it returns
// [context.DeadlineExceeded] if a deadline was the reason, and otherwise
// [context.Canceled]. [context.Cause] gives the cause, which is [ErrFinished]
// for a task that completed uncancelled. Err is not a checkpoint.
func (t *Task) Err() error {
	c := t.ended.Load()
	if c == nil {
		return nil
	}
	if std := t.std.Load(); std != nil {
		std.end(c) // Done must be closed by the time Err says so
	}
	return c.contextErr()
}

func (t *Task) endContext(c *cancellation) {
	if t.ended.CompareAndSwap(nil, c) {
		if std := t.std.Load(); std != nil {
			std.end(c)
		}
	}
}

// standard returns the real context behind t, making it on first use. Contexts
// derived from t attach to it directly, so they need no goroutine.
func (t *Task) standard() context.Context {
	if t.std.Load() == nil {
		t.std.CompareAndSwap(nil, newStdContext())
	}
	std := t.std.Load()
	if c := t.ended.Load(); c != nil {
		std.end(c)
	}
	return std.ctx
}
