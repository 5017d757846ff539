package timeout

import (
	"fmt"
	"iter"
	"time"

	"github.com/baton/baton/sched"
)

// Tick yields at each multiple of period after the loop over it begins, with the
// time that the tick was due, so the work done in between causes no drift. Ticks
// that pass while the body runs are dropped. It leaves nothing to stop.
//
// If the wait is interrupted, Tick yields that error once and ends. It panics if
// period is not positive.
func Tick(t *sched.Task, period time.Duration) iter.Seq2[time.Time, error] {
	if period <= 0 {
		panic(fmt.Sprintf("timeout: Tick(%v): the period must be positive", period))
	}
	return func(yield func(time.Time, error) bool) {
		for due := t.Now(); ; {
			now := t.Now()
			due = due.Add(period)
			if late := now.Sub(due); late > 0 {
				due = now.Add((period - late%period) % period)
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
