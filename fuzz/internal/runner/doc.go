// Package runner makes runs of a scenario on package sched. It is the only package under
// fuzz/internal that knows of tasks and loops. It takes plans from package search, and returns
// results in the plain terms of package schedule.
//
// A [Pool] makes a batch of runs on its workers, each a goroutine that makes one run at a time.
// Meanwhile the caller's goroutine acts as the watchdog, which looks for a run that has stalled.
//
// A [Run] is one execution, on a new loop in virtual time. It attaches four hooks to that loop. As
// the loop's observer, it keeps a table of the actors up to date and checks invariants. As the
// loop's chooser, it shows the candidates to the plan's picker and logs the choice as a step.
// As the loop's jitter function, it draws how late each timer fires, and as its delay function,
// whether a task is slow. Draws, whether for those, the scenario or a simulated world, are steps
// too. Which kinds of step a run may take depends on its [Run.Version].
//
// A run ends in one of three ways:
//
//   - Its main task returns. If that is with an error, the error is the run's failure.
//   - It is stopped, by an assertion, an invariant, a deadlock, the step limit or a broken picker.
//     It then logs no more steps, and its tasks are canceled, or forced to exit, until its main
//     task returns.
//   - It is abandoned, because it has stalled, cannot be made to end, or has had a panic or a
//     Goexit outside any task. Its result is built from the steps so far, and its worker and
//     goroutines are left behind.
package runner
