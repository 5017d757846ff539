package sched

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/baton/baton/internal/list"
	"github.com/baton/baton/internal/stacks"
)

// This file connects tasks with code on other goroutines. A task waits for such code with Await,
// Offload or a Signal, and such code waits for a task with Call.

// Await turns a callback API into a call that waits. (To wait for a task, use [Handle.Await].)
// It calls start, which must begin the operation and arrange for resume to be called with the
// result, and then it waits for that call.
//
// resume is safe from any goroutine, and from inside start. The first call wins. A
// second call, or one after the wait was interrupted, returns false, and its caller
// should dispose of the value. If t is canceled or a child of t fails first, Await
// returns that error. If that happened before Await was called, start is not called.
//
// The closer that start returns, if not nil, is closed when the wait ends, however it ends. As
// with [Task.Own], its error is joined into t's result, and not returned here.
// [CloserFunc] adapts a plain function.
//
// Virtual time does not wait for the callback. If real work is behind it, take a
// [Loop.Hold].
func Await[T any](t *Task, start func(resume func(T, error) bool) io.Closer) (value T, err error) {
	const op = "Await"
	mustHave(start != nil, op, "function")
	if err := t.Checkpoint(op); err != nil {
		return value, err
	}
	return awaitCallback(t, op, start)
}

// A resumeRace decides the race between an Await's resume function, on any goroutine, and an
// interruption on the loop. Only the winner may end the wait.
type resumeRace struct {
	decided atomic.Bool
	resumed Signal // fires after a winning resume has stored its result
}

// tryDecide reports whether the caller is the first to call it, and so has won the race.
func (w *resumeRace) tryDecide() bool { return w.decided.CompareAndSwap(false, true) }

// awaitCallback is Await without the checkpoint.
func awaitCallback[T any](t *Task, op string, start func(resume func(T, error) bool) io.Closer) (value T, err error) {
	var call struct { // These are together so that they take one allocation.
		wait  resumeRace
		value T
		err   error
	}
	defer call.wait.tryDecide() // If start panics, a later resume must return false.
	closer := start(func(value T, err error) bool {
		won := call.wait.tryDecide()
		if !won {
			return false
		}
		call.value = value
		call.err = err
		call.wait.resumed.Fire()
		return true
	})
	if closer != nil {
		// This is deferred so that a hook's Goexit cannot skip it.
		defer t.runCleanup(cleanup{closer: closer})
	}
	// This is deferred again so that, after a hook's Goexit, it runs before the closer does.
	defer call.wait.tryDecide()
	if err := t.waitForResume(op, &call.wait); err != nil {
		return value, err
	}
	return call.value, call.err
}

// waitForResume waits until w is decided. It returns nil if resume won, and otherwise the
// interruption.
func (t *Task) waitForResume(op string, w *resumeRace) error {
	co := t.coroutine
	co.beginOp(op, nil)
	if t.isInterrupted() { // The start function has canceled t, or started a child that failed.
		won := w.tryDecide()
		if won {
			return t.takeInterruption()
		}
	}
	co.wait.resumeRace = w
	co.waitForExternal(&w.resumed, waitInterruptible)
	co.wait.resumeRace = nil
	return t.waitError()
}

// waitForExternal parks co until code outside the loop's control fires the signal.
func (co *taskCoroutine) waitForExternal(signal *Signal, kind waitKind) {
	co.wait.result = waitGranted
	alreadyFired := signal.bind(co.loop)
	if alreadyFired {
		return
	}
	co.addWaiters([]Arm{signal.Arm()})
	co.beginWait(Forever, kind)
	co.wait.external = true
	co.loop.dispatch.externalWaits++
	co.suspend()
}

// subtreeAwaitsResume reports whether a task in t's subtree is parked in Await.
func (t *Task) subtreeAwaitsResume() bool {
	for task := range t.subtree {
		if co := task.coroutine; co != nil && co.wait.external && co.wait.resumeRace != nil {
			return true
		}
	}
	return false
}

