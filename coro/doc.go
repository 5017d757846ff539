// Package coro provides stackful coroutines: functions that can suspend from
// any depth of their call stack and be resumed later.
//
// A [Coroutine] passes values both ways and suits direct use. A [Fiber] passes
// only control, is reused through a [Pool], and can hand over to another fiber
// without going back to its resumer, which is what a scheduler needs.
//
// Either a coroutine or its resumer runs, never both, and each switch is a
// synchronization point, so they share memory without locks. No type here is
// safe for concurrent use.
package coro
