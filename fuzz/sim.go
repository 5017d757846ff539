package fuzz

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/baton/baton/fuzz/internal/runner"
	"github.com/baton/baton/fuzz/internal/sample"
	"github.com/baton/baton/internal/adopted"
	"github.com/baton/baton/internal/mix"
)

// A Sim gives a run its random values, and lets the run declare and fail checks. It belongs to the
// run's loop, and to the goroutines that goroutines.Run runs there. None of its methods is a
// checkpoint.
//
// Its choices are recorded with the order, replayed with it, and shrunk toward 0, false and the
// shortest duration. Make those the cases in which nothing goes wrong.
//
// A *Sim is a TestingT for testify. With assert.Equal(s, …) or require.NoError(s, …) it is the run
// that fails, and the failure is shrunk and reported like any other. With the test's own T, the
// test would fail at once, and again in every run.
type Sim struct {
	run    *runner.Run
	random *rand.Rand // created by the first call of Rand
}

// Choose returns a number from 0 to n-1. It panics if n is below 1.
func (s *Sim) Choose(n int) int {
	if n < 1 {
		panic(fmt.Sprintf("fuzz: Choose(%d): there must be at least 1 choice", n))
	}
	if adopted.IsCaller() {
		return adopted.Value(func() int { return s.Choose(n) })
	}
	suggest := func(random *rand.Rand) uint64 { return random.Uint64N(uint64(n)) }
	describe := func(choice uint64) string { return fmt.Sprintf("Choose(%d) gives %d", n, choice) }
	return int(s.run.Draw("Choose", uint64(n), suggest, describe))
}

// Chance returns true with the probability p. It panics unless p is from 0 to 1.
func (s *Sim) Chance(p float64) bool {
	if p < 0 || p > 1 || math.IsNaN(p) {
		panic(fmt.Sprintf("fuzz: Chance(%v): the probability must be from 0 to 1", p))
	}
	if p == 0 || p == 1 {
		return p == 1
	}
	if adopted.IsCaller() {
		return adopted.Value(func() bool { return s.Chance(p) })
	}
	suggest := func(random *rand.Rand) uint64 {
		if random.Float64() < p {
			return 1
		}
		return 0
	}
	describe := func(choice uint64) string {
		if choice == 0 {
			return ""
		}
		return fmt.Sprintf("Chance(%v) gives true", p)
	}
	return s.run.Draw("Chance", 2, suggest, describe) == 1
}

// Duration returns a duration from least to most. It favors those two values, so that timers
// sometimes fall on the same instant. It panics unless 0 <= least <= most.
func (s *Sim) Duration(least, most time.Duration) time.Duration {
	if least < 0 || most < least {
		panic(fmt.Sprintf("fuzz: Duration(%v, %v): it needs 0 <= least <= most", least, most))
	}
	if adopted.IsCaller() {
		return adopted.Value(func() time.Duration { return s.Duration(least, most) })
	}
	span := uint64(most - least)
	suggest := func(random *rand.Rand) uint64 { return sample.UpTo(random, span) }
	describe := func(choice uint64) string { return fmt.Sprint("Duration gives ", least+time.Duration(choice)) }
	return least + time.Duration(s.run.Draw("Duration", span+1, suggest, describe))
}

// Rand returns the run's generator, for data in bulk and for code that takes a *rand.Rand. Only
// its seed is a recorded choice. That keeps the token short, but the numbers that it returns cannot
// be shrunk one by one.
func (s *Sim) Rand() *rand.Rand {
	if adopted.IsCaller() {
		return adopted.Value(s.Rand)
	}
	if s.random == nil {
		const seeds = 1 << 32
		suggest := func(random *rand.Rand) uint64 { return random.Uint64N(seeds) }
		describe := func(seed uint64) string { return fmt.Sprint("Rand has the seed ", seed) }
		seed := s.run.Draw("Rand", seeds, suggest, describe)
		s.random = rand.New(loopSource{rand.NewPCG(mix.Two(seed, 0), 0)})
	}
	return s.random
}

// A loopSource is a generator that only the loop touches, so that goroutines need no lock for it.
type loopSource struct{ generator *rand.PCG }

func (s loopSource) Uint64() uint64 {
	if adopted.IsCaller() {
		return adopted.Value(s.generator.Uint64)
	}
	return s.generator.Uint64()
}

// Logf adds a line to the story and the trace. It formats its arguments only in a run that is made
// for a report, so it costs a search next to nothing.
func (s *Sim) Logf(format string, args ...any) {
	if adopted.IsCaller() {
		// Formatting may lock a mutex, which is a step, so a goroutine must do it in every run.
		text := fmt.Sprintf(format, args...)
		adopted.Do(func() { s.Logf("%s", text) })
		return
	}
	if s.run.HasNarration() {
		s.run.Log(fmt.Sprintf(format, args...))
	}
}

// Sometimes declares a condition that must be met in at least one run, such as that a retry
// happened. A search that never meets it has not tested what it was meant to, and reports that in
// [Report.Unmet]. The search knows only the names that have been passed to Sometimes, so for a line
// that may never be reached, first call it with false.
func (s *Sim) Sometimes(name string, met bool) {
	if adopted.IsCaller() {
		adopted.Do(func() { s.Sometimes(name, met) })
		return
	}
	s.run.Sometimes(name, met)
}

// Invariant arranges for check to be called, from now on, whenever a task reaches a checkpoint,
// suspends or ends, and after each callback. An error or a panic in check fails the run. The
// function must not change anything.
func (s *Sim) Invariant(name string, check func() error) {
	if check == nil {
		panic("fuzz: Invariant with a nil function")
	}
	if adopted.IsCaller() {
		adopted.Do(func() { s.Invariant(name, check) })
		return
	}
	s.run.AddInvariant(name, check)
}

// Errorf fails the run, which is then canceled. The caller continues until its next checkpoint, and
// any other failures that it reports by then are kept too.
func (s *Sim) Errorf(format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	if adopted.IsCaller() {
		adopted.Do(func() { s.run.FailAssertion(message) })
		return
	}
	s.run.FailAssertion(message)
}

var errFailNow = errors.New("fuzz: Sim.FailNow was called")

// FailNow fails the run and does not return. It panics instead of exiting its goroutine, so
// callbacks and invariants may call it too.
func (s *Sim) FailNow() {
	if adopted.IsCaller() {
		adopted.Do(s.failUnlessStopped)
	} else {
		s.failUnlessStopped()
	}
	panic(errFailNow)
}

func (s *Sim) failUnlessStopped() {
	if !s.run.Stopped() {
		s.Errorf("FailNow was called")
	}
}

// Fatalf is equivalent to [Sim.Errorf] followed by [Sim.FailNow].
func (s *Sim) Fatalf(format string, args ...any) {
	s.Errorf(format, args...)
	s.FailNow()
}
