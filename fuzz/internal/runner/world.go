package runner

import (
	"math/rand/v2"

	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/sched"
)

// A worldSource lets the simulated worlds in a run draw their choices from it. They find it in the
// context of the run's tasks. [choices.Source] documents the methods.
type worldSource struct{ run *Run }

var _ choices.Source = worldSource{}

func (s worldSource) Random() *rand.Rand { return s.run.plan.Random }

func (s worldSource) Draw(op string, key, n, suggested uint64) uint64 {
	r := s.run
	r.stopIfAtLimit()
	if r.Stopped() {
		return 0
	}
	// The draw gets a line in the story only if the world goes on to call Explain.
	noText := func(uint64) string { return "" }
	return r.takeDrawStep(&schedule.Step{Key: key, Op: op, Width: n}, suggested, noText)
}

func (s worldSource) Explain(text string) {
	if r := s.run; r.storyIsOpen() {
		r.narration.fault(&r.log.steps[r.log.len()-1], text)
	}
}

func (s worldSource) Note(t *sched.Task, text string, detail bool) {
	r := s.run
	if !r.storyIsOpen() {
		return
	}
	if detail {
		r.narration.worldDetail(r.actors.of(t), text)
	} else {
		r.narration.worldEvent(r.actors.of(t), text)
	}
}

func (s worldSource) WantsDetails() bool { return s.run.storyIsOpen() }
