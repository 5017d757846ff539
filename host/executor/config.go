package executor

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/benbjohnson/clock"
)

// A Config sets an executor's bounds. The zero Config admits one job at a time. A
// negative number is an error. It is plain data, for any goroutine.
type Config struct {
	MaxInflight   int // jobs active at once; 0 means 1
	QueueCapacity int // jobs outstanding beyond MaxInflight
	Workers       int // goroutines of a threaded executor, up to MaxInflight; 0 means 1

	Overflow Overflow
	Shutdown ShutdownPolicy

	// Budget, unless it is 0, is how long a job should take. One that takes longer is
	// counted when it returns, and is never interrupted.
	Budget time.Duration
	// Clock measures the budget until the executor is attached. nil is the real clock.
	Clock clock.Clock

	// Rejections, if not nil, is sent an event for each job that is refused. The send
	// never waits, so give it a buffer; what does not fit is still in [Stats].
	// A submission after shutdown sends one too, so do not close it.
	Rejections chan<- Rejection
}

func (c Config) check() error {
	var errs []error
	notNegative := func(field string, negative bool) {
		if negative {
			errs = append(errs, fmt.Errorf("executor: Config.%s is negative: use 0 for the default", field))
		}
	}
	notNegative("MaxInflight", c.MaxInflight < 0)
	notNegative("QueueCapacity", c.QueueCapacity < 0)
	notNegative("Workers", c.Workers < 0)
	notNegative("Budget", c.Budget < 0)
	_, overflowErr := c.Overflow.MarshalText()
	_, shutdownErr := c.Shutdown.MarshalText()
	return errors.Join(append(errs, overflowErr, shutdownErr)...)
}

// Overflow says what a submission that does not wait does when there is no room.
type Overflow int

// Several names mean the same, so that an event gives the one that was configured.
const (
	Reject     Overflow = iota // "reject": refuse the new job with [ErrFull]
	DropNewest                 // "drop_newest": as Reject
	Block                      // "block": as Reject; only [Port.Submit] waits
	DropOldest                 // "drop_oldest": cancel the oldest pending job; with none, as Reject
	Overwrite                  // "overwrite": as DropOldest
	FailFast                   // "fail_fast": refuse the new job with [ErrCapacityExceeded]
)

var overflows = vocabulary{"overflow policy", []string{"reject", "drop_newest", "block", "drop_oldest", "overwrite", "fail_fast"}}

// String returns the policy's name.
func (o Overflow) String() string { return overflows.name(int(o)) }

// MarshalText returns the policy's name.
func (o Overflow) MarshalText() ([]byte, error) { return overflows.marshal(int(o)) }

// UnmarshalText reads a name, in any case, with "-" or "_". No name is [Reject].
func (o *Overflow) UnmarshalText(text []byte) error {
	i, err := overflows.parse(text)
	if err == nil {
		*o = Overflow(i)
	}
	return err
}

// A ShutdownPolicy says what shutting down does with the pending jobs.
type ShutdownPolicy int

// Under either policy, active jobs run until they return.
const (
	Drain         ShutdownPolicy = iota // "drain": run them
	CancelPending                       // "cancel_pending", "cancel" or "discard_pending": cancel them
)

var (
	shutdowns         = vocabulary{"shutdown policy", []string{"drain", "cancel_pending"}}
	shutdownSpellings = vocabulary{shutdowns.noun, slices.Concat(shutdowns.names, []string{"cancel", "discard_pending"})}
)

// String returns the policy's first name.
func (p ShutdownPolicy) String() string { return shutdowns.name(int(p)) }

// MarshalText returns the policy's first name.
func (p ShutdownPolicy) MarshalText() ([]byte, error) { return shutdowns.marshal(int(p)) }

// UnmarshalText reads a name, in any case, with "-" or "_". No name is [Drain].
func (p *ShutdownPolicy) UnmarshalText(text []byte) error {
	i, err := shutdownSpellings.parse(text)
	if err == nil {
		*p = min(ShutdownPolicy(i), CancelPending)
	}
	return err
}

// A vocabulary names the values of a policy, from 0.
type vocabulary struct {
	noun  string
	names []string
}

func (v vocabulary) name(i int) string {
	if i < 0 || i >= len(v.names) {
		return fmt.Sprintf("%s(%d)", v.noun, i)
	}
	return v.names[i]
}

func (v vocabulary) marshal(i int) ([]byte, error) {
	if i < 0 || i >= len(v.names) {
		return nil, fmt.Errorf("executor: there is no %s %d", v.noun, i)
	}
	return []byte(v.names[i]), nil
}

func (v vocabulary) parse(text []byte) (int, error) {
	name := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(string(text))), "-", "_")
	i := slices.Index(v.names, name)
	if i < 0 && name != "" {
		return 0, fmt.Errorf("executor: unknown %s %q: use one of %s", v.noun, text, strings.Join(v.names, ", "))
	}
	return max(i, 0), nil
}
