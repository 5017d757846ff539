// Package timeout puts time limits on tasks.
//
// [Do] runs a function with a time limit, and [Value] does the same for a function that returns
// a value. [Await] and [AwaitOrCancel] limit the wait for a task that is already running. [Retry]
// repeats a function that fails, [Tick] repeats work at a fixed period, and a [Debouncer] waits
// for a burst of events to end. All of them use the loop's clock, so they take no real time on a
// mock clock or in virtual time.
//
// # How a limit works
//
// A limit is a scope that is canceled when its time is up. The code inside the scope sees an
// ordinary cancellation, whose cause is [context.DeadlineExceeded]. Once the scope has unwound,
// the call whose own timer fired returns [ErrExpired]. Limits nested inside it do not.
//
// Virtual time moves only while every task is waiting. In virtual time, therefore, a limit cannot
// stop a task that spins, and cannot fire during a [sched.Offload].
package timeout
