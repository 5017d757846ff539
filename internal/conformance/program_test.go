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
	"sync"
	"testing"
	"testing/synctest"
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

	// Real puts the loop on the real clock, where a host polls it, and closes it after CloseAfter.
	Real       bool
	CloseAfter time.Duration

	// ExitAt says, for two observers, the chooser and the jitter, in which of its calls the
	// hook calls Goexit. 0 is never.
	ExitAt [4]int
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
	fmt.Fprintf(&text, "schedule %d, at most %d tasks, real clock %v, closed after %v, hooks exit at %v\n",
		p.Schedule, p.MaxTasks, p.Real, p.CloseAfter, p.ExitAt)
	var list func(code []instruction, indent string)
	list = func(code []instruction, indent string) {
		for _, in := range code {
			fmt.Fprintf(&text, "%s%s a=%d b=%d options=%09b swallow=%v\n", indent, in.Op, in.A, in.B, in.Options, in.Swallow)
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
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "setting"), rapid.Uint64().Draw(t, "variant")))
	if random.IntN(3) == 0 {
		p.Real, p.CloseAfter = true, []time.Duration{0, ms, 3 * ms, time.Minute}[random.IntN(4)]
	}
	if random.IntN(4) == 0 {
		for hook, most := range [...]int{150, 150, 50, 10} {
			p.ExitAt[hook] = random.IntN(2) * (1 + random.IntN(most))
		}
	}
	return p
})

var blocks [maxNesting + 1]*rapid.Generator[[]instruction]

func init() {
	fillOperations()
	// Tasks are what make the rest interesting, so they are drawn more often.
	simple := slices.Concat(slices.Sorted(maps.Keys(simpleOps)), slices.Repeat([]string{"sleep", "yield", "fail", "cancel", "await", "pause", "offload"}, 2))
	nesting := slices.Concat(slices.Sorted(maps.Keys(nestingOps)), slices.Repeat([]string{"spawn"}, 12), slices.Repeat([]string{"scope", "acquire"}, 3))
	for depth := range blocks {
		one := rapid.Custom(func(t *rapid.T) instruction {
			// rapid favors small numbers, which would favor the first names.
			random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "instruction"), rapid.Uint64().Draw(t, "variant")))
			in := instruction{A: random.IntN(12), B: random.IntN(12), Swallow: random.IntN(3) > 0}
			in.Options = random.IntN(512) & random.IntN(512)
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
	rapid.Check(t, func(rt *rapid.T) {
		p := programs.Draw(rt, "program")
		var handoff, direct *world
		// In a bubble the real clock costs no time, and a hang or a goroutine that is left panics.
		synctest.Test(t, func(*testing.T) {
			handoff = execute(p, coro.Handoff, false)
			direct = execute(p, coro.Direct, p.Schedule == 0)
		})
		require.Empty(rt, handoff.violations)
		require.Empty(rt, direct.violations)
		if !p.Real && !slices.Equal(handoff.history, direct.history) {
			require.Equal(rt, handoff.history, direct.history, "the engines differ, or choosing index 0 is not the default order")
		}
	})
}

// execute runs p and checks it.
func execute(p program, engine coro.Engine, chooseFirst bool) *world {
	w := newWorld()
	w.real = p.Real
	opts := append(w.hooks(p, chooseFirst),
		sched.WithEngine(engine), sched.WithMaxTasks(p.MaxTasks), sched.WithErrorHandler(w.handle),
		sched.WithWatchdog(time.Hour, func(sched.Stall) {}), // it panics if it loses count of who runs
	)
	if !p.Real {
		opts = append(opts, sched.WithVirtualTime())
	}
	loop := sched.NewLoop(opts...)
	main := w.task(nil, p.Main)
	if p.Real {
		pollUntil(loop, main, p.CloseAfter)
	} else {
		onNewGoroutine(func() { w.end(loop.Run(context.Background(), main)) })
	}
	onNewGoroutine(func() { w.end(loop.Close()) })
	w.expect(w.offloaded.Load() == 0, "an offloaded function outlived the loop")
	w.goroutines.Wait()
	w.audit()
	stats := loop.Stats()
	w.expect(stats == sched.Stats{Switches: stats.Switches, LongestRun: stats.LongestRun}, "the closed loop still has %+v", stats)
	return w
}

// end takes the result of Run or Close.
func (w *world) end(err error) {
	w.surface(err)
	w.history = append(w.history, happening{what: fmt.Sprint(err)})
}

func pollUntil(loop *sched.Loop, main func(*sched.Task) error, limit time.Duration) {
	onNewGoroutine(func() { loop.Go(main) })
	for end := time.After(limit); ; {
		select {
		case <-loop.Wake():
			onNewGoroutine(func() { loop.Poll(0) })
		case <-end:
			return
		}
	}
}

// onNewGoroutine is for calls that drive a loop, whose goroutine a hook's Goexit may end.
func onNewGoroutine(fn func()) {
	var done sync.WaitGroup
	done.Go(fn)
	done.Wait()
}

func (w *world) hooks(p program, chooseFirst bool) []sched.LoopOption {
	var calls [len(p.ExitAt)]int
	mayExit := func(hook int) {
		calls[hook]++
		if calls[hook] == p.ExitAt[hook] {
			w.hookExits++
			runtime.Goexit()
		}
		w.expect(p.ExitAt[hook] == 0 || calls[hook] < p.ExitAt[hook], "hook %d was called after its Goexit", hook)
	}
	opts := []sched.LoopOption{
		sched.WithObserver(func(sched.Event) { mayExit(0) }),
		sched.WithObserver(w.observe),
		sched.WithObserver(func(sched.Event) { mayExit(1) }),
	}
	if p.Schedule != 0 || p.ExitAt[2] > 0 || chooseFirst {
		random := rand.New(rand.NewPCG(p.Schedule, 0))
		opts = append(opts, sched.WithChooser(func(candidates []sched.Candidate) int {
			mayExit(2)
			if p.Schedule == 0 {
				return 0
			}
			return random.IntN(len(candidates))
		}))
	}
	if p.ExitAt[3] > 0 {
		opts = append(opts, sched.WithJitter(func(time.Time) time.Duration { mayExit(3); return 0 }))
	}
	return opts
}
