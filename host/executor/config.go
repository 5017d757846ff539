package executor

import (
	"errors"
	"fmt"
	"time"

	"github.com/benbjohnson/clock"
)

// A Config sets an executor's bounds and policies. The zero Config admits one job at a time. A
// negative number in any field is an error. A Config is plain data that any goroutine may use.
type Config struct {
	MaxInflight   int // the most jobs that may be active at once; 0 means 1
	QueueCapacity int // the most jobs that may be outstanding in addition to MaxInflight
	Workers       int // the most goroutines of a threaded executor, up to MaxInflight; 0 means 1

	Overflow Overflow
	Shutdown ShutdownPolicy

	// Budget, unless it is 0, is how long a job is expected to take. A job that takes longer is
	// not interrupted, but is counted in [Stats] when it returns.
	Budget time.Duration

	// Clock measures the budget until the executor is attached. If it is nil, the real clock does.
	Clock clock.Clock

	// Rejections, if not nil, receives an event for each job that is refused. The send never
	// waits, so give the channel a buffer. An event that does not fit is dropped, but is still
	// counted in [Stats]. Do not close the channel, because a submission after shutdown also
	// sends an event.
	Rejections chan<- Rejection
}

// validate returns an error that names every invalid field.
func (c Config) validate() error {
	var errs []error
	checkNotNegative := func(field string, value int64) {
		if value < 0 {
			errs = append(errs, fmt.Errorf("executor: Config.%s is negative: use 0 for the default", field))
		}
	}
	checkNotNegative("MaxInflight", int64(c.MaxInflight))
	checkNotNegative("QueueCapacity", int64(c.QueueCapacity))
	checkNotNegative("Workers", int64(c.Workers))
	checkNotNegative("Budget", int64(c.Budget))

	// A policy is valid if it has a name.
	_, overflowErr := c.Overflow.MarshalText()
	_, shutdownErr := c.Shutdown.MarshalText()
	errs = append(errs, overflowErr, shutdownErr)
	return errors.Join(errs...)
}
