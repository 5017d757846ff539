// Package primitives lets the tasks of a [sched.Loop] wait for each other.
//
// To choose one:
//
//   - [Future] carries one result, and is the only one that other goroutines may settle.
//   - [Event] says that a condition holds, or wakes some waiters.
//   - [Queue] carries a stream of values, with back-pressure.
//   - [Semaphore] limits how many tasks do something at once.
//   - [Mutex] keeps state consistent across checkpoints. Between checkpoints no
//     other task runs, so no lock is needed.
//   - [Select] waits for whichever of several things comes first.
//   - [Receive] and [Send] use a Go channel without blocking the loop.
//
// Every method that takes a task is a checkpoint. It returns the task's
// cancellation or a child's failure even if it need not wait, and such an error
// means that nothing happened: no item moved and no permit was taken. A wait that
// has been granted succeeds, even if the task is canceled before it resumes.
// Waiters are served in order of arrival, and no newcomer overtakes them.
//
// A primitive belongs to one loop, and must not be copied after first use.
package primitives
