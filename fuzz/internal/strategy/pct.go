package strategy

import (
	"math/rand/v2"
	"slices"
)

// PCT returns a planner for probabilistic concurrency testing. Each run gives the actors random
// priorities and always picks the highest. At depth-1 random steps, called change points, it
// demotes the leading actor below all others. Each run takes a depth from minDepth to maxDepth.
//
// PCT counts only contested steps, which are those that have more than one candidate.
func PCT(minDepth, maxDepth int) Planner {
	return &pctPlanner{minDepth: minDepth, maxDepth: maxDepth}
}

type pctPlanner struct {
	minDepth, maxDepth int
	planned            int // runs so far
	longest            int // the most contested steps in any profiling run
}

func (p *pctPlanner) NextPicker(random *rand.Rand) Picker {
	profiling := isProfilingRun(p.planned) || p.longest == 0
	p.planned++
	if profiling {
		return &pctPicker{random: random, reportTo: p}
	}
	picker := &pctPicker{random: random, steerFor: steeringLimit(p.longest)}
	depth := p.minDepth + random.IntN(p.maxDepth-p.minDepth+1)
	for range depth - 1 {
		picker.changePoints = append(picker.changePoints, random.IntN(p.longest))
	}
	return picker
}

// A pctPicker follows priorities for its first steerFor contested steps, and then picks uniformly.
// In a profiling run steerFor is 0.
type pctPicker struct {
	randomDraws
	random       *rand.Rand
	priorities   []float64 // by Candidate.Index; 0 until drawn, and negative once demoted
	changePoints []int     // indexes of contested steps
	steerFor     int
	contested    int         // contested steps so far
	reportTo     *pctPlanner // set only in a profiling run
}

func (p *pctPicker) Pick(candidates []Candidate) int {
	if len(candidates) == 1 {
		return 0
	}
	step := p.contested
	p.contested++
	if step >= p.steerFor {
		return p.random.IntN(len(candidates))
	}
	best := p.highest(candidates)
	if slices.Contains(p.changePoints, step) {
		// A later demotion goes below the earlier ones.
		p.priorities[candidates[best].Index] = -float64(p.contested)
		best = p.highest(candidates)
	}
	return best
}

// highest returns the index of the candidate with the highest priority.
func (p *pctPicker) highest(candidates []Candidate) int {
	best := 0
	for i := range candidates {
		priority := slot(&p.priorities, candidates[i].Index)
		if *priority == 0 {
			*priority = newPriority(p.random)
		}
		if *priority > p.priorities[candidates[best].Index] {
			best = i
		}
	}
	return best
}

func (p *pctPicker) Done() {
	if planner := p.reportTo; planner != nil {
		planner.longest = max(planner.longest, p.contested)
	}
}
