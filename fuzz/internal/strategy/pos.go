package strategy

import (
	"math/rand/v2"
	"slices"
)

// POS returns a planner for partial order sampling. Each pending operation has a random priority,
// and the highest goes next. Only the operations that touch the same object then get new ones.
func POS() Planner { return posPlanner{} }

type posPlanner struct{}

func (posPlanner) NextPicker(random *rand.Rand) Picker { return &posPicker{random: random} }

type posPicker struct {
	randomDraws
	random     *rand.Rand
	priorities []float64 // by Candidate.Index; 0 until drawn
}

func (p *posPicker) Pick(candidates []Candidate) int {
	best := p.highest(candidates, nil)
	p.resetPriorities(candidates, best)
	return best
}

// highest returns the index of the candidate with the highest priority, leaving out each one
// for which blocked is true. It returns -1 if all are blocked. A nil slice blocks none.
func (p *posPicker) highest(candidates []Candidate, blocked []bool) int {
	best := -1
	bestPriority := 0.0
	for i := range candidates {
		priority := slot(&p.priorities, candidates[i].Index)
		if *priority == 0 {
			*priority = newPriority(p.random)
		}
		if *priority > bestPriority && (blocked == nil || !blocked[i]) {
			best = i
			bestPriority = *priority
		}
	}
	return best
}

// resetPriorities clears the priority of the chosen candidate, and of each that shares an object
// with it, so that they are drawn again.
func (p *posPicker) resetPriorities(candidates []Candidate, chosen int) {
	p.priorities[candidates[chosen].Index] = 0
	for _, object := range candidates[chosen].Objects {
		for i := range candidates {
			if slices.Contains(candidates[i].Objects, object) {
				p.priorities[candidates[i].Index] = 0
			}
		}
	}
}

// newPriority returns a random priority in (0, 1], which leaves 0 to mean that none is drawn.
func newPriority(random *rand.Rand) float64 { return 1 - random.Float64() }
