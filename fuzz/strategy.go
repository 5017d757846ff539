package fuzz

import (
	"math/rand/v2"
	"slices"
)

// A Strategy decides which orders a search tries. It holds no state of its own, so one
// may serve many searches, on any goroutines.
type Strategy interface {
	// Start begins a search, or one of its shards. Each call of plan returns the
	// picker for the next run, whose only source of chance must be random. Runs are
	// planned a batch at a time. plan returns nil if it has no run to offer until it
	// has heard of those under way; with none under way, the search is exhausted.
	Start(shard, shards int) (plan func(random *rand.Rand) Picker)
}

// A Picker makes the choices of one run.
//
// The pickers of a batch run at the same time, so Pick and Draw must change nothing
// that they share. plan and Done are called one at a time, between batches and in
// the order of the runs, so what a strategy learns does not depend on [Workers].
//
// A picker need not be fair: near the step limit, a run goes on without it.
type Picker interface {
	// Pick returns the index of the candidate to run. It is called for every step,
	// even with one candidate. Index 0 is the default order. The slice is valid only
	// during the call.
	Pick(candidates []Candidate) int
	// Draw returns a number below d.N, for one of a [Sim]'s choices or a timer's [Jitter].
	Draw(d Draw) uint64
	// Done is called once the run has passed.
	Done()
}

// A Candidate is a task, a callback or a deadline that could take the next step. Until a
// new task first suspends, the candidates are only it and its starter. It is for the
// goroutine that calls the picker.
type Candidate struct {
	Index int    // counts from 0 within the run, so it can index a slice
	ID    uint64 // the same in every run: it stands for a starter's nth child

	// Op is the operation that it is about to make or, with Resumes, to return from.
	// See [sched.Candidate].
	Op      string
	Resumes bool
	Timer   bool

	// Objects are what Op touches, numbered from 1 in the order that this run met them.
	Objects []int

	actor *actor
}

// A Draw asks a [Picker] for a number. 0 is the default, towards which it is shrunk. It
// is for the goroutine that calls the picker.
type Draw struct {
	N         uint64
	Suggested uint64 // a random one, with the odds that the scenario asked for

	point point
}

// byChance is the part of a picker that leaves draws alone and learns nothing.
type byChance struct{}

func (byChance) Draw(d Draw) uint64 { return d.Suggested }
func (byChance) Done()              {}

type strategyFunc func(shard, shards int) func(*rand.Rand) Picker

func (f strategyFunc) Start(shard, shards int) func(*rand.Rand) Picker { return f(shard, shards) }

// A senseless strategy is what a constructor makes of a bad argument. Using reports it.
type senseless struct{ problem string }

func (s senseless) Start(int, int) func(*rand.Rand) Picker { panic("fuzz: " + s.problem) }

// surveys reports whether a strategy's nth run, from 0, should only measure the
// scenario. Runs that it steers would mislead it: by starving a task they make
// pollers spin, and each longer run would let the next be longer still.
func surveys(n int) bool { return n < 2 || n%16 == 0 }

// entry returns a place in a slice that is indexed by Candidate.Index.
func entry[T any](all *[]T, index int) *T {
	for len(*all) <= index {
		*all = append(slices.Grow(*all, max(8-len(*all), 0)), *new(T))
	}
	return &(*all)[index]
}
