package sched

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

var _ context.Context = (*Task)(nil)

// A taskContext is the state behind a task's context methods, which any goroutine may call.
//
// The context ends once. First endedBy is set, and then std ends, if it has been made. Any
// goroutine that finds endedBy set ends std too, so no caller sees the two disagree.
//
// Usually the loop ends the context as it cancels or completes the task. But package context
// sets no timer for a derived deadline that is later than its parent's. So on the real clock a
// deadline must end the context on time, from whichever goroutine notices it first.
type taskContext struct {
	deadlines atomic.Pointer[deadlineSet]  // nil if no deadline applies
	endedBy   atomic.Pointer[cancellation] // nil until the context ends
	std       atomic.Pointer[stdContext]   // nil until someone needs it
}

// Done returns a channel that is closed when t is canceled or completes, or when its
// [Task.Deadline] passes. It is for other goroutines: task code that blocked on it would
// block the loop.
func (t *Task) Done() <-chan struct{} { return t.ensureStdContext().Done() }

// Err returns nil until t is canceled or completes, or its [Task.Deadline] passes. Then it
// returns [context.DeadlineExceeded] if a deadline was the reason, and otherwise
// [context.Canceled]. [context.Cause] gives the cause, which is [ErrFinished]
// for a task that completed without being canceled. Err is not a checkpoint.
func (t *Task) Err() error {
	if t.hasDeadline() {
		t.endContextIfExpired()
	}
	c := t.context.endedBy.Load()
	if c == nil {
		return nil
	}
	t.syncStdContext() // Done must be closed by the time that Err returns an error.
	return c.contextErr()
}

// Deadline returns the earliest deadline that applies to t. It reports one only
// on the real clock, since packages such as net compare it with the wall clock.
// Only [Handle.Detach] changes the answer.
//
// t's context ends at that time even if the loop is busy or is not being driven. The task
// itself is canceled by its next checkpoint.
func (t *Task) Deadline() (at time.Time, ok bool) {
	set := t.context.deadlines.Load()
	if set == nil || !t.loop.time.real {
		return time.Time{}, false
	}
	if set.earliest == nil || (set.caller != nil && set.caller.at.Before(set.earliest.at)) {
		return set.caller.at, true
	}
	return set.earliest.at, true
}

// Value returns the value for key from the nearest [Value] option on t or on the
// ancestors that it started under, or else from the context given to Run or Call.
func (t *Task) Value(key any) any {
	if env := t.env; env != nil {
		if found := env.values.find(key); found != nil {
			return found.value
		}
		if env.base != nil {
			if value := env.base.Value(key); value != nil {
				return value
			}
		}
	}
	// Package context finds its own contexts by asking for a private key. It does so only after
	// calling Done or Err, so other lookups need not make the standard context.
	if t.context.std.Load() != nil || t.context.endedBy.Load() != nil {
		return t.ensureStdContext().Value(key)
	}
	return nil
}

// Labels returns a new map of the task's labels, including inherited ones.
func (t *Task) Labels() map[string]string {
	labels := make(map[string]string)
	if t.env != nil {
		for b := t.env.labels; b != nil; b = b.next {
			labels[b.key] = b.value
		}
	}
	return labels
}

// endContext ends t's context with c, unless it has already ended.
func (t *Task) endContext(c *cancellation) {
	t.context.endedBy.CompareAndSwap(nil, c)
	t.syncStdContext()
}

// syncStdContext ends the standard context, if there is one and t's context has ended.
func (t *Task) syncStdContext() {
	if std := t.context.std.Load(); std != nil {
		if c := t.context.endedBy.Load(); c != nil {
			std.end(c)
		}
	}
}

// ensureStdContext returns the standard context behind t, making it on first use. Contexts
// derived from t attach to it directly, so they need no goroutine.
func (t *Task) ensureStdContext() context.Context {
	if t.context.std.Load() == nil {
		created := t.context.std.CompareAndSwap(nil, newStdContext())
		if created && t.context.endedBy.Load() == nil {
			t.watchDeadlines()
		}
	}
	t.syncStdContext()
	return t.context.std.Load().ctx
}

// endContextIfExpired ends t's context if a deadline on the real clock has passed. It is safe
// from any goroutine.
func (t *Task) endContextIfExpired() {
	l := t.loop
	set := t.context.deadlines.Load()
	if !l.time.real || t.context.endedBy.Load() != nil {
		return
	}
	c := set.cancellationIfExpired()
	if c == nil {
		return
	}
	// With the lock, either a Detach sees that the context has ended, or this sees the Detach.
	l.tree.detachMu.Lock()
	if t.context.deadlines.Load() == set {
		t.context.endedBy.CompareAndSwap(nil, c)
	}
	l.tree.detachMu.Unlock()
	t.syncStdContext()
}

