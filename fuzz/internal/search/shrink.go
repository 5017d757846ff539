package search

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/strategy"
)

// ShrinkLimits bound the effort that is spent on shrinking one failure.
type ShrinkLimits struct {
	Runs int
	Time time.Duration
}

// stepsPerRun turns the limit on runs into a limit on steps, for scenarios whose runs are long.
const stepsPerRun = 2500

// A cost ranks failing runs. The fields are compared in order, and lower is simpler.
type cost struct {
	deviations int
	delays     int     // A failure that the order alone can cause should not be blamed on a slow task.
	steps      int     // up to the failure
	drawn      float64 // the sum of the numbers drawn
}

func costOf(result *Result) cost {
	c := cost{steps: result.Record.SignificantSteps}
	for i := range result.Record.Steps {
		step := &result.Record.Steps[i]
		if step.Deviates() {
			c.deviations++
		}
		if step.IsDelay() {
			c.delays++
		}
		if step.IsDraw {
			c.drawn += float64(step.Choice)
		}
	}
	return c
}

func (c cost) less(other cost) bool {
	return cmp.Or(
		cmp.Compare(c.deviations, other.deviations),
		cmp.Compare(c.delays, other.delays),
		cmp.Compare(c.steps, other.steps),
		cmp.Compare(c.drawn, other.drawn),
	) < 0
}

// A shrinker looks for the simplest run that has a given failure. Its best run always has that
// failure, and is replaced only by one of lower cost. Every pass makes its runs through try.
type shrinker struct {
	runner  Runner
	failure matcher

	best     *Result
	bestCost cost

	runsLeft  int
	stepsLeft int64
	deadline  time.Time
}

// shrink returns the simplest run that it can find with the given failure. If it finds none simpler
// than the run that it is given, it returns that one.
func shrink(runner Runner, found *Result, failure matcher, limits ShrinkLimits) *Result {
	s := &shrinker{
		runner:    runner,
		failure:   failure,
		best:      found,
		bestCost:  costOf(found),
		runsLeft:  limits.Runs,
		stepsLeft: int64(limits.Runs) * stepsPerRun,
		deadline:  time.Now().Add(limits.Time),
	}
	// A pass that could use up all the runs gets a share of those that are left, so that the later
	// passes still get some.
	s.dropLaterDeviations()
	for {
		before := s.bestCost
		// Order constraints come first, because a few of them can replace hundreds of deviations.
		// Swaps then remove single deviations that keeping those picks in order made needlessly.
		s.deltaDebug(orderConstraints(s.relevantSteps()), newOrderPicker, s.runsLeft/2)
		s.deltaDebug(swapConstraints(s.best.Record.Steps), newSwapPicker, s.runsLeft/2)
		s.lowerDraws()
		if s.bestCost == before {
			break
		}
	}
	s.enumerateAroundOneDelay(s.runsLeft / 2)
	s.enumerateFewer(s.deviatingActors(), s.runsLeft/2)
	s.enumerateFewer(anyActor, s.runsLeft*9/10) // The last three passes need few runs.
	s.replaceDelaysWithSwaps(s.runsLeft / 2)
	s.enumerateShorter()
	s.lowerDraws()
	return s.best
}

// done reports whether the best run cannot be improved, or a limit has been reached.
func (s *shrinker) done() bool {
	return s.bestCost.deviations == 0 || s.runsLeft <= 0 || s.stepsLeft <= 0 || time.Now().After(s.deadline)
}

// budgetForPass returns a function that reports whether a pass may go on, given that it may make
// the given number of runs from now.
func (s *shrinker) budgetForPass(runs int) (more func() bool) {
	reserved := s.runsLeft - runs
	return func() bool { return s.runsLeft > reserved && !s.done() }
}

// try makes the picker's run, and keeps it as the best if it has the same failure at a lower cost.
// It reports whether the run had the same failure, whatever its cost. Once the shrinker is done,
// try makes no run and returns false.
func (s *shrinker) try(picker strategy.Picker) (reproduced bool) {
	if s.done() {
		return false
	}
	result := RunOne(s.runner, Plan{Picker: picker, Version: s.best.Version})
	s.runsLeft--
	s.stepsLeft -= int64(len(result.Record.Steps))
	if result.unrepeatable() {
		s.runsLeft = 0 // Each such run leaves goroutines behind, so do not risk another.
	}
	if !s.failure.matches(result.Failure) {
		return false
	}
	if c := costOf(result); c.less(s.bestCost) {
		s.best = result
		s.bestCost = c
	}
	return true
}

