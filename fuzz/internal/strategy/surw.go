package strategy

import (
	"math/rand/v2"
	"slices"

	"github.com/baton/baton/fuzz/internal/sample"
)

// SURW returns a planner for selectively uniform random walks. Each run targets one shared object,
// and makes every interleaving of the operations on it about equally likely. To do so it draws
// which user of the object goes next, in proportion to the operations that each has left, and
// blocks the other users until that one has gone. POS decides everything else.
func SURW() Planner { return &surwPlanner{} }

const (
	// maxProfiles is how many of the latest profiles a planner keeps.
	maxProfiles = 16

	// goldenStep is 2³² divided by the golden ratio. Its multiples cover the range of a uint32 as
	// evenly as any sequence can, however many are taken.
	goldenStep = 0x9e3779b9
)

type surwPlanner struct {
	planned  int // runs so far
	profiles []*profile

	// sweep is a fraction of 2³² that selects a run's target and its first user. It advances by
	// goldenStep, rather than at random, so that no object or user is left out for long.
	sweep uint32
}

func (p *surwPlanner) NextPicker(random *rand.Rand) Picker {
	profiling := isProfilingRun(p.planned) || len(p.profiles) == 0
	p.planned++
	if len(p.profiles) == 0 {
		p.sweep = random.Uint32()
	}
	if profiling {
		return &profilingPicker{pos: posPicker{random: random}, reportTo: p}
	}
	p.sweep += goldenStep
	profile := p.profiles[random.IntN(len(p.profiles))]
	target, firstUser := profile.operationAt(p.sweep)
	return &surwPicker{
		pos:          posPicker{random: random},
		stepsLeft:    steeringLimit(profile.steps),
		target:       target,
		targetNumber: target.pseudoObject,
		remaining:    slices.Clone(target.counts),
		nextUser:     firstUser,
	}
}

func (p *surwPlanner) addProfile(profile *profile) {
	p.profiles = append(p.profiles, profile)
	if len(p.profiles) > maxProfiles {
		p.profiles = p.profiles[1:]
	}
}

// A surwPicker steers one run. A user is an actor that touches the target, and is known by its
// index in remaining.
type surwPicker struct {
	randomDraws
	pos       posPicker
	stepsLeft int // until the picker stops blocking actors

	target       *sharedObject
	targetNumber int       // the target's number in this run, or 0 until it is recognized
	histories    []history // by Candidate.Index; kept only until the target is recognized

	userIndexPlusOne []int // by Candidate.Index: 1 + the actor's index in remaining, or 0 if it has none
	remaining        []int // for each user, the operations on the target that it has yet to make
	nextUser         int   // the user that is to make the next operation on the target, or -1 for any

	blocked []bool // scratch space for Pick
}

func (p *surwPicker) Pick(candidates []Candidate) int {
	if p.stepsLeft == 0 {
		return p.pos.Pick(candidates)
	}
	p.stepsLeft--

	p.blocked = p.blocked[:0]
	for i := range candidates {
		c := &candidates[i]
		p.recognizeTarget(c)
		blocked := false
		if p.nextUser >= 0 && p.touchesTarget(c) {
			blocked = p.userOf(c) != p.nextUser
		}
		p.blocked = append(p.blocked, blocked)
	}
	chosen := p.pos.highest(candidates, p.blocked)
	if chosen < 0 {
		// Every candidate is blocked, so the intended user cannot reach the target first.
		chosen = sample.Weighted(p.pos.random, len(candidates), func(i int) int {
			user := p.userOf(&candidates[i])
			return max(p.remaining[user], 1)
		})
	}
	p.noteStep(&candidates[chosen])
	p.pos.resetPriorities(candidates, chosen)
	return chosen
}

// noteStep accounts for the operation that c has been chosen to make.
func (p *surwPicker) noteStep(c *Candidate) {
	switch {
	case p.touchesTarget(c):
		user := p.userOf(c)
		p.remaining[user] = max(p.remaining[user]-1, 0)
		p.nextUser = sample.Weighted(p.pos.random, len(p.remaining), func(i int) int { return p.remaining[i] })
	case p.targetNumber == 0:
		slot(&p.histories, c.Index).add(c)
	}
}

// recognizeTarget sets targetNumber if c is the first user to reach the target in this run.
func (p *surwPicker) recognizeTarget(c *Candidate) {
	if p.targetNumber != 0 {
		return
	}
	objects := objectsOf(c)
	if len(objects) == 0 {
		return
	}
	if user, ok := p.target.users[c.ID]; ok {
		p.targetNumber = slot(&p.histories, c.Index).nthDistinctObject(p.target.ordinals[user], objects)
	}
}

func (p *surwPicker) touchesTarget(c *Candidate) bool {
	return slices.Contains(objectsOf(c), p.targetNumber)
}

// userOf returns c's index in remaining. An actor that the profile does not list as a user is
// added, with one operation to make.
func (p *surwPicker) userOf(c *Candidate) int {
	cached := slot(&p.userIndexPlusOne, c.Index)
	if *cached == 0 {
		user, ok := p.target.users[c.ID]
		if !ok {
			user = len(p.remaining)
			p.remaining = append(p.remaining, 1)
		}
		*cached = user + 1
	}
	return *cached - 1
}
