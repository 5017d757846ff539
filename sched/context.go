package sched

import (
	"context"
	"sync"
	"time"
)

var _ context.Context = (*Task)(nil)

// An env is one link in a task's immutable chain of inherited things: a value,
// a label, a quota, or the context of the Run or Call that started its top-level task.
type env struct {
	outer      *env
	key, value any
	label      *label
	base       context.Context
	quota      *quota // the innermost in the whole chain, so that a spawn need not search
}

func (t *Task) pushEnv(link env) {
	if link.outer = t.env; t.env != nil {
		link.quota = t.env.quota
	}
	t.env = &link
}

type label struct{ key, value string }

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

// Value returns the value for key from the nearest [Value] option on t or the
// ancestors that it started under, or else from the context given to Run or Call.
func (t *Task) Value(key any) any {
	for e := t.env; e != nil; e = e.outer {
		if e.base != nil {
			if value := e.base.Value(key); value != nil {
				return value
			}
		} else if e.label == nil && e.key == key {
			return e.value
		}
	}
	// Package context asks with a private key, and only after Done or Err.
	if t.std.Load() != nil || t.ended.Load() != nil {
		return t.standard().Value(key)
	}
	return nil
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

type stdContext struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	parent expiryRelay
	once   sync.Once
}

func newStdContext() *stdContext {
	std := &stdContext{parent: expiryRelay{Context: context.Background()}}
	std.ctx, std.cancel = context.WithCancelCause(&std.parent)
	return std
}

func (std *stdContext) end(c *cancellation) {
	std.once.Do(func() {
		if c.expired {
			std.parent.expire(c.err.Cause)
		} else {
			std.cancel(c.err.Cause)
		}
	})
}

// An expiryRelay is a parent context that passes DeadlineExceeded down on
// demand. A cancel function can only ever give Canceled.
type expiryRelay struct {
	context.Context
	notify func()

	mu      sync.Mutex
	expired context.Context
}

// neverDone only tells package context that the relay can end. The news itself
// comes through AfterFunc.
var neverDone = make(chan struct{})

func (r *expiryRelay) Done() <-chan struct{} { return neverDone }

func (r *expiryRelay) Err() error { return r.current().Err() }

func (r *expiryRelay) Value(key any) any { return r.current().Value(key) }

func (r *expiryRelay) AfterFunc(notify func()) (stop func() bool) {
	r.notify = notify
	return func() bool { return true }
}

func (r *expiryRelay) current() context.Context {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.expired != nil {
		return r.expired
	}
	return r.Context
}

func (r *expiryRelay) expire(cause error) {
	expired, cancel := context.WithDeadlineCause(r.Context, time.Time{}, cause)
	defer cancel()
	r.mu.Lock()
	r.expired = expired
	r.mu.Unlock()
	r.notify()
}
