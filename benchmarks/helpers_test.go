package benchmarks

import (
	"math"
	"testing"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/sched"
)

var engines = []coro.Engine{coro.Handoff, coro.Direct}

// check stops the benchmark if err is not nil.
func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// repeat calls fn n times, and stops at the first error.
func repeat(n int, fn func() error) error {
	for range n {
		if err := fn(); err != nil {
			return err
		}
	}
	return nil
}

// spin is a task that yields until it is interrupted.
func spin(task *sched.Task) error { return repeat(math.MaxInt, task.Yield) }
