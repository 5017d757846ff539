package conformance_test

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/sched"
)

// A program is a tree of instructions for one loop. Any program is valid: it may
// fail, panic or deadlock, and the rules must hold all the same.
type program struct {
	Main     []instruction
	Schedule uint64 // seeds a random chooser; 0 is the default order
	MaxTasks int
}

type instruction struct {
	Op      string
	A, B    int  // which object, how long, how many: each operation reads them its own way
	Options int  // a bit for each task option
	Swallow bool // handle its error and go on
	Body    []instruction
}

// GoString is how rapid shows a program that breaks a rule.
func (p program) GoString() string {
	var text strings.Builder
	fmt.Fprintf(&text, "schedule %d, at most %d tasks\n", p.Schedule, p.MaxTasks)
	var list func(code []instruction, indent string)
	list = func(code []instruction, indent string) {
		for _, in := range code {
			fmt.Fprintf(&text, "%s%s a=%d b=%d options=%08b swallow=%v\n", indent, in.Op, in.A, in.B, in.Options, in.Swallow)
			list(in.Body, indent+"    ")
		}
	}
	list(p.Main, "")
	return text.String()
}

const maxNesting = 4

var programs = rapid.Custom(func(t *rapid.T) program {
	p := program{Main: blocks[maxNesting].Draw(t, "main"), MaxTasks: rapid.SampledFrom([]int{1000, 1000, 1000, 4}).Draw(t, "limit")}
	if rapid.Bool().Draw(t, "shuffled") {
		p.Schedule = rapid.Uint64Min(1).Draw(t, "schedule")
	}
	return p
})

var blocks [maxNesting + 1]*rapid.Generator[[]instruction]

func init() {
	fillOperations()
	// Tasks are what make the rest interesting, so they are drawn more often.
	simple := slices.Concat(slices.Sorted(maps.Keys(simpleOps)), slices.Repeat([]string{"sleep", "yield", "fail", "cancel", "await"}, 2))
	nesting := slices.Concat(slices.Sorted(maps.Keys(nestingOps)), slices.Repeat([]string{"spawn"}, 12), slices.Repeat([]string{"scope"}, 3))
	for depth := range blocks {
		one := rapid.Custom(func(t *rapid.T) instruction {
			// rapid favours small numbers, which would favour the first names.
			random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "instruction"), rapid.Uint64().Draw(t, "variant")))
			in := instruction{A: random.IntN(12), B: random.IntN(12), Swallow: random.IntN(3) > 0}
			in.Options = random.IntN(256) & random.IntN(256)
			in.Op = simple[random.IntN(len(simple))]
			if depth > 0 && random.IntN(10) < 2+depth {
				in.Op, in.Body = nesting[random.IntN(len(nesting))], blocks[depth-1].Draw(t, "body")
			}
			return in
		})
		blocks[depth] = rapid.SliceOfN(one, max(0, 2*depth-4), 3+2*depth)
	}

	// Defaults that keep the test quick and repeatable. The command line overrides them.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "1500", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
}

func TestGeneratedProgramsObeyTheRules(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := programs.Draw(t, "program")
		goroutines := runtime.NumGoroutine()
		history := execute(t, p, coro.Handoff, false)
		if other := execute(t, p, coro.Direct, p.Schedule == 0); !slices.Equal(history, other) {
			require.Equal(t, history, other, "the engines differ, or choosing index 0 is not the default order")
		}
		// A goroutine's last act is to hand over, so it may take a moment to go.
		for deadline := time.Now().Add(10 * sec); runtime.NumGoroutine() > goroutines; runtime.Gosched() {
			require.True(t, time.Now().Before(deadline), "a goroutine was left")
		}
	})
}

// execute runs p, checks it and returns what happened.
func execute(t *rapid.T, p program, engine coro.Engine, chooseFirst bool) []happening {
	w := newWorld()
	var loop *sched.Loop
	opts := []sched.LoopOption{
		sched.WithEngine(engine), sched.WithVirtualTime(), sched.WithMaxTasks(p.MaxTasks),
		sched.WithObserver(w.observe), sched.WithErrorHandler(w.surface),
		sched.WithObserver(func(e sched.Event) { loop = e.Task.Loop() }),
		sched.WithWatchdog(time.Hour, func(sched.Stall) {}), // it panics if it loses count of who runs
	}
	if p.Schedule != 0 {
		random := rand.New(rand.NewPCG(p.Schedule, 0))
		opts = append(opts, sched.WithChooser(func(c []sched.Candidate) int { return random.IntN(len(c)) }))
	} else if chooseFirst {
		opts = append(opts, sched.WithChooser(func([]sched.Candidate) int { return 0 }))
	}
	err := sched.Run(context.Background(), w.task(nil, p.Main), opts...)
	w.surface(err)
	w.audit()
	require.Empty(t, w.violations)
	stats := loop.Stats()
	require.Equal(t, sched.Stats{Switches: stats.Switches, LongestRun: loop.Stats().LongestRun}, stats, "nothing is left, and no run goes on")
	return append(w.history, happening{what: fmt.Sprint(err)})
}
