// Package goroutines runs ordinary Go code, with its goroutines, channels, locks and timers, as
// part of a scenario of package fuzz. The code needs no change, and imports nothing of Baton's:
//
//	fuzz.Explore(t, func(task *sched.Task, s *fuzz.Sim) error {
//		return goroutines.Run(task, func() error {
//			// Ordinary code. Return an error, or use require with s.
//		})
//	})
//
// That needs hooks in Go's runtime, so the test must be built by the batontest command:
//
//	go get -tool github.com/baton/baton/cmd/batontest
//	go tool batontest ./...
//
// Under a plain go test, fuzz.Explore and fuzz.Fuzz skip the test. To search a test that has no
// scenario, use the command alone. docs/batontest.md describes both ways, and their limits.
package goroutines

import (
	"github.com/baton/baton/fuzz/goroutines/internal/driver"
	_ "github.com/baton/baton/fuzz/goroutines/internal/harness" // batontest links this package into every test.
	"github.com/baton/baton/sched"
)

// Run calls main on a new goroutine, and runs it and every goroutine that descends from it as tasks
// under t. One of them runs at a time. The search may switch after each go statement, and before
// each operation on a channel, a timer, or anything in package sync or sync/atomic.
// Their clock is the loop's. Their random numbers, and the order of their maps and selects, are
// recorded choices.
//
// When main returns or t is canceled, the goroutines that are left stop where they are, and their
// deferred calls do not run. That is no failure: Run returns main's error, or the cancellation.
// Their timers and iter.Pulls end with them, and the mutexes that they hold are unlocked.
//
// An unrecovered panic in any of them stops the others too, and Run returns an error that wraps a
// [*sched.PanicError]. A fatal error of the runtime or a call of os.Exit does the same, with an error
// of its own. If main calls runtime.Goexit, Run returns [sched.ErrGoexit].
//
// The goroutines may use the scenario's Sim, t as a context, and whatever else of Baton's is safe
// from any goroutine. They must not start or suspend tasks. They may share channels and contexts
// with the scenario's tasks and invariants, which must never block: a task that waits for a channel,
// or for a mutex that a goroutine holds, stalls the run. So does a goroutine that waits for a mutex
// that a task holds. A goroutine or a timer that a task starts by itself is not part of the search.
//
// Something that a search cannot control, such as a real socket or a subprocess, fails the run with
// the reason and the line. With -race, a data race fails the run too. The detector takes a call of
// the Sim, a step of a task and a check of an invariant to be synchronization, so they can hide one.
func Run(t *sched.Task, main func() error) error {
	if t == nil || main == nil {
		panic("goroutines: Run with a nil task or function")
	}
	return driver.Run(t, main, driver.Config{})
}
