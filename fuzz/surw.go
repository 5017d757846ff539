package fuzz

import (
	"math/rand/v2"
	"slices"
)

// SURW picks one shared object for each run, and makes every interleaving of the
// operations on it about equally likely. So the last of a hundred tasks is as likely
// to get there first as any other, which no strategy that decides step by step achieves.
//
// It follows Zhao, Wolff, Mathur and Roychoudhury, "Selectively Uniform Concurrency
// Testing". It departs in drawing among tasks that have yet to start, rather than
// passing weights down the tree, which gives the same odds; in taking its counts from
// one of the latest surveys, which are runs of [POS]; and in spreading the choice of
// object and first task evenly over the runs, so that none is unlucky for long.
func SURW() Strategy {
	return strategyFunc(func(int, int) func(*rand.Rand) Picker {
		planned, profiles, spot := 0, []*profile(nil), uint32(0)
		return func(random *rand.Rand) Picker {
			if planned++; surveys(planned-1) || len(profiles) == 0 {
				if len(profiles) == 0 {
					spot = random.Uint32()
				}
				return &surveyPicker{posPicker: posPicker{random: random}, profiles: &profiles}
			}
			spot += goldenStep
			seen := profiles[random.IntN(len(profiles))]
			target, first := seen.operationAt(spot)
			return &surwPicker{
				posPicker: posPicker{random: random}, target: target, object: target.standIn,
				weights: slices.Clone(target.counts), intended: first, stepsLeft: 2*seen.steps + 64,
			}
		}
	})
}

// goldenStep is 2³² divided by the golden ratio. Its multiples cover a range as
// evenly as any sequence can, however many are taken.
const goldenStep = 0x9e3779b9

type surwPicker struct {
	posPicker
	target    *sharedObject
	object    int     // the target's number in this run, or 0 until it is recognized
	visits    []visit // until then, by Candidate.Index
	users     []int   // by Candidate.Index: 1 + its place in weights
	weights   []int   // operations on the target that each user has left
	intended  int     // the user who is to make the next, or -1
	stepsLeft int     // until it stops holding tasks, so that pollers end
	held      []bool
}

func (p *surwPicker) Pick(candidates []Candidate) int {
	if p.stepsLeft--; p.stepsLeft < 0 {
		return p.posPicker.Pick(candidates)
	}
	p.held = p.held[:0]
	for i := range candidates {
		p.held = append(p.held, p.atTarget(&candidates[i]) && p.intended >= 0 && p.user(&candidates[i]) != p.intended)
	}
	chosen := p.best(candidates, p.held)
	if chosen < 0 { // the intended task cannot get here first
		chosen = weighted(p.random, len(candidates), func(i int) int { return max(p.weights[p.user(&candidates[i])], 1) })
	}
	if c := &candidates[chosen]; p.atTarget(c) {
		user := p.user(c)
		p.weights[user] = max(p.weights[user]-1, 0)
		p.intended = weighted(p.random, len(p.weights), func(i int) int { return p.weights[i] })
	} else if p.object == 0 {
		entry(&p.visits, c.Index).add(c)
	}
	p.ran(candidates, chosen)
	return chosen
}

func (p *surwPicker) atTarget(c *Candidate) bool {
	objects := touched(c)
	if p.object == 0 && len(objects) > 0 {
		if place, ok := p.target.places[c.ID]; ok {
			p.object = entry(&p.visits, c.Index).nth(p.target.ordinals[place], objects)
		}
	}
	return slices.Contains(objects, p.object)
}

// user returns c's place in weights. A task that the survey missed gets one operation.
func (p *surwPicker) user(c *Candidate) int {
	user := entry(&p.users, c.Index)
	if *user == 0 {
		place, ok := p.target.places[c.ID]
		if !ok {
			place, p.weights = len(p.weights), append(p.weights, 1)
		}
		*user = place + 1
	}
	return *user - 1
}

// weighted returns an index below n in proportion to its weight, or -1 if all are 0.
func weighted(random *rand.Rand, n int, weight func(int) int) int {
	total := 0
	for i := range n {
		total += weight(i)
	}
	if total == 0 {
		return -1
	}
	i := 0
	for left := random.IntN(total); left >= weight(i); i++ {
		left -= weight(i)
	}
	return i
}
