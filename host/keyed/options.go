package keyed

import (
	"time"

	"github.com/baton/baton/sched"
)

// An Option configures one job. The zero Option does nothing. An Option may be reused for other
// jobs on the store's loop.
type Option struct{ apply func(*jobOptions) }

// jobOptions is the result of applying a job's options.
type jobOptions struct {
	cancelEarlier bool            // Reset was given, with or without keys.
	resetAll      bool            // Reset was given without keys.
	resetKeys     map[string]bool // the names of the keys given to Reset
	timeout       time.Duration
	supervisor    *sched.Task
}

// resets reports whether the named key should lose its previous value.
func (o *jobOptions) resets(name string) bool { return o.resetAll || o.resetKeys[name] }

// Reset cancels the earlier jobs that have the same names as the new one, and clears the previous
// values of the given keys. With no arguments, it clears the values of all the new job's keys. For
// [Stream] and [Start], Reset takes no keys and only cancels.
func Reset(keys ...AnyKey) Option {
	names := namesOf(keys)
	return Option{func(o *jobOptions) {
		o.cancelEarlier = true
		if len(names) == 0 {
			o.resetAll = true
			return
		}
		if o.resetKeys == nil {
			o.resetKeys = map[string]bool{}
		}
		for _, name := range names {
			o.resetKeys[name] = true
		}
	}}
}

// Timeout cancels the job after d on the loop's clock. The job then fails, whatever it goes on to
// return. If d <= 0, the job starts out canceled.
func Timeout(d time.Duration) Option {
	return Option{func(o *jobOptions) { o.timeout = d }}
}

// Supervisor runs the job as a child of t instead of [Config.Supervisor].
func Supervisor(t *sched.Task) Option {
	mustHave(t != nil, "Supervisor", "task")
	return Option{func(o *jobOptions) { o.supervisor = t }}
}
