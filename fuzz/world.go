package fuzz

import (
	"math/rand/v2"

	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/sched"
)

// A run is the source of chance for the simulated worlds in it.
var _ choices.Source = (*run)(nil)

func (r *run) Random() *rand.Rand { return r.random }

func (r *run) Draw(op string, key, n, suggested uint64) uint64 {
	if r.stopsAtLimit(); r.over {
		return 0
	}
	return r.drawStep(step{key: key, op: op, width: n}, suggested, func(uint64) string { return "" })
}

func (r *run) Explain(text string) {
	if r.WantsDetails() {
		r.told.explain(&r.steps[r.count()-1], text)
	}
}

func (r *run) Note(t *sched.Task, text string, detail bool) {
	if r.WantsDetails() {
		r.told.note(r.of(t), text, detail)
	}
}

func (r *run) WantsDetails() bool { return r.told != nil && !r.over }
