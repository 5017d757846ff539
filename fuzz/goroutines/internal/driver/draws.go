package driver

import (
	"fmt"
	"math/rand/v2"
)

// This file turns what Go leaves to chance into recorded choices.

// These name the draws. Stored tokens depend on them.
const (
	opSeed       = "seed"
	opSelectCase = "select case"
)

// chooseCase decides which of the ready cases a select takes.
func (r *routine) chooseCase() {
	ready := uint64(r.shared.Number)
	describe := func(choice uint64) string {
		if choice == 0 {
			return ""
		}
		return fmt.Sprintf("takes another of its %d ready cases", ready)
	}
	r.shared.Number = int64(r.process.group.draw(opSelectCase, ready, describe))
}

// drawSeed gives the process the seed from which all its random numbers are derived.
func (p *Process) drawSeed() {
	const seeds = 1 << 32
	describe := func(seed uint64) string {
		if seed == 0 {
			return ""
		}
		return fmt.Sprint("gets random numbers and the order of maps from seed ", seed)
	}
	p.shared.Seed = p.group.draw(opSeed, seeds, describe)
	p.shared.HasSeed = true
}

// draw returns a recorded choice below n, or 0 outside a scenario. The story shows the text for it.
func (g *group) draw(op string, n uint64, describe func(uint64) string) uint64 {
	if g.run == nil {
		return 0
	}
	return g.run.Draw(op, n, func(random *rand.Rand) uint64 { return random.Uint64N(n) }, describe)
}
