// Package coro provides stackful coroutines: functions that can suspend from any depth of their
// call stack and be resumed later.
//
// [New] makes a [Coroutine]. [Coroutine.Resume] runs it until it yields, passing a value each way,
// and [Coroutine.Close] ends it early. The [Engine] chooses how goroutines are switched; use
// [Handoff] unless you have read the limits of [Direct].
//
// [Fiber] and [Pool] are the low-level layer, for writers of schedulers. A fiber passes only
// control, reuses the goroutine of an earlier fiber, and can hand over to another fiber without
// going back to its resumer.
//
// Either a coroutine or its resumer runs, never both, and each switch is a synchronization point,
// so they share memory without locks. The types in this package are not safe for concurrent use.
package coro
