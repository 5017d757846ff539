// Package keyed runs the jobs behind a view, and keeps their results under names.
//
// [New] creates a [Store]. [Assign] marks a [Key] as loading and starts a job for it. When the job
// ends, the key becomes ok or failed, and the store calls [Config.OnChange] so that the view can
// read the key with [Get] and redraw. [Cancel] stops a job early.
//
// A key keeps its last value while it is loading and after a failure. Only the key's latest job may
// write it, so a slow job never replaces a newer result with a stale one.
//
// [AssignAll] is like Assign for several keys at once, and [Stream] for a list of items. [Start]
// passes its result to a handler instead of storing it.
//
// # How a job ends
//
// A job that returns an error fails its keys with that error. A job that is stopped or crashes
// fails them with an [*ExitError], whose reason depends on what happened:
//
//	a panic                 the *sched.PanicError
//	runtime.Goexit          sched.ErrGoexit
//	a Timeout               timeout.ErrExpired
//	Cancel or Reset         the reason given, ErrCanceled or ErrReset
//	any other cancellation  its cause
//
// A job's failure never interrupts the store's owner or the job's supervisor.
//
// A job's result is discarded if a newer job has taken over all of its keys, or if the owner has
// been canceled or has completed. The failure of such a job is still reported. A panic or Goexit
// goes to the loop's error handler. Any other failure goes to [Config.OnEvent], or is logged with
// [log/slog] if that is nil. A clean cancellation is not logged.
package keyed
