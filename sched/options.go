package sched

import (
	"reflect"
	"time"
)

// An Option configures a task or a scope. The zero Option does nothing. One may be used
// again, from any goroutine.
type Option struct{ apply func(*Task) }

// Name names the task in errors and reports. The default is its function's name.
func Name(name string) Option {
	return Option{func(t *Task) { t.name = name }}
}

// Label attaches a key and value that errors and reports show. Descendants
// inherit it, and may override it.
func Label(key, value string) Option {
	return Option{func(t *Task) {
		e := t.copyEnv()
		e.labels = e.labels.with(key, value)
	}}
}

// Value attaches a value that the task and its descendants read with
// [Task.Value]. As for [context.WithValue], the key must be comparable.
func Value(key, value any) Option {
	mustBeKey(key)
	return Option{func(t *Task) {
		e := t.copyEnv()
		e.values = e.values.with(key, value)
	}}
}

func mustBeKey(key any) {
	mustHave(key != nil, "Value", "key")
	if !reflect.ValueOf(key).Comparable() {
		panic("sched: Value with a key that is not comparable: use a type of your own, such as struct{}")
	}
}

// Collect makes the failures of the task's children interrupt and cancel
// nothing. Those that it does not await are joined into its result.
func Collect() Option {
	return Option{func(t *Task) { t.collects = true }}
}

// Supervise sends the failures of the task's children to fn, each as a
// [*ChildError], unless the task awaits that child. They interrupt and cancel
// nothing, and are not part of its result. fn is a callback: it may start
// children, but not suspend. The task does not complete before fn has been
// called. Supervise overrides [Collect].
func Supervise(fn func(error)) Option {
	mustHave(fn != nil, "Supervise", "function")
	return Option{func(t *Task) { t.more().supervisor = fn }}
}

// Captured keeps the task's failure for whoever reads its handle, with Await,
// Wait, Close, Result or OnDone. It does not interrupt the parent. If nobody has
// read it when the parent completes, it is joined into the parent's result,
// unless the parent is Root or a supervisor. It means nothing for a scope.
func Captured() Option {
	return Option{func(t *Task) { t.captured = true }}
}

// Daemon has the task canceled, even if it is shielded, once its parent's body
// and other children are done. The cause is [ErrDismissed], and the parent still
// waits for it to end. It means nothing for a scope.
func Daemon() Option {
	return Option{func(t *Task) { t.daemon = true }}
}

// Shielded keeps cancellation and interruption from above away from the task and
// its descendants. Canceling the task itself, or its own [Deadline], still works.
func Shielded() Option {
	return Option{func(t *Task) { t.shielded = true }}
}

// Deadline cancels the task at the given time on the loop's clock, with the
// cause [context.DeadlineExceeded]. If that time has passed, the task starts
// canceled. Of several deadlines the earliest counts.
func Deadline(at time.Time) Option { return Expiry(at, nil) }

// Expiry is [Deadline] for those who must know that it was this deadline that
// passed. If it cancels the task, a result that is only cancellation becomes the
// failure err, and any other error is joined with err; a success is kept. For a
// scope whose task is canceled as well, the result matches err but stays a cancellation.
func Expiry(at time.Time, err error) Option {
	return Option{func(t *Task) { t.setDeadline(&deadline{at: at, expiry: err}) }}
}
