package runner

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/story"
	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/internal/virtualtime"
	"github.com/baton/baton/sched"
)

// maxDelays is the most delays in one run. Once they are spent, no more are drawn, so stored tokens
// depend on it.
const maxDelays = 4

// delayState counts a run's delays, and suggests where they should fall.
type delayState struct {
	offers int // how often the loop has offered a delay, even after the last one was spent
	taken  int

	// About wanted delays are suggested in every span offers. Both are 0 until the first suggestion.
	wanted int
	span   int
}

// delayOffers counts the delays that have been offered to an actor at one point of its progress.
type delayOffers struct {
	progress uint32
	count    uint32
}

// drawDelay is the loop's delay hook. It takes the step that decides whether the task is so slow
// that d passes, and the next timer fires, before it goes on.
func (r *Run) drawDelay(task *sched.Task, d time.Duration) (slow bool) {
	if r.settings.Delays == 0 {
		return false // The worker's other runs may have delays, but this one's version has none.
	}
	r.delays.offers++
	if r.delays.taken == maxDelays {
		return false
	}
	r.stopIfAtLimit()
	if r.Stopped() {
		return false
	}

	// Virtual time may have advanced to the task's own timer, and no event has reported that yet.
	r.now = task.Now().Sub(virtualtime.Epoch)
	var suggested uint64
	if r.plan.Explores() {
		suggested = r.delays.suggest(r.plan.Random, r.plan.ExpectedDelayOffers)
	}
	a := r.actors.of(task)
	step := schedule.Step{Key: a.nextDelayKey(), Op: schedule.OpDelay, Width: 2}
	r.askForDraw(a, &step, suggested)
	if r.storyIsOpen() {
		r.narration.drewDelay(&step, d)
	}
	r.logStep(&step)
	if !step.Deviates() {
		return false
	}
	r.delays.taken++
	r.now += d
	return true
}

// nextDelayKey returns the key of the actor's next draw of a delay. The key comes from the actor's
// progress and not from its count of draws, because which delays are offered depends on the timers.
// So when shrinking removes one delay, the other delays and draws keep their meaning.
func (a *actor) nextDelayKey() uint64 {
	if a.delayOffers.progress != a.progress {
		a.delayOffers = delayOffers{progress: a.progress}
	}
	a.delayOffers.count++
	// Progress is never 0 here, so the shift keeps these keys apart from the IDs of children.
	return choices.Mix(a.id, uint64(a.progress)<<32|uint64(a.delayOffers.count)) | 1
}

// suggest returns 1 for a delay, and otherwise 0. Every offer in a run has the same odds, which are
// set so that a run with the expected number of offers has from none to maxDelays delays. If that
// number is 0, for unknown, it guesses a power of two.
func (s *delayState) suggest(random *rand.Rand, expectedOffers int) uint64 {
	if s.span == 0 {
		if expectedOffers == 0 {
			expectedOffers = 4 << random.IntN(10)
		}
		s.wanted = random.IntN(maxDelays + 1)
		s.span = expectedOffers + s.wanted // No offer is then certain to be taken.
	}
	slow := s.wanted > 0 && random.IntN(s.span) < s.wanted
	if slow {
		return 1
	}
	return 0
}

// drewDelay narrates the draw of a delay of d, and sets the step's position.
func (n *narration) drewDelay(step *schedule.Step, d time.Duration) {
	step.Position = n.narrator.Position(step.ActorIndex)
	if !step.Deviates() {
		n.narrator.Drew(step, "")
		return
	}
	text := fmt.Sprintf("is slow: %v passes", d)
	n.narrator.Drew(step, text)
	n.mark(step.ActorIndex, fmt.Sprintf("deviation: %s %s", story.ActorName(n.Actor(step.ActorIndex)), text))
}
