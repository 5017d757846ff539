package runner

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/baton/baton/fuzz/internal/sample"
	"github.com/baton/baton/internal/virtualtime"
)

// opJitter is the operation of a draw that makes a timer late. Stored tokens depend on it.
const opJitter = "Jitter"

// jitterState is what a run remembers in order to suggest how late a timer should be. It affects
// only suggestions, so a replay does not depend on it.
type jitterState struct {
	lateOneIn int               // about one timer in so many is late; 0 until it is drawn for this run
	recent    [16]time.Duration // a ring of the times at which the latest timers fire
	timers    int               // the number so far
}

// drawJitter is the loop's jitter hook. It returns how late a timer with the given deadline fires.
func (r *Run) drawJitter(deadline time.Time) time.Duration {
	due := deadline.Sub(virtualtime.Epoch)
	most := r.config.Settings.Jitter
	suggest := func(random *rand.Rand) uint64 { return r.jitter.suggest(random, due, most) }
	late := time.Duration(r.Draw(opJitter, uint64(most)+1, suggest, describeJitter))
	r.jitter.remember(due + late)
	return late
}

func describeJitter(late uint64) string {
	if late == 0 {
		return ""
	}
	return fmt.Sprint("its timer will be ", time.Duration(late), " late")
}

func (j *jitterState) remember(firesAt time.Duration) {
	j.recent[j.timers%len(j.recent)] = firesAt
	j.timers++
}

// suggest returns a delay of up to most, in nanoseconds, for a timer that is due at the given time.
//
// It favors a delay that lands on the same instant as another timer. Steps take no virtual time, so
// only then can a deadline pass between two steps of the task that the other timer wakes.
func (j *jitterState) suggest(random *rand.Rand, due, most time.Duration) uint64 {
	if j.lateOneIn == 0 {
		j.lateOneIn = 1 << random.IntN(5)
	}
	onTime := random.IntN(j.lateOneIn) > 0
	if onTime {
		return 0
	}
	other := sample.Weighted(random, min(j.timers, len(j.recent)), func(i int) int {
		if delay := j.recent[i] - due; 0 <= delay && delay <= most {
			return 1
		}
		return 0
	})
	if other >= 0 {
		coincide := random.IntN(2) == 0
		if coincide {
			return uint64(j.recent[other] - due)
		}
	}
	return sample.UpTo(random, uint64(most))
}
