package main

import (
	"fmt"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// asyncModule returns the functions of the Lua module "async". README.md documents them.
func asyncModule() luaFuncs {
	return luaFuncs{
		"run":       asyncRun,
		"await":     asyncAwait,
		"close":     asyncClose,
		"sleep":     asyncSleep,
		"timeout":   asyncTimeout,
		"defer":     asyncDefer,
		"event":     asyncEvent,
		"queue":     asyncQueue,
		"semaphore": asyncSemaphore,
	}
}

func taskMethods() luaFuncs { return luaFuncs{"await": asyncAwait, "close": asyncClose} }

func checkTask(L *lua.LState) *luaTask { return checkSelf[*luaTask](L, "task") }

func asyncRun(L *lua.LState) int {
	th := threadOf(L)
	fn := L.CheckFunction(1)
	th.raiseIfCanceled(L)
	child := th.plugin.spawn(th.task, taskName(fn), fn, valuesFrom(L, 2)...)
	return push(L, newObject(L, "task", child, taskMethods))
}

// taskName returns the name of a task that runs fn, which is the place where fn is defined.
func taskName(fn *lua.LFunction) string {
	if fn.Proto == nil {
		return "builtin"
	}
	return fmt.Sprintf("%s:%d", fn.Proto.SourceName, fn.Proto.LineDefined)
}

func asyncAwait(L *lua.LState) int {
	child := checkTask(L)
	var results luaValues
	wait(L, func(t *sched.Task) (err error) {
		results, err = child.Await(t)
		return err
	})
	return push(L, results...)
}

func asyncClose(L *lua.LState) int {
	wait(L, checkTask(L).Close)
	return 0
}

func asyncSleep(L *lua.LState) int {
	d := checkDuration(L, 1)
	wait(L, func(t *sched.Task) error { return t.Sleep(d) })
	return 0
}

// checkDuration returns argument n, which is a number of milliseconds. math.huge means forever.
func checkDuration(L *lua.LState, n int) time.Duration {
	nanoseconds := float64(L.CheckNumber(n)) * float64(time.Millisecond)
	switch {
	case nanoseconds >= float64(sched.Forever):
		return sched.Forever
	case nanoseconds >= 0:
		return time.Duration(nanoseconds)
	}
	// The number is negative or NaN.
	L.ArgError(n, "a time is a number of milliseconds, 0 or more")
	return 0
}

func asyncTimeout(L *lua.LState) int {
	th := threadOf(L)
	d := checkDuration(L, 1)
	fn := L.CheckFunction(2)
	args := valuesFrom(L, 3)
	var results luaValues
	wait(L, func(t *sched.Task) (err error) {
		results, err = timeout.Value(t, d, func(t *sched.Task) (luaValues, error) {
			// A timeout cancels only its own scope, so the scope counts its failed waits
			// separately.
			scoped := *th
			scoped.waitsAfterCancel = new(int)
			return scoped.callNested(t, fn, args...)
		})
		return err
	})
	return push(L, results...)
}

// inCleanupKey is the key of a context value that is set in a cleanup and in the tasks it starts.
type inCleanupKey struct{}

// asyncDefer adds a cleanup to the running task. Cancellation does not reach a cleanup, so a
// cleanup has a time limit and may not add more cleanups. Otherwise a plugin could refuse to be
// unloaded.
func asyncDefer(L *lua.LState) int {
	th := threadOf(L)
	fn := L.CheckFunction(1)
	if th.task.Value(inCleanupKey{}) != nil {
		L.RaiseError("a cleanup cannot call async.defer")
	}
	th.task.Defer(func(t *sched.Task) error { return th.plugin.runCleanup(t, fn) })
	return 0
}

// runCleanup calls fn with a time limit.
func (p *plugin) runCleanup(t *sched.Task, fn *lua.LFunction) error {
	deadline := t.Now().Add(cleanupLimit)
	return t.Scope(func(t *sched.Task) error {
		p.meter.refuel()
		_, err := p.call(t, fn)
		if t.Err() != nil {
			// Kill the plugin, or each of its other cleanups could take just as long.
			p.kill(errSlowCleanup)
		}
		return err
	}, sched.Name(taskName(fn)), sched.Value(inCleanupKey{}, true), sched.Deadline(deadline))
}
