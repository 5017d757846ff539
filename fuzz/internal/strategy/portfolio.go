package strategy

import (
	"math/rand/v2"

	"github.com/baton/baton/fuzz/internal/sample"
)

// Portfolio returns a planner that gives each run to one of the random strategies. The first run
// of shard 0 takes the default order instead, with random draws.
func Portfolio(shard Shard) Planner {
	return &portfolio{
		members: []portfolioMember{
			{planner: SURW(), percent: 40},
			{planner: POS(), percent: 25},
			{planner: PCT(1, 10), percent: 20},
			{planner: Random(), percent: 15},
		},
		defaultOrderNext: shard.Index == 0,
	}
}

// ForTests returns the planner with which batontest searches. An ordinary test takes many more steps
// than a scenario does for the same work, so a fifth of the runs go to [Pause].
func ForTests(shard Shard) Planner {
	return &portfolio{members: []portfolioMember{
		{planner: Portfolio(shard), percent: 80},
		{planner: Pause(), percent: 20},
	}}
}

type portfolio struct {
	members          []portfolioMember
	defaultOrderNext bool
}

type portfolioMember struct {
	planner Planner
	percent int // its share of the runs
}

func (p *portfolio) NextPicker(random *rand.Rand) Picker {
	if p.defaultOrderNext {
		p.defaultOrderNext = false
		return defaultOrderPicker{}
	}
	chosen := sample.Weighted(random, len(p.members), func(i int) int { return p.members[i].percent })
	return p.members[chosen].planner.NextPicker(random)
}

type defaultOrderPicker struct{ randomDraws }

func (defaultOrderPicker) Pick([]Candidate) int { return 0 }
