package strategy

import "math/rand/v2"

// Pause returns a planner whose runs take the default order, but for one actor that is held back at
// one step until no other can run. That is what the preemption of a thread looks like, and it finds
// a window that has to stay open for many steps. The runs go through the steps evenly, so n contested
// steps are covered in about n runs.
func Pause() Planner { return &pausePlanner{} }

type pausePlanner struct {
	length int    // the contested steps of the default order, or 0 until a run has measured them
	sweep  uint32 // a fraction of 2³² that selects the step; see surwPlanner
}

func (p *pausePlanner) NextPicker(random *rand.Rand) Picker {
	picker := &pausePicker{random: random, paused: noActor, steerFor: steeringLimit(p.length)}
	if p.length == 0 {
		p.sweep = random.Uint32()
		picker.reportTo = p
		return picker
	}
	p.sweep += goldenStep
	picker.pauseAt = int(uint64(p.sweep) * uint64(p.length) >> 32)
	return picker
}

const noActor = -1

// A pausePicker pauses an actor at the contested step pauseAt. After steerFor such steps it picks
// uniformly, so that an actor that polls sees what it is waiting for.
type pausePicker struct {
	randomDraws
	random    *rand.Rand
	pauseAt   int
	steerFor  int
	contested int           // contested steps so far
	paused    int           // the Candidate.Index of the paused actor, or noActor
	reportTo  *pausePlanner // set only in the run that measures the default order
}

func (p *pausePicker) Pick(candidates []Candidate) int {
	if len(candidates) == 1 {
		return 0
	}
	step := p.contested
	p.contested++
	switch {
	case p.reportTo != nil:
		return 0
	case step >= p.steerFor:
		return p.random.IntN(len(candidates))
	case step == p.pauseAt:
		p.paused = candidates[0].Index
	}
	if candidates[0].Index == p.paused {
		return 1
	}
	return 0
}

func (p *pausePicker) Done() {
	if p.reportTo != nil {
		p.reportTo.length = max(p.contested, 1)
	}
}
