// Package primitives lets the tasks of a [sched.Loop] wait for each other.
//
// Most programs pass values with [NewQueue], [Queue.Put] and [Queue.Get], limit concurrency with
// [NewSemaphore] and [Semaphore.With], and wait for the first of several things with [Select].
//
// # Choosing a primitive
//
//   - [Queue] carries a stream of values, with backpressure.
//   - [Future] carries one result. It is the only primitive that other goroutines may settle.
//   - [Event] signals that a condition holds, or wakes some of its waiters.
//   - [Semaphore] limits how many tasks do something at once.
//   - [Mutex] keeps state consistent across checkpoints. No other task runs between two
//     checkpoints, so code that contains none needs no lock.
//   - [Select] waits for whichever of several things comes first.
//   - [Receive] and [Send] use a Go channel without blocking the loop.
//
// # Waiting and interruption
//
// Every method that takes a task is a checkpoint: a call at which other tasks may run. A task is
// interrupted when it is canceled or one of its children fails. A checkpoint returns that
// interruption as its error even if it did not need to wait, and such an error means that nothing
// happened: no item moved and no permit was taken.
//
// A wait is granted when the waiter is given the item, permit or lock that it was waiting for. A
// granted wait succeeds, even if the task is canceled before it resumes. Waiters are served in
// order of arrival, and a task that arrives later never overtakes them.
//
// A primitive belongs to one loop, so it is not safe for concurrent use by other goroutines. It
// must not be copied after first use.
package primitives
