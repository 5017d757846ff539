package conformance_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"
)

// A program is a tree of instructions for one loop. Every program is valid: it may fail, panic or
// deadlock, and the rules must still hold.
type program struct {
	Main         []instruction
	ScheduleSeed uint64 // the seed of a random chooser, or 0 for the default order
	DelaySeed    uint64 // the seed that decides which tasks are slow, or 0 if none is
	MaxTasks     int

	// RealClock puts the loop on the real clock. A host then polls the loop, and closes it after
	// CloseAfter.
	RealClock  bool
	CloseAfter time.Duration

	// ExitAt says in which of its calls each hook calls Goexit, counting from 1. Zero means never.
	ExitAt [numHooks]int
}

// These constants index program.ExitAt.
const (
	firstObserverHook = iota
	lastObserverHook
	chooserHook
	jitterHook
	delayHook
	numHooks
)

// An instruction is one operation and its arguments.
type instruction struct {
	Op string // a key of simpleOps or nestingOps
	// A and B are small random numbers. Each operation uses them in its own way, such as to pick
	// an object, a delay or a count.
	A, B int
	// Options is a set of the option bits below. An operation that starts no task may use it as a
	// third random number.
	Options      int
	HandlesError bool          // whether the task continues after the operation fails
	Body         []instruction // the code that a nesting operation runs
}

// These are the bits of instruction.Options. Each stands for the task option of the same name.
const (
	optCaptured = 1 << iota
	optSupervise
	optCollect
	optDaemon
	optShielded
	optDeadline
	optLabel
	optName
	optMaxTasks
	optEntry
	optLimit // Every set of options is less than this.
)

func (in instruction) has(option int) bool { return in.Options&option != 0 }

// injectsError reports whether an operation that fails only sometimes should fail.
func (in instruction) injectsError() bool { return in.B%3 == 0 }

// delay turns an instruction's argument into a duration of 0 to 3 ms.
func delay(n int) time.Duration { return time.Duration(n%4) * ms }

// GoString returns the listing that rapid prints for a program that breaks a rule.
func (p program) GoString() string {
	var text strings.Builder
	fmt.Fprintf(&text,
		"schedule %d, delays %d, at most %d tasks, real clock %v, closed after %v, hooks exit at %v\n",
		p.ScheduleSeed, p.DelaySeed, p.MaxTasks, p.RealClock, p.CloseAfter, p.ExitAt)
	writeListing(&text, p.Main, "")
	return text.String()
}

func writeListing(text *strings.Builder, code []instruction, indent string) {
	for _, in := range code {
		fmt.Fprintf(text, "%s%s a=%d b=%d options=%09b handles-error=%v\n",
			indent, in.Op, in.A, in.B, in.Options, in.HandlesError)
		writeListing(text, in.Body, indent+"    ")
	}
}

// maxNesting is how deeply the bodies of instructions may nest.
const maxNesting = 4

// programGenerator returns the generator of programs. The order of its draws, and the names of the
// operations, decide which programs a seed produces.
func programGenerator() *rapid.Generator[program] {
	mainCode := codeGenerator(maxNesting)
	return rapid.Custom(func(t *rapid.T) program {
		var p program
		p.Main = mainCode.Draw(t, "main")
		p.MaxTasks = rapid.SampledFrom([]int{1000, 1000, 1000, 4}).Draw(t, "limit")
		if shuffled := rapid.Bool().Draw(t, "shuffled"); shuffled {
			p.ScheduleSeed = rapid.Uint64Min(1).Draw(t, "schedule")
		}
		random := drawUniformSource(t, "setting")
		if random.IntN(3) == 0 {
			p.RealClock = true
			p.CloseAfter = pick(random, []time.Duration{0, ms, 3 * ms, time.Minute})
		}
		if random.IntN(4) == 0 {
			latestExit := [numHooks]int{
				firstObserverHook: 150, lastObserverHook: 150, chooserHook: 50, jitterHook: 10, delayHook: 10,
			}
			for hook, latest := range latestExit {
				exits := random.IntN(2) == 1
				call := 1 + random.IntN(latest)
				if exits {
					p.ExitAt[hook] = call
				}
			}
		}
		if random.IntN(3) == 0 {
			p.DelaySeed = random.Uint64() | 1
		}
		return p
	})
}

// codeGenerator returns a generator of instruction lists that nest at most depth levels deep.
func codeGenerator(depth int) *rapid.Generator[[]instruction] {
	// The operations that start, end and switch tasks make the others interesting, so they are
	// listed several times in order to be drawn more often.
	simpleNames := slices.Concat(
		slices.Sorted(maps.Keys(simpleOps)),
		slices.Repeat([]string{"sleep", "yield", "fail", "cancel", "await", "pause", "offload"}, 2),
	)
	nestingNames := slices.Concat(
		slices.Sorted(maps.Keys(nestingOps)),
		slices.Repeat([]string{"spawn"}, 12),
		slices.Repeat([]string{"scope", "acquire"}, 3),
	)
	var bodies *rapid.Generator[[]instruction]
	if depth > 0 {
		bodies = codeGenerator(depth - 1)
	}
	instructions := rapid.Custom(func(t *rapid.T) instruction {
		random := drawUniformSource(t, "instruction")
		var in instruction
		in.A = random.IntN(12)
		in.B = random.IntN(12)
		in.HandlesError = random.IntN(3) > 0
		in.Options = random.IntN(optLimit)
		in.Options &= random.IntN(optLimit) // Each option is now set one time in four.
		in.Op = pick(random, simpleNames)
		if depth > 0 && random.IntN(10) < 2+depth {
			in.Op = pick(random, nestingNames)
			in.Body = bodies.Draw(t, "body")
		}
		return in
	})
	minLen := max(0, 2*depth-4)
	maxLen := 3 + 2*depth
	return rapid.SliceOfN(instructions, minLen, maxLen)
}

// drawUniformSource returns a source of uniform random numbers that is seeded from t. Numbers
// drawn from t directly tend to be small, which would favor the first entries of a list.
func drawUniformSource(t *rapid.T, label string) *rand.Rand {
	seed1 := rapid.Uint64().Draw(t, label)
	seed2 := rapid.Uint64().Draw(t, "variant")
	return rand.New(rand.NewPCG(seed1, seed2))
}

func pick[T any](random *rand.Rand, choices []T) T { return choices[random.IntN(len(choices))] }
