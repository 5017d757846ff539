package strategy

import "math/rand/v2"

// Random returns a planner whose runs pick each step uniformly from its candidates.
func Random() Planner { return randomPlanner{} }

type randomPlanner struct{}

func (randomPlanner) NextPicker(random *rand.Rand) Picker { return randomPicker{random: random} }

type randomPicker struct {
	randomDraws
	random *rand.Rand
}

func (p randomPicker) Pick(candidates []Candidate) int { return p.random.IntN(len(candidates)) }
