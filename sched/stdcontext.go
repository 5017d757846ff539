package sched

import (
	"context"
	"sync"
	"time"
)

// A stdContext is a context of the standard library that ends, once, as its task does.
type stdContext struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	parent expiryRelay
	once   sync.Once

	mu       sync.Mutex
	watchers []func() bool // each stops something that would end the context at a deadline
	over     bool          // the context has ended, and needs no more watchers
}

func newStdContext() *stdContext {
	std := &stdContext{parent: expiryRelay{Context: context.Background()}}
	std.ctx, std.cancel = context.WithCancelCause(&std.parent)
	return std
}

func (std *stdContext) end(c *cancellation) {
	std.once.Do(func() {
		std.mu.Lock()
		std.over = true
		std.stopWatchers()
		std.mu.Unlock()
		if c.expired {
			std.parent.expire(c.err.Cause)
		} else {
			std.cancel(c.err.Cause)
		}
	})
}

// replaceWatchers stops the watchers and, unless the context has ended, has start make new ones.
func (std *stdContext) replaceWatchers(start func() (stops []func() bool)) {
	std.mu.Lock()
	defer std.mu.Unlock()
	std.stopWatchers()
	if !std.over {
		std.watchers = start()
	}
}

func (std *stdContext) stopWatchers() {
	for _, stop := range std.watchers {
		stop()
	}
	std.watchers = nil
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
