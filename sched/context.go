package sched

import (
	"context"
	"time"
)

// A task's context ends once: ended is set first, and then the standard context, if one
// has been made, follows it. Whoever sees the first brings about the second.
//
// Usually the loop ends the context as it cancels or completes the task. But package context
// sets no timer for a deadline that is later than its parent's, so on the real clock a
// deadline must end the context on time, from whichever goroutine notices it first.
var _ context.Context = (*Task)(nil)

// Done returns a channel that is closed when t is canceled or completes, or when its
// [Task.Deadline] passes. It is for other goroutines: task code that blocked on it would
// block the loop.
func (t *Task) Done() <-chan struct{} { return t.standard().Done() }

// Err returns nil until t is canceled or completes, or its [Task.Deadline] passes. Then it
// returns [context.DeadlineExceeded] if a deadline was the reason, and otherwise
// [context.Canceled]. [context.Cause] gives the cause, which is [ErrFinished]
// for a task that completed uncanceled. Err is not a checkpoint.
func (t *Task) Err() error {
	if t.deadlines.Load() != nil {
		t.endContextIfDue()
	}
	c := t.ended.Load()
	if c == nil {
		return nil
	}
	t.endStdContext() // Done must be closed by the time Err says so
	return c.contextErr()
}

func (t *Task) endContext(c *cancellation) {
	t.ended.CompareAndSwap(nil, c)
	t.endStdContext()
}

// endStdContext makes the standard context, if there is one, agree with ended.
func (t *Task) endStdContext() {
	if std := t.std.Load(); std != nil {
		if c := t.ended.Load(); c != nil {
			std.end(c)
		}
	}
}

// endContextIfDue ends t's context if a deadline on the real clock has passed. It is safe
// from any goroutine.
func (t *Task) endContextIfDue() {
	l, set := t.loop, t.deadlines.Load()
	if !l.time.real || t.ended.Load() != nil {
		return
	}
	c := set.passed()
	if c == nil {
		return
	}
	// With the lock, either a Detach sees that the context has ended, or this sees the Detach.
	l.moves.Lock()
	if t.deadlines.Load() == set {
		t.ended.CompareAndSwap(nil, c)
	}
	l.moves.Unlock()
	t.endStdContext()
}

// watchDeadlines has t's standard context ended on time, without the loop's help. When it is
// called back it starts again, since a Detach may have left only later deadlines.
func (t *Task) watchDeadlines() {
	t.endContextIfDue()
	set, std := t.deadlines.Load(), t.std.Load()
	if set == nil || !t.loop.time.real {
		return
	}
	std.replaceWatchers(func() (stops []func() bool) {
		if d := set.earliest; d != nil {
			stops = append(stops, time.AfterFunc(time.Until(d.at), t.watchDeadlines).Stop)
		}
		if d := set.caller; d != nil {
			stops = append(stops, context.AfterFunc(d.ctx, t.watchDeadlines))
		}
		return stops
	})
}

// standard returns the real context behind t, making it on first use. Contexts
// derived from t attach to it directly, so they need no goroutine.
func (t *Task) standard() context.Context {
	if t.std.Load() == nil {
		made := t.std.CompareAndSwap(nil, newStdContext())
		if made && t.ended.Load() == nil {
			t.watchDeadlines()
		}
	}
	t.endStdContext()
	return t.std.Load().ctx
}
