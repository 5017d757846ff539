// Package strategy decides which orders a search tries.
//
// A [Picker] makes the choices of one run, and a [Planner] supplies the picker for each run of a
// search. Package fuzz documents each strategy for users, with the paper that it follows, and
// states the contract that pickers keep. See package schedule for actors, steps and deviations.
//
// The random strategies are [Random], [PCT], [POS] and [SURW], and [Portfolio] mixes them.
// [ForTests] adds [Pause] to that mix. PCT and SURW need to know the size of the scenario, so they
// spend some runs, called profiling runs, on measuring it. [Exhaustive] enumerates runs instead.
// [Replay] and [FromBytes] are single pickers, which take their choices from a list of deviations and
// from a fuzzer's input.
package strategy

import (
	"math/rand/v2"
	"slices"

	"github.com/baton/baton/fuzz/internal/schedule"
)

// A Planner plans the runs of one search, and holds what its strategy has learned from them.
// It is not safe for concurrent use.
type Planner interface {
	// NextPicker returns the picker for the next run, whose only source of randomness must be random.
	// It returns nil if it has no run to offer until Done is called for those under way.
	NextPicker(random *rand.Rand) Picker
}

// A Picker makes the choices of one run.
//
// Several runs may be under way at once, so Pick and Draw must not change anything that pickers
// share. Calls of Done and of [Planner.NextPicker] are made one at a time, between runs.
type Picker interface {
	// Pick returns the index of the candidate to run. Index 0 is the default. The slice is valid
	// only during the call.
	Pick(candidates []Candidate) int
	// Draw returns a number below d.N.
	Draw(d Draw) uint64
	// Done is called once the run has passed.
	Done()
}

// An ActorStatePicker is a [Picker] that needs to know how far each actor has come.
type ActorStatePicker interface {
	Picker
	// Attach is called before the run's first step.
	Attach(actors ActorStates)
}

// ActorStates reports the present state of a run's actors, each given by its [Candidate.Index].
// It may be used only during a call of Pick or Draw.
type ActorStates interface {
	Point(index int) schedule.Point
	Ended(index int) bool
}

// A Candidate is an actor that could take the next step. fuzz.Candidate documents the fields.
type Candidate struct {
	Index   int
	ID      uint64
	Op      string
	Resumes bool
	Timer   bool
	Objects []int
}

// A Draw asks a [Picker] for a number below N.
type Draw struct {
	N         uint64
	Suggested uint64         // a random answer, with the odds that the scenario asked for
	Point     schedule.Point // identifies the same draw in other runs
	ForDelay  bool           // whether the answer 1 makes a task slow
}

// A Shard is one of Count searches that divide the runs among them. Index counts from 0.
type Shard struct{ Index, Count int }

// Unsharded returns the only shard of a search that is not divided.
func Unsharded() Shard { return Shard{Index: 0, Count: 1} }

// randomDraws supplies Draw and Done for a picker that accepts every suggested draw and learns
// nothing from its run.
type randomDraws struct{}

func (randomDraws) Draw(d Draw) uint64 { return d.Suggested }
func (randomDraws) Done()              {}

// isProfilingRun reports whether a strategy's nth run, counting from 0, should only measure the
// scenario. A strategy cannot measure the runs that it steers: starving one task makes a polling
// task spin, and each longer run would then allow the next to be longer still.
func isProfilingRun(n int) bool { return n < 2 || n%16 == 0 }

// steeringLimit returns for how many steps a picker may starve tasks, given the length of a
// profiled run. Past that it must be fair, so that a polling task sees what it is waiting for.
func steeringLimit(profiledLength int) int { return 2*profiledLength + 64 }

// slot returns the address of (*values)[index]. It first extends the slice with zero values if
// that is too short. Pickers use it for slices that are indexed by Candidate.Index.
func slot[T any](values *[]T, index int) *T {
	const minCapacity = 8
	for len(*values) <= index {
		var zero T
		*values = slices.Grow(*values, max(minCapacity-len(*values), 0))
		*values = append(*values, zero)
	}
	return &(*values)[index]
}
