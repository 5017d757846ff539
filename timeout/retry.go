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

// A Backoff says how [Retry] goes on. The zero Backoff tries forever, waiting 100 ms
// after the first failure and twice as long after each next one. It is plain data, for
// any goroutine.
type Backoff struct {
	Attempts int           // the most calls to make; 0 is no limit
	Initial  time.Duration // the first delay; 0 is 100 ms
	Max      time.Duration // the longest delay; 0 is no limit
	Factor   float64       // how each delay grows, at least 1; 0 is 2

	// Jitter, from 0 to 1, is the largest part of each delay that is cut at random,
	// so that tasks which failed together do not retry together. The numbers come
	// from the loop's time and the task's ID, so in virtual time they repeat.
	Jitter float64

	// Retryable reports whether an error is worth another attempt. Nil means all are.
	Retryable func(error) bool
}

func (b Backoff) check() error {
	var problem string
	switch {
	case b.Attempts < 0 || b.Initial < 0 || b.Max < 0:
		problem = "Attempts, Initial and Max must not be negative"
	case b.Factor != 0 && b.Factor < 1 || math.IsNaN(b.Factor):
		problem = "Factor must be at least 1"
	case b.Jitter < 0 || b.Jitter > 1 || math.IsNaN(b.Jitter):
		problem = "Jitter must be from 0 to 1"
	default:
		return nil
	}
	return errors.New("timeout: Retry with a bad Backoff: " + problem)
}

// longestDelay keeps a delay that grows without limit within a Duration.
const longestDelay = 100 * 365 * 24 * time.Hour

// Retry calls fn, each time in a new scope, until it succeeds, and sleeps between
// attempts. An attempt includes its children and cleanups. After the last attempt
// it returns that attempt's error, wrapped.
//
// An error that holds a cancellation, a [*sched.ChildError] or a panic is never retried,
// and nor is one that b.Retryable refuses: Retry returns it as it is. So it does an
// interruption of t while it sleeps. [ErrExpired] is retried, so fn can put a limit on
// each attempt. To have a child's failure retried, await that child.
func Retry(t *sched.Task, b Backoff, fn func(*sched.Task) error) error {
	mustHave(t != nil, "Retry", "task")
	mustHave(fn != nil, "Retry", "function")
	if err := b.check(); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(uint64(t.Now().UnixNano()), t.ID()))
	longest := float64(min(cmp.Or(b.Max, longestDelay), longestDelay))
	delay := float64(cmp.Or(b.Initial, 100*time.Millisecond))
	for attempt := 1; ; attempt++ {
		err := t.Scope(fn)
		if err == nil || isFinal(err) || b.Retryable != nil && !b.Retryable(err) {
			return err
		}
		if attempt == b.Attempts {
			return fmt.Errorf("timeout: gave up after attempt %d: %w", attempt, err)
		}
		delay = min(delay, longest)
		// The conversion stops a fused multiply-add, which would round differently.
		if err := t.Sleep(time.Duration(delay - float64(delay*b.Jitter*random.Float64()))); err != nil {
			return err
		}
		delay *= cmp.Or(b.Factor, 2)
	}
}

func isFinal(err error) bool {
	if errtree.Has[*sched.ChildError](err) || errtree.Has[*sched.PanicError](err) {
		return true
	}
	canceled := errtree.Has[*sched.CanceledError](err) || errtree.Has[*unwind.Failure](err)
	return canceled && !errtree.Is(err, ErrExpired)
}
