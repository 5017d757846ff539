package fuzz

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// A Scenario is the main task of one run. It is called thousands of times, and with
// [Workers] several times at once, so it must build its state afresh, and take
// chance only from s and time only from t.
type Scenario func(t *sched.Task, s *Sim) error

// A Sim is a run's source of chance, and its judge. It belongs to the run's loop.
// None of its methods is a checkpoint.
//
// Its choices are recorded with the order, replayed with it, and shrunk towards 0,
// false and the shortest duration. Make those the case in which nothing goes wrong.
//
// A *Sim is a TestingT for testify: with assert.Equal(s, …) or require.NoError(s, …)
// it is the run that fails, to be shrunk and reported like any other. The test's own
// T would fail at once, and again in every run.
type Sim struct {
	run        *run
	invariants []invariant
	checking   bool
	sometimes  map[string]bool
	random     *rand.Rand
}

// Choose returns a number from 0 to n-1. It panics if n is below 1.
func (s *Sim) Choose(n int) int {
	if n < 1 {
		panic(fmt.Sprintf("fuzz: Choose(%d): there must be at least 1 choice", n))
	}
	return int(s.run.draw("Choose", uint64(n),
		func(random *rand.Rand) uint64 { return random.Uint64N(uint64(n)) },
		func(choice uint64) string { return fmt.Sprintf("Choose(%d) gives %d", n, choice) }))
}

// Chance returns true with the probability p. It panics unless p is from 0 to 1.
func (s *Sim) Chance(p float64) bool {
	switch {
	case p < 0 || p > 1 || math.IsNaN(p):
		panic(fmt.Sprintf("fuzz: Chance(%v): the probability must be from 0 to 1", p))
	case p == 0 || p == 1:
		return p == 1
	}
	return s.run.draw("Chance", 2, func(random *rand.Rand) uint64 {
		if random.Float64() < p {
			return 1
		}
		return 0
	}, func(choice uint64) string {
		if choice == 0 {
			return ""
		}
		return fmt.Sprintf("Chance(%v) gives true", p)
	}) == 1
}

// Duration returns one from least to most. It favors those two, so that timers
// sometimes fall on one instant. It panics unless 0 <= least <= most.
func (s *Sim) Duration(least, most time.Duration) time.Duration {
	if least < 0 || most < least {
		panic(fmt.Sprintf("fuzz: Duration(%v, %v): it needs 0 <= least <= most", least, most))
	}
	return least + time.Duration(s.run.draw("Duration", uint64(most-least)+1,
		func(random *rand.Rand) uint64 { return upTo(random, uint64(most-least)) },
		func(choice uint64) string { return fmt.Sprint("Duration gives ", least+time.Duration(choice)) }))
}

// upTo returns a number from 0 to most, and each of those one time in eight.
func upTo(random *rand.Rand, most uint64) uint64 {
	if end := random.Uint64N(8); end < 2 {
		return end * most
	}
	return random.Uint64N(most + 1)
}

// Rand returns the run's generator, for data in bulk and for code that takes one.
// Only its seed is a recorded choice, so it keeps a token short, but what it gives
// cannot be shrunk number by number.
func (s *Sim) Rand() *rand.Rand {
	if s.random == nil {
		const seeds = 1 << 32
		seed := s.run.draw("Rand", seeds,
			func(random *rand.Rand) uint64 { return random.Uint64N(seeds) },
			func(seed uint64) string { return fmt.Sprint("Rand has the seed ", seed) })
		s.random = rand.New(rand.NewPCG(mix(seed, 0), 0))
	}
	return s.random
}

// Logf adds a line to the story and the trace. In a run that is not being told, it
// formats nothing.
func (s *Sim) Logf(format string, args ...any) {
	if r := s.run; r.told != nil {
		r.running.task.Mark(fmt.Sprintf(format, args...))
	}
}

// Sometimes declares something that must be true in at least one run, such as that
// a retry happened. A search that never meets it has not tested what it was meant
// to, and says so in [Report.Unmet]. It knows only of names that were given to it,
// so for a line that may never be reached, first call it with false.
func (s *Sim) Sometimes(name string, met bool) {
	if s.sometimes == nil {
		s.sometimes = map[string]bool{}
	}
	s.sometimes[name] = s.sometimes[name] || met
}

type invariant struct {
	name  string
	check func() error
}

// Invariant has check called after every step from now on: whenever a task reaches
// a checkpoint, suspends or ends, and after each callback. An error or a panic fails
// the run. check must only read.
func (s *Sim) Invariant(name string, check func() error) {
	if check == nil {
		panic("fuzz: Invariant with a nil function")
	}
	s.invariants = append(s.invariants, invariant{name, check})
}

func (r *run) checkInvariants() {
	s := &r.sim
	if len(s.invariants) == 0 || s.checking {
		return
	}
	s.checking = true
	for i := 0; i < len(s.invariants) && !r.over; i++ {
		if err := r.check(s.invariants[i].check); err != nil {
			name := s.invariants[i].name
			r.fail(&verdict{err: fmt.Errorf("the invariant %q is broken: %w", name, err), kind: "invariant " + name})
		}
	}
	s.checking = false
}

func (r *run) check(check func() error) (err error) {
	returned := false
	defer func() {
		if value := recover(); value != nil {
			err = &sched.PanicError{Value: value, Stack: debug.Stack()}
		} else if !returned {
			r.abandon(crashed(nil))
			select {} // Exiting would get the run's observer dropped, without which the run cannot be ended.
		}
	}()
	err, returned = check(), true
	return err
}

// Errorf fails the run, which is then canceled. The caller goes on until its next
// checkpoint, and what else it reports by then is kept too.
func (s *Sim) Errorf(format string, args ...any) {
	r, at := s.run, stacks.Here()
	err := fmt.Errorf("%s: %s", at, withoutMachinery(fmt.Sprintf(format, args...)))
	if !r.over {
		if r.told != nil {
			r.told.add(r.running, "fails a check", at)
		}
		r.fail(&verdict{err: err, kind: assertion + stacks.UserCalls()})
	} else if r.unwound == 0 && r.verdict != nil && strings.HasPrefix(r.verdict.kind, assertion) {
		r.verdict.err = errors.Join(r.verdict.err, err)
	}
}

const assertion = "assertion "

var frameLine = regexp.MustCompile(`\n\t +(\t+)(\S.*\.(?:go|s)):\d+`)

// withoutMachinery drops Baton's own frames from testify's "Error Trace".
func withoutMachinery(text string) string {
	return strings.TrimRight(frameLine.ReplaceAllStringFunc(text, func(line string) string {
		if stacks.IsUser(runtime.Frame{File: frameLine.FindStringSubmatch(line)[2]}) {
			return line
		}
		return ""
	}), "\n")
}

var errFailNow = errors.New("fuzz: Sim.FailNow was called")

// FailNow fails the run and does not return. It panics rather than exit its
// goroutine, so callbacks and invariants may call it too.
func (s *Sim) FailNow() {
	if !s.run.over {
		s.Errorf("FailNow was called")
	}
	panic(errFailNow)
}

// Fatalf is [Sim.Errorf], then [Sim.FailNow].
func (s *Sim) Fatalf(format string, args ...any) {
	s.Errorf(format, args...)
	s.FailNow()
}
