package main

import (
	"fmt"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func asyncModule() functions {
	return functions{
		"run": asyncRun, "sleep": asyncSleep, "await": asyncAwait, "close": asyncClose, "timeout": asyncTimeout,
		"defer": asyncDefer, "event": newEvent, "queue": newQueue, "semaphore": newSemaphore,
	}
}

func taskMethods() functions { return functions{"await": asyncAwait, "close": asyncClose} }

func asyncRun(L *lua.LState) int {
	th, fn := threadOf(L), L.CheckFunction(1)
	th.refuseIfCancelled(L)
	return give(L, object(L, "task", th.plugin.start(th.task, nameOf(fn), fn, arguments(L, 2)...), taskMethods))
}

// refuseIfCancelled keeps a cancelled task from living on through ever new children.
func (th *thread) refuseIfCancelled(L *lua.LState) {
	if th.task.Err() != nil {
		th.raise(L, th.task.Checkpoint("run"))
	}
}

func nameOf(fn *lua.LFunction) string {
	if fn.Proto == nil {
		return "builtin"
	}
	return fmt.Sprintf("%s:%d", fn.Proto.SourceName, fn.Proto.LineDefined)
}

func asyncSleep(L *lua.LState) int {
	d := milliseconds(L)
	wait(L, func(t *sched.Task) error { return t.Sleep(d) })
	return 0
}

// milliseconds reads the first argument. math.huge is for ever.
func milliseconds(L *lua.LState) time.Duration {
	switch d := float64(L.CheckNumber(1)) * float64(time.Millisecond); {
	case d >= float64(sched.Forever):
		return sched.Forever
	case d >= 0:
		return time.Duration(d)
	}
	L.ArgError(1, "a time is a number of milliseconds, 0 or more")
	return 0
}

func asyncAwait(L *lua.LState) int {
	h := self[*sched.Handle[results]](L, "task")
	var values results
	wait(L, func(t *sched.Task) (err error) { values, err = h.Await(t); return err })
	return give(L, values...)
}

func asyncClose(L *lua.LState) int {
	wait(L, self[*sched.Handle[results]](L, "task").Close)
	return 0
}

func asyncTimeout(L *lua.LState) int {
	th, d, fn, args := threadOf(L), milliseconds(L), L.CheckFunction(2), arguments(L, 3)
	var values results
	wait(L, func(t *sched.Task) (err error) {
		values, err = timeout.Value(t, d, func(t *sched.Task) (results, error) {
			inner := *th
			inner.ignored = new(int) // an expiry cancels only this scope
			return inner.nest(t, fn, args...)
		})
		return err
	})
	return give(L, values...)
}

type cleaningKey struct{}

// asyncDefer adds a cleanup. It is shielded, so it gets a time limit and no cleanups of
// its own, or a plugin could never be unloaded.
func asyncDefer(L *lua.LState) int {
	th, fn := threadOf(L), L.CheckFunction(1)
	if th.task.Value(cleaningKey{}) != nil {
		L.RaiseError("a cleanup cannot call async.defer")
	}
	th.task.Defer(func(t *sched.Task) error {
		return t.Scope(func(t *sched.Task) error {
			th.plugin.refuel()
			_, err := th.plugin.call(t, fn)
			if t.Err() != nil {
				th.plugin.kill(errSlowCleanup) // or each of its other cleanups could take as long
			}
			return err
		}, sched.Name(nameOf(fn)), sched.Value(cleaningKey{}, true), sched.Deadline(t.Now().Add(cleanupLimit)))
	})
	return 0
}
