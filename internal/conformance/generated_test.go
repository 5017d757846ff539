package conformance_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/sched"
)

// This test generates random programs, interprets each on both engines, and checks the library's
// rules against a model of what the program did. The files whose names begin with generated_ hold
// the generator, the interpreter and the model.

func init() {
	// These defaults keep the test quick and repeatable. The command line overrides them.
	for _, setting := range []struct{ flag, value string }{
		{"rapid.seed", "1"},
		{"rapid.checks", "1500"},
		{"rapid.nofailfile", "true"},
	} {
		if err := flag.Set(setting.flag, setting.value); err != nil {
			panic(err)
		}
	}
}

func TestGeneratedProgramsObeyTheRules(t *testing.T) {
	programs := programGenerator()
	rapid.Check(t, func(rt *rapid.T) {
		p := programs.Draw(rt, "program")
		var handoff, direct *execution
		// In a synctest bubble the real clock costs no time, and a hang or a leaked goroutine
		// causes a panic.
		synctest.Test(t, func(*testing.T) {
			handoff = execute(p, runConfig{engine: coro.Handoff})
			direct = execute(p, runConfig{engine: coro.Direct, alwaysUseChooser: true})
		})
		require.Empty(rt, handoff.violations)
		require.Empty(rt, direct.violations)
		// The histories are long, so they go to require.Equal only to have a difference shown.
		if !p.RealClock && !slices.Equal(handoff.history, direct.history) {
			require.Equal(rt, handoff.history, direct.history,
				"the engines differ, or choosing index 0 is not the default order")
		}
	})
}

// A runConfig holds the settings that must not change what a program does.
type runConfig struct {
	engine coro.Engine
	// alwaysUseChooser gives a program in the default order a chooser that always returns 0.
	alwaysUseChooser bool
}

// execute runs p on a new loop, closes the loop, and makes the final checks.
func execute(p program, config runConfig) *execution {
	x := newExecution(p)
	opts := append(x.hookOptions(p, config),
		sched.WithEngine(config.engine),
		sched.WithMaxTasks(p.MaxTasks),
		sched.WithErrorHandler(x.handleError),
		// The watchdog panics if it loses track of which task is running.
		sched.WithWatchdog(time.Hour, func(sched.Stall) {}),
	)
	if !p.RealClock {
		opts = append(opts, sched.WithVirtualTime())
	}
	loop := sched.NewLoop(opts...)
	main := x.taskBody(p.Main)
	if p.RealClock {
		pollFor(loop, main, p.CloseAfter)
	} else {
		onNewGoroutine(func() { x.recordLoopResult(loop.Run(context.Background(), main)) })
	}
	onNewGoroutine(func() { x.recordLoopResult(loop.Close()) })

	x.expect(x.outside.offloadsRunning.Load() == 0, "an offloaded function outlived the loop")
	x.outside.goroutines.Wait()
	x.checkAfterClose()
	stats := loop.Stats()
	empty := sched.Stats{Switches: stats.Switches, LongestRun: stats.LongestRun}
	x.expect(stats == empty, "the closed loop still has %+v", stats)
	return x
}

// recordLoopResult records the result of Run or Close.
func (x *execution) recordLoopResult(err error) {
	x.markHandled(err)
	x.history = append(x.history, historyEntry{what: fmt.Sprint(err)})
}

// pollFor starts main and polls the loop, as a host would, until d has passed.
func pollFor(loop *sched.Loop, main taskFunc, d time.Duration) {
	onNewGoroutine(func() { loop.Go(main) })
	end := time.After(d)
	for {
		select {
		case <-loop.Wake():
			onNewGoroutine(func() { loop.Poll(0) })
		case <-end:
			return
		}
	}
}

// onNewGoroutine calls fn on a new goroutine and waits for it. Calls that run the loop need this,
// because a hook that calls Goexit may end their goroutine.
func onNewGoroutine(fn func()) {
	var done sync.WaitGroup
	done.Go(fn)
	done.Wait()
}

// hookOptions returns the loop's observers, and its other hooks if it needs them.
func (x *execution) hookOptions(p program, config runConfig) []sched.LoopOption {
	var calls [numHooks]int
	exitIfDue := func(hook int) {
		calls[hook]++
		exitAt := p.ExitAt[hook]
		if calls[hook] == exitAt {
			x.hooks.exited++
			runtime.Goexit()
		}
		x.expect(exitAt == 0 || calls[hook] < exitAt, "hook %d was called after its Goexit", hook)
	}
	// The model's own observer must see every event, whether an observer before it or after it
	// calls Goexit.
	opts := []sched.LoopOption{
		sched.WithObserver(func(sched.Event) { exitIfDue(firstObserverHook) }),
		sched.WithObserver(x.observe),
		sched.WithObserver(func(sched.Event) { exitIfDue(lastObserverHook) }),
	}
	if p.ScheduleSeed != 0 || p.ExitAt[chooserHook] > 0 || config.alwaysUseChooser {
		random := rand.New(rand.NewPCG(p.ScheduleSeed, 0))
		opts = append(opts, sched.WithChooser(func(candidates []sched.Candidate) int {
			exitIfDue(chooserHook)
			if p.ScheduleSeed == 0 {
				return 0
			}
			return random.IntN(len(candidates))
		}))
	}
	if p.ExitAt[jitterHook] > 0 {
		opts = append(opts, sched.WithJitter(func(time.Time) time.Duration {
			exitIfDue(jitterHook)
			return 0
		}))
	}
	if p.DelaySeed != 0 || p.ExitAt[delayHook] > 0 {
		random := rand.New(rand.NewPCG(p.DelaySeed, 0))
		opts = append(opts, sched.WithDelays(2*ms, func(_ *sched.Task, d time.Duration) bool {
			exitIfDue(delayHook)
			x.expect(!p.RealClock, "a delay was offered on the real clock")
			x.expect(0 < d && d <= 2*ms, "a delay of %v was offered", d)
			return p.DelaySeed != 0 && random.IntN(3) == 0
		}))
	}
	return opts
}
