package timeout

import (
	"fmt"
	"iter"
	"time"

	"github.com/baton/baton/sched"
)

// Tick returns an iterator that yields at each multiple of period after the iteration begins. It
// yields the time at which the tick was due, and the work done between ticks causes no drift. Ticks
// that pass while the loop body is running are dropped. Unlike a [time.Ticker], it has nothing to
// stop.
//
// If a wait is interrupted, the iterator yields that error once and ends. Tick panics if period is
// not positive.
func Tick(t *sched.Task, period time.Duration) iter.Seq2[time.Time, error] {
	if period <= 0 {
		panic(fmt.Sprintf("timeout: Tick(%v): the period must be positive", period))
	}
	return func(yield func(time.Time, error) bool) {
		due := t.Now()
		for {
			now := t.Now()
			due = due.Add(period)
			if late := now.Sub(due); late > 0 {
				// Skip the missed ticks. A tick that is due exactly now has not been missed.
				untilNext := (period - late%period) % period
				due = now.Add(untilNext)
			}
			if err := t.Sleep(due.Sub(now)); err != nil {
				yield(time.Time{}, err)
				return
			}
			if !yield(due, nil) {
				return
			}
		}
	}
}
