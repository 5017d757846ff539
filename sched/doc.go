// Package sched runs tasks cooperatively. One task holds the baton at a time, so
// task code shares state without locks, and in virtual time a run is the same
// every time.
//
//	err := sched.Run(ctx, func(t *sched.Task) error {
//		t.Go(func(t *sched.Task) error { return t.Sleep(time.Second) })
//		return nil // Run returns a second later, when the child has completed
//	})
//
// # Checkpoints
//
// A checkpoint is a call, made for the running task, that may wait: [Task.Sleep],
// [Task.Yield], [Handle.Await], entering a [Task.Scope], and the waits of other
// packages. Other tasks may run at any checkpoint, whether or not it had to wait.
// Otherwise they run only inside [Task.Go], where a new child runs until it first
// suspends. Nothing pre-empts a task, so move blocking calls into [Offload].
//
// A task that calls [runtime.LockOSThread] must unlock before it ends, because its
// goroutine is reused for other tasks.
//
// A task is interrupted when it is canceled or one of its children fails, and a
// checkpoint then returns that interruption as its error.
//
// A checkpoint that returns an error did nothing. One whose wait was granted
// succeeds, even if the task is canceled before it resumes.
//
// # The tree
//
// A task completes when its body has returned, then its children have completed,
// then its [Task.Own] and [Task.Defer] entries have run. A Go defer statement in
// the body runs before the children end. When a task fails, its children are
// canceled first.
//
// # Errors are edge-triggered
//
// A child's failure reaches its parent once, as a [*ChildError] from the parent's
// current or next checkpoint. A parent that does not return it carries on. A
// failure that was never delivered is joined into the parent's result, so none is
// lost. A panic and a [runtime.Goexit] are failures like any other.
//
// # Cancellation is level-triggered
//
// [Task.Cancel] marks a whole subtree, and from then on every checkpoint there
// returns a [*CanceledError]. A canceled task that returns nothing but
// cancellation does not fail its parent, and one that returns nil has succeeded,
// unless the cancellation cut one of its children short. If a cleanup or a child
// fails meanwhile, the result is that failure, and does not match the cancellation.
//
// # Goroutines
//
// What "belongs to the loop" may be used only by the goroutine that drives the loop,
// and by its tasks and callbacks. A [Loop], its tasks and their handles do, but for the
// methods that the comments of [Loop], [Task] and [Signal] list, and the resume function
// of [Await]. Constants, errors and options are for any goroutine.
//
// A callback is a function given to [Loop.Post], [Loop.AfterFunc],
// [Handle.OnDone], [Supervise] or [WithErrorHandler]. It runs on the driving
// goroutine, never inside the call that caused it, and cannot suspend. Its panic
// goes to the error handler.
//
// # Extending
//
// A new waiting operation calls [Task.Checkpoint], tries, and if it must wait
// parks on a [WaitList]. [WithObserver] reports what tasks do, [Task.State] what
// one is doing now, and [WithChooser] decides their order. [Expiry], [WithJitter],
// [WithPool], [Task.Pause], [Task.Failures] and [Loop.Running] are likewise for those
// who build timeouts, searches and simulations; other programs need none of these.
package sched
