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
// The [Sim] supplies random choices and checks invariants. Options such as [Runs], [Seed],
// [Jitter] and [Delays] adjust the search. [Strategy], [Picker], [Candidate] and [Draw] are needed
// only to write a new strategy.
//
// # Terms
//
// A run is one execution of a scenario, on a new loop in virtual time. A step is one choice in a
// run, and is of two kinds. A pick chooses which task goes next, at a checkpoint or a switch. A
// draw chooses a number, such as the one that [Sim.Choose] returns. A search tries only the orders
// that the rules of package sched allow.
//
// The default order is the order in which a loop runs tasks by itself. A deviation is a pick that
// departs from the default order, or a draw that is not 0. A token is a run's deviations as text.
// A story is a failing run as a table of text, and a timeline is its trace as an HTML page.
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
//   - hangs that have a waiting line in common, and whose lock holders wait at the same lines; or
//   - errors from the same task function, with the same underlying cause, whose texts differ only
//     in numbers and in whatever they have in quotes and brackets.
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
