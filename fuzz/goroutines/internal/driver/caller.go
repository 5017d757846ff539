package driver

import (
	"github.com/baton/baton/internal/adopted"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/sched"
)

// This file serves the code that is called on an adopted goroutine, or that asks about one.

func init() {
	if gohooks.Installed() {
		adopted.Install(adopted.Runtime{IsCaller: isAdopted, Do: hooks.Call, Stack: representedStack, Loop: callersLoop})
	}
}

func isAdopted() bool { return hooks.Current() != nil }

// representedStack implements [adopted.Stack].
func representedStack() []uintptr {
	const maxFrames = 100
	g := hooks.Represented()
	if g == nil {
		return nil
	}
	pcs := make([]uintptr, maxFrames)
	return pcs[:hooks.Callers(g, pcs)]
}

// OnTask has the task of the calling goroutine, which must be adopted, call fn.
func OnTask(fn func(t *sched.Task)) {
	hooks.Call(func() { fn(routineOf(hooks.Represented()).task) })
}

// Unsupported ends the search of the calling goroutine, which must be adopted, for the given reason.
// It does not return.
func Unsupported(reason string) { hooks.Unsupported(reason) }

// callersLoop returns the loop of the calling goroutine, which must be adopted.
func callersLoop() (loop adopted.Loop) {
	OnTask(func(t *sched.Task) { loop = t.Loop() })
	return loop
}
