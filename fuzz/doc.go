// Package fuzz finds an order of tasks that breaks a program, shrinks it, describes it step by
// step, and replays it.
//
// Write the code under test as a [Scenario], and give it to one of four functions:
//
//   - [Explore] searches for a failure from a test, and reports and saves what it finds.
//   - [Fuzz] does the same under go test -fuzz, which steers the search by code coverage.
//   - [Search] searches outside a test, and returns a [Report].
//   - [Replay] makes a failing run again, from its token.
//
// Most tests need only the first:
//
//	func TestDeposits(t *testing.T) {
//		fuzz.Explore(t, func(task *sched.Task, s *fuzz.Sim) error {
//			// Ordinary task code. Return an error, or use require with s.
//		})
//	}
//
// The [Sim] supplies random choices and checks invariants. Options such as [Runs], [Seed] and
// [Jitter] adjust the search. [Strategy], [Picker], [Candidate] and [Draw] are needed only to
// write a new strategy.
//
// # Terms
//
// A run is one execution of a scenario, on a new loop in virtual time. A step is one choice in a
// run: which task goes next, at a checkpoint or a switch, or which value one of the Sim's draws
// returns. The default order is what a loop does by itself, with every draw 0. A deviation is a
// step that departs from the default order, and a token is a run's deviations as text. A search
// tries only the orders that the rules of package sched allow.
//
// A run fails on an error, a panic, a failed assertion, a broken [Sim.Invariant], a deadlock,
// [MaxSteps] or [StallLimit]. Some runs are made twice, and if the two differ, the failure is
// [ErrNondeterministic].
//
// # Shrinking
//
// A failing run is shrunk to the fewest deviations that can be found to cause the same failure.
// Two failures are the same if they are:
//
//   - the same assertion, invariant or panicking line;
//   - hangs at the same lines; or
//   - errors from the same task function, whose texts differ only in numbers and in whatever they
//     have in quotes and brackets.
//
// # Environment
//
// [Explore] obeys these variables:
//
//	BATON_REPLAY=TOKEN  make only that run
//	BATON_RUNS=100000   make at least that many runs
//	BATON_FOR=10m       search for at least that long, in each call
//	BATON_SEED=7        like Seed; "random" picks a seed, which a failure's report shows
//	BATON_SHARD=0/4     like Shard
package fuzz