// dropLaterDeviations tries ever longer prefixes of the deviations, until one fails. The deviations
// that come after the bug has been triggered make no difference.
func (s *shrinker) dropLaterDeviations() {
	deviations := s.best.Record.Deviations()
	for n := 0; n < len(deviations); n += n/2 + 1 {
		reproduced := s.try(strategy.Replay(deviations[:n]))
		if reproduced {
			return
		}
	}
}

// relevantSteps returns the best run's steps up to its failure, without a long tail in the default
// order.
func (s *shrinker) relevantSteps() []schedule.Step {
	const maxTail = 1000
	record := &s.best.Record
	end := record.SignificantSteps
	if deviations := record.Deviations(); len(deviations) > 0 {
		end = min(end, deviations[len(deviations)-1].Step+maxTail)
	}
	return record.Steps[:end]
}

// deltaDebug removes ever smaller chunks of the constraints, and keeps each removal after which the
// run still has the failure. This is Zeller's delta debugging.
func (s *shrinker) deltaDebug(constraints []constraint, newPicker func([]constraint) strategy.Picker, runs int) {
	more := s.budgetForPass(runs)
	for chunk := len(constraints); chunk > 1; {
		chunk = (chunk + 1) / 2
		for end := len(constraints); end > 0 && more(); end -= chunk {
			start := max(end-chunk, 0)
			fewer := slices.Concat(constraints[:start], constraints[end:])
			reproduced := s.try(newPicker(fewer))
			if reproduced {
				constraints = fewer
			}
		}
	}
}

// lowerDraws does a binary search for the least value of each draw that still has the failure.
// It does not try 0, since that removes the deviation, which deltaDebug does.
func (s *shrinker) lowerDraws() {
	constraints := swapConstraints(s.best.Record.Steps)
	for i := range constraints {
		c := &constraints[i]
		if !c.isDraw {
			continue
		}
		var tooLow uint64 // the highest value known not to give the failure
		enough := c.drawn // the lowest value known to give it
		for enough-tooLow > 1 && !s.done() {
			c.drawn = tooLow + (enough-tooLow)/2
			if tooLow == 0 {
				c.drawn = 1 // Often any value but 0 causes the failure.
			}
			reproduced := s.try(newSwapPicker(constraints))
			if reproduced {
				enough = c.drawn
			} else {
				tooLow = c.drawn
			}
		}
		c.drawn = enough
	}
}

// deviatingActors returns the IDs of the actors that the best run picks out of turn.
func (s *shrinker) deviatingActors() map[uint64]bool {
	ids := map[uint64]bool{}
	for i := range s.best.Record.Steps {
		if step := &s.best.Record.Steps[i]; step.Deviates() && !step.IsDraw {
			ids[step.ActorID] = true
		}
	}
	return ids
}

// anyActor lets enumerateFewer pick any actor out of turn.
var anyActor map[uint64]bool

// enumerateFewer tries the runs that have fewer deviations than the best, the fewest first, until
// one has the failure. For a small scenario that finds the true minimum.
//
// With many tasks there are too many such runs. So unless only is anyActor, just those actors are
// picked out of turn, and every draw is 0. They may turn out to trigger the bug at some other step.
func (s *shrinker) enumerateFewer(only map[uint64]bool, runs int) {
	if s.bestCost.deviations < 2 {
		return // dropLaterDeviations has tried the run with no deviations.
	}
	bounds := strategy.Bounds{MaxDeviations: s.bestCost.deviations - 1, Only: only}
	for picker := range s.exhaustivePickers(bounds, runs) {
		reproduced := s.try(picker)
		if reproduced {
			return
		}
	}
}

// enumerateShorter looks briefly for a run with as many deviations as the best that fails sooner,
// since that has a shorter story. Every draw is 0, so this helps only with a failure that the order
// alone causes.
func (s *shrinker) enumerateShorter() {
	const runs = 100
	bounds := strategy.Bounds{MaxDeviations: s.bestCost.deviations, Only: s.deviatingActors()}
	for picker := range s.exhaustivePickers(bounds, runs) {
		s.try(picker)
	}
}

// exhaustivePickers yields a picker for each run within the bounds, until the pass has used the
// given number of runs. The caller must make each run before it takes the next picker.
func (s *shrinker) exhaustivePickers(bounds strategy.Bounds, runs int) iter.Seq[strategy.Picker] {
	return func(yield func(strategy.Picker) bool) {
		planner := strategy.Exhaustive(bounds, strategy.Unsharded())
		more := s.budgetForPass(runs)
		for more() {
			picker := planner.NextPicker(nil)
			if picker == nil || !yield(picker) {
				return
			}
			picker.Done()
		}
	}
}
