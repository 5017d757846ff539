package strategy

import "github.com/baton/baton/fuzz/internal/schedule"

// Replay returns a picker that makes the given deviations, which must be in order of their steps.
// At every other step it takes the default.
func Replay(deviations []schedule.Deviation) Picker { return &replayPicker{deviations: deviations} }

type replayPicker struct {
	deviations []schedule.Deviation
	made       int // how many of the deviations have been reached
	step       int // the index of the next step
}

// next returns the choice for the next step, which has width choices.
func (p *replayPicker) next(width uint64) uint64 {
	var choice uint64
	if p.made < len(p.deviations) && p.deviations[p.made].Step == p.step {
		choice = p.deviations[p.made].Choice
		p.made++
	}
	p.step++
	if choice >= width {
		// This run differs from the recorded one. The caller finds that out from its steps.
		return 0
	}
	return choice
}

func (p *replayPicker) Pick(candidates []Candidate) int { return int(p.next(uint64(len(candidates)))) }
func (p *replayPicker) Draw(d Draw) uint64              { return p.next(d.N) }
func (p *replayPicker) Done()                           {}
