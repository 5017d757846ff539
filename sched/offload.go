package sched

import (
	"context"
	"fmt"
	"runtime"
)

// Offload runs fn, which may block, on another goroutine, and returns its result
// while other tasks carry on. fn must not touch what belongs to the loop. A
// panic in it is returned as a [*PanicError], and a Goexit as [ErrGoexit].
//
// fn's context has t's values and lasts for the call. It ends early if t is
// canceled or a child of t fails, but Offload returns only when fn has. As with
// [Task.Scope], a success or an error of fn's own is then returned as it is, and
// mere cancellation gives way to the interruption.
//
// In virtual time fn runs to its end before anything else does, which keeps the
// run deterministic. There it must not wait for its context or for the loop, and no time
// passes meanwhile, so a timeout around the call cannot fire.
func Offload[T any](t *Task, fn func(context.Context) (T, error)) (T, error) {
	mustHave(fn != nil, "Offload", "function")
	t.mustBeRunning("Offload")
	call := &offload[T]{fn: fn}
	err := t.inScope("Offload", t.newScope(entryOf(fn), nil), call)
	return call.value, err
}

// An offload is the body of the scope that serves as fn's context.
type offload[T any] struct {
	fn    func(context.Context) (T, error)
	value T
	err   error
	done  Signal
}

// An offloadContext hides the scope's other methods, which belong to the loop.
type offloadContext struct{ context.Context }

func (c offloadContext) String() string { return fmt.Sprint(c.Context) }

func (o *offload[T]) run(scope *Task) error {
	ctx := offloadContext{scope}
	if scope.loop.time.virtual {
		done := make(chan struct{})
		scope.loop.running = nil // fn may no more suspend here than on the real clock
		go scope.loop.runExclusively(func() { o.call(ctx, func() { close(done) }) })
		<-done //batonvet:ignore in virtual time nothing else may run meanwhile
		scope.loop.running = scope
	} else {
		go o.call(ctx, func() { o.done.Fire() })
		o.wait(scope)
	}
	return o.err
}

// wait returns when fn has. Even a task that a hook's Goexit ends must not leave fn running.
func (o *offload[T]) wait(scope *Task) {
	goexits := scope.loop.goexits
	defer func() {
		if scope.loop.goexits != goexits && !o.done.Fired() {
			defer o.wait(scope)
			scope.Cancel(ErrGoexit)
		}
	}()
	scope.strand.awaitOutside(&o.done, forOffload)
}

func (o *offload[T]) call(ctx context.Context, done func()) {
	defer done()
	o.err = ErrGoexit
	if err := protect(func() { o.value, o.err = o.fn(ctx) }); err != nil {
		o.err = err
	}
}

// runExclusively marks the stack of a function for which the loop has stopped.
//
//go:noinline // see loopMethods
func (l *Loop) runExclusively(fn func()) {
	fn()
	runtime.KeepAlive(l)
}
