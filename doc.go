// Package baton is the overview of Baton, a search for concurrency bugs in Go, and the cooperative
// scheduler that it is built on. It has no code: use the commands and packages listed below.
//
// # Searching ordinary Go tests
//
// The command [github.com/baton/baton/cmd/batontest] runs existing tests with their
// goroutines in many orders, and explains and replays an order that fails. The tests need no change.
//
//	go get -tool github.com/baton/baton/cmd/batontest
//	go tool batontest -all ./...
//
// # Writing task code
//
// Baton runs one task at a time, and switches between tasks only at calls that may wait, so tasks
// share state without locks. A parent waits for its children, every failure is reported, and a
// task's resources are closed when it ends. The same task code runs on the real clock, inside a
// host's main loop, in virtual time, or under a search for the order of tasks that breaks it.
//
//   - To run tasks, cancel them and collect their results, start with
//     [github.com/baton/baton/sched].
//   - To coordinate tasks with queues, futures, events, mutexes and semaphores, use
//     [github.com/baton/baton/primitives].
//   - For timeouts, retries, ticks and debouncing, use [github.com/baton/baton/timeout].
//
// # Finding bugs
//
//   - To test many orders of tasks, and replay the one that fails, use
//     [github.com/baton/baton/fuzz].
//   - To include ordinary goroutines in such a test, use
//     [github.com/baton/baton/fuzz/goroutines].
//   - To test against a network and a disk that fail, use
//     [github.com/baton/baton/fuzz/simnet].
//   - To record what tasks did, or to see what they are waiting for, use
//     [github.com/baton/baton/trace]. The command
//     [github.com/baton/baton/cmd/batontrace] turns a recording into a timeline.
//   - To find mistakes without running the code, use the command
//     [github.com/baton/baton/cmd/batonvet].
//
// # Running jobs in an editor, a server or another host
//
//   - To limit how much blocking work is outstanding, use
//     [github.com/baton/baton/host/executor].
//   - For jobs that outlive the request that started them, use
//     [github.com/baton/baton/host/background].
//   - For jobs whose latest results are shown in a view, use
//     [github.com/baton/baton/host/keyed].
//
// # Coroutines
//
// The scheduler is built on [github.com/baton/baton/coro], whose stackful coroutines can
// also be used on their own.
//
// # Learning more
//
// The [tutorial] goes from an empty module to a fixed concurrency bug in ten minutes. The [README]
// lists the other pages of the manual.
//
// [tutorial]: https://github.com/baton/baton/blob/main/docs/tutorial.md
// [README]: https://github.com/baton/baton#manual
package baton
