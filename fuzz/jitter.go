package fuzz

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/baton/baton/internal/virtualtime"
)

const opJitter = "Jitter"

// lateTimers is what a run knows when it suggests how late a timer should be.
type lateTimers struct {
	oneIn  int // how often they are late, which varies from run to run
	recent [16]time.Duration
	count  int
}

// lateness draws a timer's jitter.
func (r *run) lateness(at time.Time) time.Duration {
	timers, due := &r.lateTimers, at.Sub(virtualtime.Epoch)
	late := time.Duration(r.draw(opJitter, uint64(r.jitter)+1,
		func(random *rand.Rand) uint64 { return timers.suggest(random, due, r.jitter) },
		func(n uint64) string {
			if n == 0 {
				return ""
			}
			return fmt.Sprint("its timer will be ", time.Duration(n), " late")
		}))
	timers.recent[timers.count%len(timers.recent)] = due + late
	timers.count++
	return late
}

// suggest favors landing on the instant of another timer. A step takes no time, so
// only then can a deadline pass between two steps of the task that was woken.
func (t *lateTimers) suggest(random *rand.Rand, due, most time.Duration) uint64 {
	if t.oneIn == 0 {
		t.oneIn = 1 << random.IntN(5)
	}
	if random.IntN(t.oneIn) > 0 {
		return 0
	}
	reachable := func(i int) int {
		if late := t.recent[i] - due; late >= 0 && late <= most {
			return 1
		}
		return 0
	}
	if i := weighted(random, min(t.count, len(t.recent)), reachable); i >= 0 && random.IntN(2) == 0 {
		return uint64(t.recent[i] - due)
	}
	return upTo(random, uint64(most))
}
