// Package sched runs tasks cooperatively. Most programs need only these calls:
//
//   - [Run] runs a function as the first task, and returns when it has completed.
//   - [Task.Go] and [Spawn] start a child task, and [Handle.Await] waits for its result.
//   - [Task.Sleep] waits for some time, and [Task.Cancel] cancels a task and its children.
//   - [Task.Own] and [Task.Defer] release a resource when a task ends.
//   - [Offload] runs blocking code on another goroutine.
//   - [AwaitAll], [Race] and [Map] combine several tasks.
//   - [NewLoop] and [Loop.Poll] run tasks inside a main loop that the program already has.
//
// Only one task runs at a time, so tasks share state without locks. With
// [WithVirtualTime], a run is also the same every time.
//
//	err := sched.Run(ctx, func(t *sched.Task) error {
//		t.Go(func(t *sched.Task) error { return t.Sleep(time.Second) })
//		return nil // Run returns a second later, when the child has completed.
//	})
//
// # Checkpoints
//
// A checkpoint is a call, made for the running task, that may wait: [Task.Sleep],
// [Task.Yield], [Handle.Await], entering a [Task.Scope], and the waits of other
// packages. Other tasks may run at any checkpoint, whether or not it had to wait.
// Otherwise they run only inside [Task.Go], where a new child runs until it first
// suspends. Nothing preempts a task, so move blocking calls into [Offload].
//
// A task is interrupted when it is canceled or one of its children fails, and a
// checkpoint then returns that interruption as its error.
//
// A suspended task is either ready, and waits only for its turn to run, or parked, and waits
// for something to happen. A wait is granted when that happens. It then succeeds, even if the
// task is canceled before it resumes. A wait that is interrupted was granted nothing.
//
// # The tree
//
// Every task has a parent, up to [Loop.Root]. A task's body is the function that it runs.
// A scope is a child that runs on its parent's coroutine, as a function call does.
//
// A task completes when its body has returned, then its children have completed, and then
// its cleanups, which [Task.Own] and [Task.Defer] add, have run. A Go defer statement in the
// body runs before the children end. When a task fails, its children are canceled first.
//
// # Errors are edge-triggered
//
// A child's failure reaches its parent once, as a [*ChildError] from the parent's
// current or next checkpoint. A parent that does not return it carries on. A
// failure that was never delivered is joined into the parent's result, so none is
// lost. A panic and a [runtime.Goexit] are failures like any other. [Collect], [Supervise] and
// [Captured] change where failures go.
//
// # Cancellation is level-triggered
//
// [Task.Cancel] marks a whole subtree, and from then on every checkpoint there
// returns a [*CanceledError]. A canceled task that returns nothing but that cancellation
// is cleanly canceled, and does not fail its parent. One that returns nil has succeeded,
// unless the cancellation cut one of its children short. If a cleanup or a child
// fails meanwhile, the result is that failure, and does not match the cancellation.
//
// # Goroutines
//
// The driver is the goroutine that is inside [Loop.Run], [Loop.Poll], [Loop.Advance] or
// [Loop.Shutdown]. A host is a program with a main loop of its own, which receives from
// [Loop.Wake] and calls Poll. One step of a loop resumes a task, runs a callback or fires a timer.
//
// A value that "belongs to the loop" is not safe for concurrent use: only the
// goroutine that drives the loop, and the loop's tasks and callbacks, may use it. A [Loop],
// its tasks and their handles belong to the loop, except for the methods that the comments of
// [Loop], [Task] and [Signal] list, and the resume function of [Await]. Any goroutine may use
// the constants, errors and options.
//
// A callback is a function given to [Loop.Post], [Loop.AfterFunc], [Handle.OnDone],
// [Signal.OnFire], [Supervise] or [WithErrorHandler]. It runs on the driver, never inside the
// call that caused it, and cannot suspend. Its panic goes to the error handler, and the handler's
// own panic is logged.
//
// A task that calls [runtime.LockOSThread] must unlock before it ends, because its
// goroutine is reused for other tasks.
//
// # Low-level API
//
// A name whose comment begins "Low level:" is for those who write primitives, tracers and
// schedule searches. Other programs need none of them.
//
// A new waiting operation calls [Task.Checkpoint], tries to proceed, and otherwise parks on
// a [WaitList]. [WithObserver] reports what tasks do, [Task.State] reports what one is doing
// now, [WithChooser] decides their order, and [WithDelays] makes them slow in virtual time.
package sched
