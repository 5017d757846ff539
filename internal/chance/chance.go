// Package chance is how a simulated world gets its choices from a searched run. It
// keeps package simnet from importing fuzz, and so testing, into production programs.
package chance

import (
	"math/rand/v2"

	"github.com/baton/baton/sched"
)

// Key is the context key of a run's [Source].
type Key struct{}

// HostLabel is the label that names a task's host.
const HostLabel = "host"

// A Source records choices. It belongs to a loop.
type Source interface {
	// Random returns the generator for suggestions, or nil in a run that is made
	// again and ignores them. Only suggestions may depend on it.
	Random() *rand.Rand
	// Draw returns a number below n; 0 is the choice in which nothing goes wrong.
	// key is the same for the same question in other runs, and is not 0.
	Draw(op string, key, n, suggested uint64) uint64
	// Explain says what the latest draw, which was not 0, stands for.
	Explain(text string)
	// Note says what has happened to t. A long story leaves out details first.
	Note(t *sched.Task, text string, detail bool)
	// Told reports whether details are wanted.
	Told() bool
}

// Mix combines two numbers with SplitMix64's finaliser. Stored tokens depend on it.
func Mix(a, b uint64) uint64 {
	x := a*0x9e3779b97f4a7c15 + b + 1
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