// watchDeadlines arranges for t's standard context to end on time without the loop's help. Its
// watchers call it again, and do not end the context themselves, because a Detach may have left
// t with only later deadlines.
func (t *Task) watchDeadlines() {
	t.endContextIfExpired()
	set := t.context.deadlines.Load()
	if set == nil || !t.loop.time.real {
		return
	}
	t.context.std.Load().replaceWatchers(func() (stops []func() bool) {
		if d := set.earliest; d != nil {
			timer := time.AfterFunc(time.Until(d.at), t.watchDeadlines)
			stops = append(stops, timer.Stop)
		}
		if d := set.caller; d != nil {
			stop := context.AfterFunc(d.callerCtx, t.watchDeadlines)
			stops = append(stops, stop)
		}
		return stops
	})
}

// A stdContext is a context of the standard library that ends when its task's context does.
type stdContext struct {
	ctx     context.Context
	cancel  context.CancelCauseFunc
	parent  expirableContext
	endOnce sync.Once

	mu           sync.Mutex
	stopWatchers []func() bool // see Task.watchDeadlines
	ended        bool
}

func newStdContext() *stdContext {
	std := new(stdContext)
	std.parent.current = context.Background()
	std.ctx, std.cancel = context.WithCancelCause(&std.parent)
	return std
}

func (std *stdContext) end(c *cancellation) {
	std.endOnce.Do(func() {
		std.mu.Lock()
		std.ended = true
		std.stopWatchersLocked()
		std.mu.Unlock()
		if c.expired {
			std.parent.expire(c.err.Cause)
		} else {
			std.cancel(c.err.Cause)
		}
	})
}

// replaceWatchers stops the watchers and, unless the context has ended, calls start for new ones.
func (std *stdContext) replaceWatchers(start func() (stops []func() bool)) {
	std.mu.Lock()
	defer std.mu.Unlock()
	std.stopWatchersLocked()
	if !std.ended {
		std.stopWatchers = start()
	}
}

func (std *stdContext) stopWatchersLocked() {
	for _, stop := range std.stopWatchers {
		stop()
	}
	std.stopWatchers = nil
}

// An expirableContext is a parent context that can end its one child with DeadlineExceeded on
// demand. The child's own cancel function could only end it with Canceled.
type expirableContext struct {
	cancelChild func() // set by package context, through AfterFunc

	mu      sync.Mutex
	current context.Context // Background, until expire replaces it with an expired context
}

// neverClosed is not nil, which makes package context treat an expirableContext as one that
// can end. Package context then learns of the end through AfterFunc, not from the channel.
var neverClosed = make(chan struct{})

func (e *expirableContext) Done() <-chan struct{} { return neverClosed }

func (e *expirableContext) Deadline() (time.Time, bool) { return time.Time{}, false }

func (e *expirableContext) Err() error { return e.load().Err() }

func (e *expirableContext) Value(key any) any { return e.load().Value(key) }

func (e *expirableContext) AfterFunc(cancelChild func()) (stop func() bool) {
	e.cancelChild = cancelChild
	return func() bool { return true }
}

func (e *expirableContext) load() context.Context {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.current
}

func (e *expirableContext) expire(cause error) {
	// A deadline in the past gives a context that has already expired.
	expired, cancel := context.WithDeadlineCause(context.Background(), time.Time{}, cause)
	defer cancel()
	e.mu.Lock()
	e.current = expired
	e.mu.Unlock()
	e.cancelChild()
}

// A taskEnv is what a task inherits from its parent. It never changes once the task has
// started, so tasks share it and any goroutine may read it.
//
// It refers to nothing that has been overridden. Otherwise, a chain of tasks that each start
// and detach the next would keep something of every one of them in memory.
type taskEnv struct {
	base   context.Context // given to the Run or Call that started the top-level task
	values *binding[any, any]
	labels *binding[string, string]
	quota  *quota // the innermost
}

// copyEnv gives a task that has not started a taskEnv of its own, and returns it.
func (t *Task) copyEnv() *taskEnv {
	own := new(taskEnv)
	if t.env != nil {
		*own = *t.env
	}
	t.env = own
	return own
}

// A binding is the head of an immutable list in which no key occurs twice. Nil is the empty list.
type binding[K comparable, V any] struct {
	key   K
	value V
	next  *binding[K, V]
}

// find returns the binding of key, or nil.
func (b *binding[K, V]) find(key K) *binding[K, V] {
	for b != nil && b.key != key {
		b = b.next
	}
	return b
}

// with returns a list in which key has the given value.
func (b *binding[K, V]) with(key K, value V) *binding[K, V] {
	overridden := b.find(key)
	if overridden == nil {
		return &binding[K, V]{key, value, b}
	}
	// The bindings after the overridden one are shared, and those before it are copied.
	rest := overridden.next
	for before := b; before != overridden; before = before.next {
		rest = &binding[K, V]{before.key, before.value, rest}
	}
	return &binding[K, V]{key, value, rest}
}
