package search

import (
	"maps"
	"slices"

	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/strategy"
)

// This file has what a search does for delays alone: it learns where to put them, and it has two
// passes of shrinking for them.

// A delayProfile remembers how many delays the latest runs were offered. A run can spread its few
// delays over its whole length only if it knows roughly how many offers are to come.
type delayProfile struct {
	recent [16]int // a ring
	added  int
}

// add learns from a passing run that was offered delays and took none. A delay may use up the only
// timer, so learning from the other runs would move the delays ever closer to the start.
func (p *delayProfile) add(result *Result) {
	if result.DelayOffers > 0 && result.Delays == 0 {
		p.recent[p.added%len(p.recent)] = result.DelayOffers
		p.added++
	}
}

// expectedOffers returns the [Plan.ExpectedDelayOffers] of the given run. It takes the recent counts
// in turn, because a single run in which a task spun would dominate their mean.
func (p *delayProfile) expectedOffers(run int) int {
	if p.added == 0 {
		return 0
	}
	return p.recent[run%min(p.added, len(p.recent))]
}

// enumerateAroundOneDelay keeps just one of the best run's delays, the latest first, and tries the
// orders that have few other deviations, until one has the failure.
//
// Removing constraints often cannot do this. Each delay lets a ticker's task go around its loop once
// more, so without an early delay the constraints on that task would refer to the wrong round.
func (s *shrinker) enumerateAroundOneDelay(runs int) {
	var delays []schedule.Point
	otherDraws := drawnValues{}
	for i := range s.best.Record.Steps {
		step := &s.best.Record.Steps[i]
		switch {
		case step.IsDelay():
			delays = append(delays, step.Point())
		case step.IsDraw && step.Deviates():
			otherDraws[step.Point()] = step.Choice
		}
	}
	if len(delays) < 2 {
		return
	}

	keptDraws := len(otherDraws) + 1
	bounds := strategy.Bounds{MaxDeviations: s.bestCost.deviations - keptDraws - 1, Only: s.deviatingOrSlowActors()}
	for _, delay := range slices.Backward(delays) {
		draws := maps.Clone(otherDraws)
		draws[delay] = 1
		for picker := range s.exhaustivePickers(bounds, runs/len(delays)) {
			reproduced := s.try(fixedDraws{picker: picker, draws: draws})
			if reproduced {
				return
			}
		}
	}
}

// deviatingOrSlowActors returns the IDs of the actors that the best run picks out of turn or delays.
func (s *shrinker) deviatingOrSlowActors() map[uint64]bool {
	ids := s.deviatingActors()
	for i := range s.best.Record.Steps {
		if step := &s.best.Record.Steps[i]; step.IsDelay() {
			ids[step.ActorID] = true
		}
	}
	return ids
}

// replaceDelaysWithSwaps tries to let some other actor go ahead in place of each delay. A delay also
// lets the other ready tasks run, and if that is all it does, the story should not blame a timer.
func (s *shrinker) replaceDelaysWithSwaps(runs int) {
	more := s.budgetForPass(runs)
	steps := s.best.Record.Steps
	for i := range steps {
		if steps[i].IsDelay() {
			s.replaceDelayWithSwap(&steps[i], more)
		}
	}
}

func (s *shrinker) replaceDelayWithSwap(delay *schedule.Step, more func() bool) {
	steps := s.best.Record.Steps
	constraints := swapConstraints(steps)
	index := slices.Index(constraints, drawConstraint(delay))
	if index < 0 {
		return // The delay went away when an earlier one was replaced.
	}
	tried := map[uint64]bool{delay.ActorID: true}
	for i := 0; i < len(steps) && more(); i++ {
		id := steps[i].ActorID
		if tried[id] {
			continue
		}
		tried[id] = true
		constraints[index] = constraint{point: delay.PassedOver, runInstead: id}
		reproduced := s.try(newSwapPicker(constraints))
		if reproduced {
			return
		}
	}
}

// A fixedDraws picks as another picker does, but has its own answers for the draws.
type fixedDraws struct {
	picker strategy.Picker
	draws  drawnValues
}

func (p fixedDraws) Pick(candidates []strategy.Candidate) int { return p.picker.Pick(candidates) }
func (p fixedDraws) Done()                                    { p.picker.Done() }

func (p fixedDraws) Draw(d strategy.Draw) uint64 {
	p.picker.Draw(d) // The other picker counts the steps.
	return p.draws.answer(d)
}
