package timeout

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/unwind"
	"github.com/baton/baton/sched"
)

const (
	defaultInitial = 100 * time.Millisecond
	defaultFactor  = 2

	// longestDelay caps every delay, so that one that keeps growing cannot overflow a Duration.
	longestDelay = 100 * 365 * 24 * time.Hour
)

// A Backoff configures [Retry]. The zero Backoff retries forever, waiting 100 ms after the first
// failure and twice as long after each later one. A Backoff is plain data that any goroutine may
// use.
type Backoff struct {
	Attempts int           // the maximum number of calls; 0 means no limit
	Initial  time.Duration // the first delay; 0 means 100 ms
	Max      time.Duration // the longest delay; 0 means no limit
	Factor   float64       // the ratio of each delay to the one before, at least 1; 0 means 2

	// Jitter, from 0 to 1, is the largest fraction by which each delay is shortened at random, so
	// that tasks that failed together do not retry together. The random numbers are seeded from the
	// loop's time and the task's ID, so they are repeatable in virtual time.
	Jitter float64

	// Retryable reports whether an error is worth another attempt. If it is nil, every error is.
	Retryable func(error) bool
}

func (b Backoff) validate() error {
	var problem string
	switch {
	case b.Attempts < 0 || b.Initial < 0 || b.Max < 0:
		problem = "Attempts, Initial and Max must not be negative"
	case (b.Factor != 0 && b.Factor < 1) || math.IsNaN(b.Factor):
		problem = "Factor must be at least 1"
	case b.Jitter < 0 || b.Jitter > 1 || math.IsNaN(b.Jitter):
		problem = "Jitter must be from 0 to 1"
	default:
		return nil
	}
	return errors.New("timeout: Retry with a bad Backoff: " + problem)
}

// Retry calls fn until it succeeds, and sleeps between attempts. Each attempt runs in a new scope,
// so it includes fn's children and cleanups. If the last attempt fails, Retry returns an error that
// wraps that attempt's error.
//
// Retry never retries an error that contains a cancellation, a [*sched.ChildError] or a panic, or
// one that b.Retryable rejects. It returns such an error unchanged, and does the same if t is
// interrupted between attempts. [ErrExpired] is retried, so fn can put a limit on each attempt. To
// have a child's failure retried, await that child.
func Retry(t *sched.Task, b Backoff, fn func(*sched.Task) error) error {
	mustHave(t != nil, "Retry", "task")
	mustHave(fn != nil, "Retry", "function")
	if err := b.validate(); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(uint64(t.Now().UnixNano()), t.ID()))
	maxDelay := float64(min(cmp.Or(b.Max, longestDelay), longestDelay))
	delay := float64(cmp.Or(b.Initial, defaultInitial))
	for attempt := 1; ; attempt++ {
		err := t.Scope(fn)
		if err == nil || !b.shouldRetry(err) {
			return err
		}
		if attempt == b.Attempts {
			return fmt.Errorf("timeout: gave up after attempt %d: %w", attempt, err)
		}
		delay = min(delay, maxDelay)
		// The conversion prevents a fused multiply-add, which would make the result depend on
		// the processor.
		jitter := float64(delay * b.Jitter * random.Float64())
		if err := t.Sleep(time.Duration(delay - jitter)); err != nil {
			return err
		}
		delay *= cmp.Or(b.Factor, defaultFactor)
	}
}

// shouldRetry reports whether an attempt that failed with err may be repeated.
func (b Backoff) shouldRetry(err error) bool {
	if isPermanent(err) {
		return false
	}
	return b.Retryable == nil || b.Retryable(err)
}

// isPermanent reports whether err contains a child's failure, a panic, or a cancellation other
// than an expired limit. Retrying would hide any of those from the caller.
func isPermanent(err error) bool {
	if errtree.Has[*sched.ChildError](err) || errtree.Has[*sched.PanicError](err) {
		return true
	}
	canceled := errtree.Has[*sched.CanceledError](err) || errtree.Has[*unwind.Failure](err)
	return canceled && !errtree.Is(err, ErrExpired)
}
