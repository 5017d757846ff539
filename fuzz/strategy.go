package fuzz

import (
	"fmt"
	"math/rand/v2"

	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/strategy"
)

// Portfolio is the default strategy. No one strategy is best at every kind of bug, so it divides
// the runs: 40% go to [SURW], 25% to [POS], 20% to [PCT] with depths from 1 to 10, and 15% to
// [Random]. Its first run takes tasks in the default order, with random draws.
func Portfolio() Strategy { return builtin(strategy.Portfolio) }

// Random picks each step uniformly from its candidates. It is the baseline: good at shallow bugs,
// and poor at those that need one task to get far ahead of the rest.
func Random() Strategy {
	return builtin(func(strategy.Shard) strategy.Planner { return strategy.Random() })
}

// PCT gives tasks random priorities and always runs the highest. At depth-1 random steps it moves
// that task below all the others. It finds bugs that need up to depth orderings, however far apart
// those are. The depth must be from 1 to 1,000, and 3 is a good start.
//
// It follows Burckhardt, Kothari, Musuvathi and Nagarakatte, "A Randomized Scheduler with
// Probabilistic Guarantees of Finding Bugs", with three differences. It counts only the steps that
// have a real choice. It measures the length of a run from a few uniformly random runs. Well past
// that length it picks at random, so that a task that polls cannot starve the others.
func PCT(depth int) Strategy {
	if depth < 1 || depth > 1000 {
		return invalidStrategy{fmt.Sprintf("PCT(%d): the depth must be from 1 to 1000", depth)}
	}
	return pct{depth: depth}
}

// POS gives each pending operation a random priority and runs the highest. It then draws new
// priorities only for the operations that touch the same object, so it spends few runs on orders
// that differ in nothing that matters.
//
// It follows Yuan, Yang and Gu, "Partial Order Aware Concurrency Sampling".
func POS() Strategy {
	return builtin(func(strategy.Shard) strategy.Planner { return strategy.POS() })
}

// SURW picks one shared object for each run, and makes every interleaving of the operations on that
// object about equally likely. So the last of a hundred tasks is as likely to get there first as
// any other, which no strategy that decides step by step achieves.
//
// It follows Zhao, Wolff, Mathur and Roychoudhury, "Selectively Uniform Concurrency Testing", with
// three differences. It draws among tasks that have yet to start, instead of passing weights down
// the task tree, which gives the same odds. It counts operations in occasional runs of [POS], and
// uses the counts from one of the latest. It spreads the choice of the object and of the first task
// evenly over the runs, so that none is left out for long.
func SURW() Strategy {
	return builtin(func(strategy.Shard) strategy.Planner { return strategy.SURW() })
}

// Exhaustive tries, once each, every run that has at most maxDeviations deviations from the default
// order. For as long as memory allows, it tries those with fewer deviations first. When it has
// tried them all, the search ends with [Report.Exhausted] set. Give it enough [Runs] to get there:
// with s steps of c candidates there are about (s×c)^maxDeviations / maxDeviations!.
//
// A draw with more than 64 values, such as a [Jitter], is tried only at 0, 1, its middle and its
// end, and the search then does not count as exhausted.
//
// It is related to Emmi, Qadeer and Rakamarić, "Delay-Bounded Scheduling". Here, passing over
// several candidates at one step counts as one deviation.
func Exhaustive(maxDeviations int) Strategy {
	if maxDeviations < 0 {
		return invalidStrategy{fmt.Sprintf("Exhaustive(%d): the bound must not be negative", maxDeviations)}
	}
	return builtin(func(shard strategy.Shard) strategy.Planner {
		return strategy.Exhaustive(strategy.Bounds{MaxDeviations: maxDeviations}, shard)
	})
}

// A Strategy decides which orders a search tries. Pass one to [Using]. It holds no state of its
// own, so one Strategy may serve many searches, on any goroutines.
type Strategy interface {
	// Low level: Start begins a search, or one of its shards. Each call of plan returns the picker
	// for the next run, whose only source of randomness must be random.
	//
	// Runs are planned a batch at a time. If plan has no run to offer until it learns the results
	// of those under way, it returns nil. If it returns nil with none under way, the search is
	// exhausted.
	Start(shard, shards int) (plan func(random *rand.Rand) Picker)
}

// Low level: Picker makes the choices of one run, for a [Strategy].
//
// The pickers of a batch run at the same time, so Pick and Draw must not change anything that they
// share. Done and the strategy's plan function are called one at a time, between batches and in
// the order of the runs. So what a strategy learns does not depend on [Workers].
//
// A picker need not be fair. Near the step limit, the run continues in the default order.
type Picker interface {
	// Pick returns the index of the candidate to run. It is called even if there is only one
	// candidate. Index 0 is the default order. The slice is valid only during the call.
	Pick(candidates []Candidate) int
	// Draw returns a number below d.N, for one of a [Sim]'s choices, a timer's [Jitter], or
	// whether a task is slow under [Delays].
	Draw(d Draw) uint64
	// Done is called once the run has passed.
	Done()
}

// Low level: Candidate is a task, a callback or a deadline that a [Picker] could run next. Until
// a new task first suspends, the only candidates are that task and its starter. A Candidate may be
// used only on the goroutine that calls the picker.
type Candidate struct {
	Index int    // counts from 0 within the run, so it can index a slice
	ID    uint64 // the same in every run, since it stands for a starter's nth child

	// Op is the operation that the candidate is about to make or, if Resumes is set, to return
	// from. Timer is set if choosing the candidate fires a timer. See [sched.Candidate].
	Op      string
	Resumes bool
	Timer   bool

	// Objects are what Op touches, numbered from 1 in the order that this run met them.
	Objects []int

	_ struct{} // This forbids unkeyed literals, so that a later release can add fields.
}

// Low level: Draw asks a [Picker] for a number below N. The default is 0, and shrinking moves the
// number toward it. A Draw may be used only on the goroutine that calls the picker.
type Draw struct {
	N         uint64
	Suggested uint64 // a random answer, with the odds that the scenario asked for

	point schedule.Point
}
