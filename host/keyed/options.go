package keyed

import (
	"time"

	"github.com/baton/baton/sched"
)

// An Option configures one job. The zero Option does nothing. One may be used again, on
// the store's loop.
type Option struct{ apply func(*settings) }

type settings struct {
	reset      bool
	resetAll   bool
	resetOnly  map[string]bool
	timeout    time.Duration
	supervisor *sched.Task
}

// Reset cancels the earlier job under the same names, and has keys load with no prior
// value: those given or, with none, all of the job's. For [Stream] and [Start] it takes
// no keys, and only cancels.
func Reset(keys ...AnyKey) Option {
	names := namesOf(keys)
	return Option{func(s *settings) {
		s.reset, s.resetAll = true, s.resetAll || len(names) == 0
		for _, name := range names {
			if s.resetOnly == nil {
				s.resetOnly = map[string]bool{}
			}
			s.resetOnly[name] = true
		}
	}}
}

// Timeout cancels the job after d on the loop's clock. It then fails, whatever it goes
// on to return. With d <= 0 it starts canceled.
func Timeout(d time.Duration) Option {
	return Option{func(s *settings) { s.timeout = d }}
}

// Supervisor runs the job as a child of t, in place of [Config.Supervisor].
func Supervisor(t *sched.Task) Option {
	mustHave(t != nil, "Supervisor", "task")
	return Option{func(s *settings) { s.supervisor = t }}
}
