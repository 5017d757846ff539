// Package executor runs blocking jobs behind a bound, so that a flood of work is refused or made
// to wait instead of piling up.
//
// Create an executor with [NewThreaded], which runs jobs on a pool of goroutines, and attach it to
// a task with [Executor.Attach]. Tasks then submit jobs with [Port.Submit], which waits for room,
// and read the results from [Port.Completions].
//
// Without a loop, submit jobs with [Executor.TrySubmit], collect the results with
// [Executor.RunReady], and finish with [Executor.Shutdown].
//
// [NewDeterministic] returns an executor that starts no goroutines and runs its jobs in order. It
// too can be used with or without a loop.
//
// # The bound
//
// An admitted job is first pending, then active while it runs, and finally a completion that waits
// to be drained (collected). A job in any of these three states is outstanding, and at most
// MaxInflight + QueueCapacity jobs are outstanding at once. An executor that is never drained
// therefore fills up.
//
// When the executor is full, [Port.Submit] waits and TrySubmit follows the [Overflow] policy. No
// policy makes TrySubmit wait, not even the one named [Block].
//
// # Cancellation
//
// Only a pending job can be canceled. Its Done function is called, and it leaves no completion to
// drain. An active job always runs until it returns.
package executor