// Offload runs fn, which may block, on another goroutine, and returns its result. Other tasks
// run meanwhile. fn must not touch what belongs to the loop. A panic in fn is returned as a
// [*PanicError], and a Goexit as [ErrGoexit].
//
// fn's context has t's values and lasts for the call. It ends early if t is canceled or a child
// of t fails, but Offload returns only when fn has. As with [Task.Scope], a success or an error
// of fn's own is then returned unchanged. If fn returns only the cancellation, Offload returns
// the interruption that caused it.
//
// In virtual time fn runs to its end before anything else does, which keeps the
// run deterministic. There it must not wait for its context or for the loop. No time
// passes meanwhile, so a timeout around the call cannot fire.
func Offload[T any](t *Task, fn func(context.Context) (T, error)) (T, error) {
	const op = "Offload"
	mustHave(fn != nil, op, "function")
	t.mustBeRunning(op)
	call := &offload[T]{fn: fn}
	scope := t.newScope(stacks.EntryOf(fn), nil)
	err := t.enterScope(op, scope, call)
	return call.value, err
}

// An offload is one call of Offload. It is the body of a scope, which serves as fn's context.
type offload[T any] struct {
	fn    func(context.Context) (T, error)
	value T
	err   error
	done  Signal
}

// An offloadContext hides a scope's other methods, which belong to the loop.
type offloadContext struct{ context.Context }

func (c offloadContext) String() string { return fmt.Sprint(c.Context) }

func init() {
	// Package stacks recognizes the goroutine of an offloaded function by the name of the method
	// that started it. That name is the same for every type argument.
	stacks.SetOffloadStarter(stacks.EntryOf((*offload[struct{}]).run))
}

func (o *offload[T]) run(scope *Task) error {
	l := scope.loop
	ctx := offloadContext{scope}
	if l.time.virtual {
		done := make(chan struct{})
		l.running = nil // This makes a checkpoint in fn panic, as it does on the real clock.
		go l.runWhileBlocked(func() { o.call(ctx, func() { close(done) }) })
		<-done //batonvet:ignore in virtual time nothing else may run meanwhile
		l.running = scope
	} else {
		go o.call(ctx, func() { o.done.Fire() })
		o.wait(scope)
	}
	return o.err
}

// wait returns when fn has.
func (o *offload[T]) wait(scope *Task) {
	goexit := scope.loop.detectGoexit()
	defer func() {
		if goexit.happened() && !o.done.Fired() { // Even an exiting task must not leave fn running.
			doThenAlways(func() { scope.Cancel(ErrGoexit) }, func() { o.wait(scope) })
		}
	}()
	scope.coroutine.waitForExternal(&o.done, waitForOffload)
}

// call calls fn, stores its result, and then calls done.
func (o *offload[T]) call(ctx context.Context, done func()) {
	defer done()
	o.err = ErrGoexit // This remains only if fn neither returns nor panics.
	panicErr := catchPanic(func() { o.value, o.err = o.fn(ctx) })
	if panicErr != nil {
		o.err = panicErr
	}
}

// runWhileBlocked calls fn. It exists to show on fn's stack that l is blocked until fn returns.
//
//go:noinline // See loopMethods.
func (l *Loop) runWhileBlocked(fn func()) {
	fn()
	runtime.KeepAlive(l)
}

// Call runs fn as a top-level task, waits for it to complete and returns its
// error. It is for other goroutines: from a task or callback of this loop it
// would wait forever, so it panics. It returns [ErrLimit] as [Loop.Post] does, and
// [ErrClosed] once the loop has begun to shut down.
//
// The task has ctx's values. If ctx ends before the task has started, fn never
// runs and Call returns a [*CanceledError] at once. If ctx ends later, the task
// is canceled and Call still waits for it.
func (l *Loop) Call(ctx context.Context, fn func(*Task) error) error {
	mustHave(ctx != nil, "Call", "context")
	mustHave(fn != nil, "Call", "function")
	if l.callerIsInsideLoop(ctx) {
		panic("sched: Call from inside the loop would block it: use Go or Scope, or Post from a callback")
	}
	if isDone(ctx) {
		return &CanceledError{Cause: context.Cause(ctx)}
	}

	var (
		// The loop sets decided to start the task, and the caller sets it to withdraw the task.
		// Whichever comes second finds it set.
		decided atomic.Bool
		job     *Job // used only on the loop
		done    = make(chan error, 1)
	)
	err := l.inbox.post(callPost, func() {
		withdrawn := decided.Swap(true)
		if withdrawn {
			return
		}
		job = l.newCallerJob(ctx, fn)
		doThenAlways(
			func() { job.task.start(funcBody(fn)) },
			func() { job.OnDone(func(_ struct{}, err error) { done <- err }) },
		)
	})
	if err != nil {
		return err
	}

	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	started := decided.Swap(true)
	if !started {
		return &CanceledError{Cause: context.Cause(ctx)}
	}
	// If this post is refused, every task has completed, and the result is about to be sent.
	_ = l.inbox.post(internalPost, func() { job.task.cancelFromContext(ctx) })
	return <-done
}

