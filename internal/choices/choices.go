// Package choices is the interface through which a simulated world draws its random
// choices from a searched run. Without it, package simnet would import fuzz, and so
// bring package testing into production programs.
package choices

import (
	"math/rand/v2"

	"github.com/baton/baton/sched"
)

// Key is the context key of a run's [Source].
type Key struct{}

// HostLabel is the label that names a task's host.
const HostLabel = "host"

// A Source makes a run's choices and records them, so that the run can be replayed.
// It is not safe for concurrent use.
type Source interface {
	// Random returns the generator from which to compute a suggestion for Draw. It returns
	// nil in a replay, which ignores suggestions, so nothing else may depend on it.
	Random() *rand.Rand
	// Draw returns a number below n, where 0 is the choice in which nothing goes wrong.
	// The key identifies the same question in other runs, and must not be 0.
	Draw(op string, key, n, suggested uint64) uint64
	// Explain describes the latest draw, which was not 0, for the failure report.
	Explain(text string)
	// Note adds a line about t to the failure report. A report that is too long drops
	// the lines marked as details first.
	Note(t *sched.Task, text string, detail bool)
	// WantsDetails reports whether details are being kept, so that a caller can avoid
	// formatting them in the other runs.
	WantsDetails() bool
}
