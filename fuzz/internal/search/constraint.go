package search

import (
	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/strategy"
)

// A constraint is one thing that a failing run did, which a picker can make another run do too.
//
// The shrinker cannot simply remove deviations. They are numbered by step, so without an early one
// the later ones would fall on other steps. Constraints refer to points instead, and so any subset
// of them still has a meaning.
//
// There are three kinds:
//
//   - A draw says that the draw at point gives the number drawn.
//   - An order constraint says that the pick at point comes after the picks of the constraints
//     before it. See orderConstraints.
//   - A swap says that when the actor at point would go by default, the actor runInstead goes
//     first. See swapConstraints.
type constraint struct {
	point      schedule.Point
	isDraw     bool
	drawn      uint64
	runInstead uint64 // an actor's ID
}

func drawConstraint(step *schedule.Step) constraint {
	return constraint{point: step.Point(), isDraw: true, drawn: step.Choice}
}

// drawnValues holds the constraints on draws. Any other draw gets the default, 0.
type drawnValues map[schedule.Point]uint64

func (v drawnValues) answer(d strategy.Draw) uint64 { return min(v[d.Point], d.N-1) }

// orderConstraints returns a constraint for every pick, which says that it comes after the picks
// before it, and one for each draw that deviates. Most bugs depend on the order of only two or
// three picks.
func orderConstraints(steps []schedule.Step) []constraint {
	var constraints []constraint
	for i := range steps {
		step := &steps[i]
		switch {
		case !step.IsDraw:
			constraints = append(constraints, constraint{point: step.Point()})
		case step.Deviates():
			constraints = append(constraints, drawConstraint(step))
		}
	}
	return constraints
}

// An orderPicker follows orderConstraints. It takes the default order, except where it must
// deviate to keep the constrained points in sequence.
type orderPicker struct {
	draws    drawnValues
	sequence []schedule.Point
	ranks    map[schedule.Point]int // each point's index in sequence
	next     int                    // the rank of the first point that is still to come

	actors  strategy.ActorStates
	indexes map[uint64]int // by ID, the index of each actor that has been picked
}

// unconstrained is the rank of an actor that may go at any time. It is below every other rank.
const unconstrained = -1

var _ strategy.ActorStatePicker = (*orderPicker)(nil)

func newOrderPicker(constraints []constraint) strategy.Picker {
	p := &orderPicker{
		draws:   drawnValues{},
		ranks:   make(map[schedule.Point]int, len(constraints)),
		indexes: map[uint64]int{},
	}
	for _, c := range constraints {
		if c.isDraw {
			p.draws[c.point] = c.drawn
		} else {
			p.ranks[c.point] = len(p.sequence)
			p.sequence = append(p.sequence, c.point)
		}
	}
	return p
}

func (p *orderPicker) Attach(actors strategy.ActorStates) { p.actors = actors }
func (p *orderPicker) Draw(d strategy.Draw) uint64        { return p.draws.answer(d) }
func (p *orderPicker) Done()                              {}

func (p *orderPicker) Pick(candidates []strategy.Candidate) int {
	for p.next < len(p.sequence) && p.unreachable(p.sequence[p.next]) {
		p.next++
	}
	if p.next == len(p.sequence) {
		return 0
	}
	chosen := p.choose(candidates)
	c := &candidates[chosen]
	p.indexes[c.ID] = c.Index
	if rank := p.rank(c); rank != unconstrained {
		p.next = rank + 1
	}
	return chosen
}

// choose returns the index of the candidate that best keeps the rest of the sequence.
func (p *orderPicker) choose(candidates []strategy.Candidate) int {
	if p.rank(&candidates[0]) <= p.next {
		return 0
	}
	// The default would go too early. Advance the actor whose point comes next.
	for i := range candidates {
		if candidates[i].ID == p.sequence[p.next].ID {
			return i
		}
	}
	// That actor is not ready. Run an unconstrained one, which may wake it, or else the candidate
	// that skips the least of the sequence.
	best := 0
	bestRank := len(p.sequence)
	for i := range candidates {
		rank := p.rank(&candidates[i])
		if rank == unconstrained {
			return i
		}
		if rank < bestRank {
			best = i
			bestRank = rank
		}
	}
	return best
}

// rank returns the index of c's present point in the rest of the sequence, or unconstrained.
func (p *orderPicker) rank(c *strategy.Candidate) int {
	if rank, ok := p.ranks[p.actors.Point(c.Index)]; ok && rank >= p.next {
		return rank
	}
	return unconstrained
}

// unreachable reports whether the point's actor has ended, or has already gone past the point.
func (p *orderPicker) unreachable(point schedule.Point) bool {
	index, ok := p.indexes[point.ID]
	return ok && (p.actors.Ended(index) || p.actors.Point(index).Progress > point.Progress)
}

// swapConstraints returns a constraint for each deviation. For a pick it is a swap, which says:
// when the default is to run the actor at this point, run that other actor instead.
func swapConstraints(steps []schedule.Step) []constraint {
	var constraints []constraint
	for i := range steps {
		step := &steps[i]
		switch {
		case !step.Deviates():
		case step.IsDraw:
			constraints = append(constraints, drawConstraint(step))
		default:
			constraints = append(constraints, constraint{point: step.PassedOver, runInstead: step.ActorID})
		}
	}
	return constraints
}

// A swapPicker follows swapConstraints.
type swapPicker struct {
	draws  drawnValues
	swaps  map[schedule.Point][]uint64 // the IDs of the actors that are still to go ahead, in order
	actors strategy.ActorStates
}

var _ strategy.ActorStatePicker = (*swapPicker)(nil)

func newSwapPicker(constraints []constraint) strategy.Picker {
	p := &swapPicker{draws: drawnValues{}, swaps: map[schedule.Point][]uint64{}}
	for _, c := range constraints {
		if c.isDraw {
			p.draws[c.point] = c.drawn
		} else {
			p.swaps[c.point] = append(p.swaps[c.point], c.runInstead)
		}
	}
	return p
}

func (p *swapPicker) Attach(actors strategy.ActorStates) { p.actors = actors }
func (p *swapPicker) Draw(d strategy.Draw) uint64        { return p.draws.answer(d) }
func (p *swapPicker) Done()                              {}

// Pick makes the first swap for the default's point whose actor is a candidate, and discards the
// swaps before that one.
func (p *swapPicker) Pick(candidates []strategy.Candidate) int {
	point := p.actors.Point(candidates[0].Index)
	ids := p.swaps[point]
	for n, id := range ids {
		for i := range candidates {
			if candidates[i].ID == id {
				p.swaps[point] = ids[n+1:]
				return i
			}
		}
	}
	return 0
}