// callerIsInsideLoop reports whether l is waiting for the calling goroutine's code to return or
// suspend. ctx is what the caller passed to Call.
func (l *Loop) callerIsInsideLoop(ctx context.Context) bool {
	if t, ok := ctx.(*Task); ok && t.loop == l {
		// t may have called Run to drive another loop, and be blocked there. If a task of that
		// loop calls l.Call with t as the context, its stack shows only the other loop.
		return loopMethods.OnStackForAny()
	}
	return loopMethods.OnStack(l)
}

// Low level: A Signal is a one-time event that any goroutine can fire and that tasks can park
// on. Unlike a post, it is never refused. Waits count as granted from the moment
// that it fires, and whatever was written before Fire is visible to the waiters.
//
// The zero Signal is ready to use, and must not be copied. It binds to the loop
// that first waits for it. Until it fires or that loop closes, another loop
// that waits for it panics.
type Signal struct {
	fired atomic.Bool

	mu   sync.Mutex // guards loop, and is held to set fired
	loop *Loop      // the loop that Fire must notify, or nil

	// These belong to the loop that the signal was bound to.
	waiters   list.List[waiter]
	callbacks list.List[*workItem]
}

// Fire fires the signal, and reports whether this call was the first. It is safe
// from any goroutine.
func (s *Signal) Fire() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	alreadyFired := s.fired.Swap(true)
	if alreadyFired {
		return false
	}
	if s.loop != nil {
		s.loop.inbox.addSignal(s)
		s.loop = nil
	}
	return true
}

// Fired reports whether the signal has fired. It is safe from any goroutine.
func (s *Signal) Fired() bool { return s.fired.Load() }

// Arm returns an arm that is granted when the signal fires.
func (s *Signal) Arm() Arm { return Arm{signal: s} }

// OnFire arranges for fn to be called, on the goroutine that drives l, after the signal fires.
// fn is never called from inside OnFire or Fire, nor once l has closed. Calling stop prevents the
// call, and reports whether it had yet to be made. OnFire and stop belong to l.
func (s *Signal) OnFire(l *Loop, fn func()) (stop func() bool) {
	mustHave(l != nil, "OnFire", "loop")
	mustHave(fn != nil, "OnFire", "function")
	callback := newCallback(fn)
	alreadyFired := s.bind(l)
	if alreadyFired {
		l.enqueue(callback)
	} else {
		s.callbacks.PushBack(&callback.link)
	}
	return callback.stopCallback
}

// bind arranges for Fire to notify l, unless the signal has already fired.
func (s *Signal) bind(l *Loop) (alreadyFired bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fired.Load() {
		return true
	}
	if s.loop != nil && s.loop != l {
		if !s.loop.inbox.isClosed() {
			panic("sched: waiting for a future or signal that is bound to another loop: give each loop its own")
		}
		for callback := range s.callbacks.All { // The closed loop's callbacks must never run.
			callback.link.Remove()
		}
	}
	s.loop = l
	return false
}

// wakeWaiters queues the callbacks of a signal that has fired, and then its waiters.
func (s *Signal) wakeWaiters(l *Loop) {
	l.enqueueAll(&s.callbacks)
	for !s.waiters.Empty() {
		w := s.waiters.Front().Value
		w.coroutine.wake(waitResult(w.index))
	}
}
