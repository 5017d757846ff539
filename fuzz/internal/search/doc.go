// Package search looks for a failing run of a scenario, and turns it into one that is worth
// showing. It knows nothing of the scheduler: it gives a [Plan] to a [Runner], and gets back a
// [Result]. See package schedule for actors, steps and deviations.
//
// # Finding a failure
//
// [Search] asks a strategy for a batch of pickers, has the runner make those runs, and then goes
// through the results in order. The strategy learns only between batches, so the outcome does not
// depend on how many runs are made at once. The first result with a [Failure] ends the search.
//
// Some passing runs are made twice, to check that the scenario is deterministic. If the two
// differ, that also ends the search, with [ErrNondeterministic].
//
// # Shrinking it
//
// A random run has many deviations, of which few matter. [Investigate] first repeats the run, to
// confirm it and to learn which parts of its error are stable. A shrinker then tries simpler runs,
// and keeps each that has the same failure at a lower cost. In order, it:
//
//  1. drops the later deviations;
//  2. turns the run into constraints, and removes as many as it can, by delta debugging;
//  3. lowers the numbers that were drawn, and repeats from 2 while that helps;
//  4. enumerates the runs that have fewer deviations, and then some that have as many.
//
// # Reporting it
//
// Investigate makes the simplest run once more with a narrator, which collects its story and its
// trace, and repeats it to make sure that it fails every time. It returns a [Finding], with the
// error, the story and a token. [Replay] makes the run again from that token.
package search
