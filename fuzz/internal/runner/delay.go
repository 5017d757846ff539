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
const maxDelays = 8

// delayState counts a run's delays, and suggests where they should fall.
type delayState struct {
	offers int // how often the loop has offered a delay, even after the last one was spent
	taken  int
	odds   delayOdds // zero until the first suggestion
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
	step := schedule.Step{Key: a.nextDelayKey(), Op: schedule.OpDelay, Width: 2, PassedOver: a.point()}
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

// suggest returns 1 if the latest offer should be taken, and otherwise 0.
func (s *delayState) suggest(random *rand.Rand, expectedOffers int) uint64 {
	if s.odds.span == 0 {
		s.odds = newDelayOdds(random, expectedOffers)
	}
	if s.odds.wanted == 0 || s.offers < s.odds.first {
		return 0
	}
	slow := s.offers == s.odds.first || random.IntN(s.odds.span) < s.odds.wanted
	if slow {
		return 1
	}
	return 0
}

// delayOdds say where one run's delays are to fall. They affect only suggestions, so a replay does
// not depend on them.
type delayOdds struct {
	wanted, span int // about wanted offers are taken in every span
	first        int // if not 0, the offer at which the first delay falls, counting from 1
}

// newDelayOdds draws the odds for a run that is expected to have the given number of offers. If that
// is 0, for unknown, it guesses a power of two.
func newDelayOdds(random *rand.Rand, expectedOffers int) delayOdds {
	if expectedOffers == 0 {
		expectedOffers = 4 << random.IntN(10)
	}
	var odds delayOdds
	hasDelays := random.IntN(4) > 0
	if hasDelays {
		odds.wanted = maxDelays
	}
	odds.span = expectedOffers + odds.wanted // The odds stay below 1, however short the run is.

	// Equal odds for every offer suit a ticker. But a timeout fires only once, and would then seldom
	// last until the end of the run. So in half the runs, every offer is as likely to be the first.
	placesFirst := random.IntN(2) == 0
	if placesFirst {
		odds.first = 1 + random.IntN(expectedOffers)
	}
	return odds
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
