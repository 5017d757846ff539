package main

import (
	"context"
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/sched"
)

// maxNesting limits how deeply pcalls and timeouts may nest, because each has its own Lua stack.
const maxNesting = 100

// A luaTask is the handle of a task that runs a Lua function.
type luaTask = sched.Handle[luaValues]

// A thread is one protected Lua call, which runs on its own Lua stack.
//
// A thread is also the context.Context of that stack, which serves two purposes. A Go function that
// Lua calls can find the running task through it. And gopher-lua calls Done before every
// instruction, which lets the meter count instructions and stop the code.
type thread struct {
	context.Context
	plugin  *plugin
	task    *sched.Task // the task that the call suspends when it waits
	nesting int

	// waitsAfterCancel counts the waits that have failed since the task was canceled. A pcall's
	// thread shares the counter with its caller.
	waitsAfterCancel *int
}

func threadOf(L *lua.LState) *thread { return L.Context().(*thread) }

var closedChan = func() chan struct{} {
	ch := make(chan struct{})
	close(ch)
	return ch
}()

// Done charges the plugin for one instruction. It returns a closed channel if the code must stop.
func (th *thread) Done() <-chan struct{} {
	m := &th.plugin.meter
	m.consume(1)
	if m.err() != nil {
		return closedChan
	}
	return nil
}

func (th *thread) Err() error { return th.plugin.meter.err() }

// call runs the Lua function fn as the body of the task t.
func (p *plugin) call(t *sched.Task, fn lua.LValue, args ...lua.LValue) (luaValues, error) {
	root := thread{Context: context.Background(), plugin: p, waitsAfterCancel: new(int)}
	return root.callNested(t, fn, args...)
}

// callNested calls fn on a new thread in t, which is th's task or a scope of that task.
//
// Two tasks cannot share a Lua stack. Nor can a pcall share its caller's: in gopher-lua, an error
// closes every upvalue on the stack, including the caller's.
func (th *thread) callNested(t *sched.Task, fn lua.LValue, args ...lua.LValue) (luaValues, error) {
	if th.nesting == maxNesting {
		return nil, errors.New("stack overflow: too many pcalls and timeouts inside one another")
	}
	inner := *th
	inner.task = t
	inner.nesting++

	p := th.plugin
	L, _ := p.state.NewThread()
	L.SetContext(&inner)
	p.meter.consume(callCost)
	err := L.CallByParam(lua.P{Fn: fn, NRet: lua.MultRet, Protect: true}, args...)
	if reason := p.meter.err(); reason != nil {
		p.stop(reason)
		return nil, reason
	}
	if err != nil {
		return nil, errorFromLua(err)
	}
	return valuesFrom(L, 1), nil
}

// spawn starts the Lua function fn as a child of parent.
func (p *plugin) spawn(parent *sched.Task, name string, fn *lua.LFunction, args ...lua.LValue) *luaTask {
	var child *luaTask
	started := false
	p.meter.startTask(func() {
		child = sched.Spawn(parent, func(t *sched.Task) (luaValues, error) {
			started = true
			return p.call(t, fn, args...)
		}, sched.Name(name))
	})
	// A child starts inside Spawn, unless the plugin has reached its limit of tasks. Kill the
	// plugin in that case, because it could catch the failure and keep trying.
	if !started {
		p.kill(errTooManyTasks)
	}
	return child
}

// wait calls op, which may suspend the running task, and raises any error from it in Lua. Every Lua
// function that waits goes through here.
func wait(L *lua.LState, op func(*sched.Task) error) {
	th := threadOf(L)
	err := op(th.task)

	// An operation that need not wait does not let other tasks run, so yield after a lot of work.
	// The shield leaves any cancellation or child's failure for the next wait to report.
	m := &th.plugin.meter
	if m.sinceYield > yieldInterval {
		m.sinceYield = 0
		_ = th.task.Scope((*sched.Task).Yield, sched.Shielded(), sched.Name("yield"))
	}
	m.refuel()

	if err != nil {
		th.raise(L, err)
	}
}

// raise raises err as a Lua error, and does not return. It aborts a plugin that keeps catching its
// cancellation and trying again.
func (th *thread) raise(L *lua.LState, err error) {
	if th.task.Err() != nil {
		*th.waitsAfterCancel++
		if *th.waitsAfterCancel > maxWaitsAfterCancel {
			th.plugin.meter.abort(errIgnoredCancel)
		}
	}
	L.Error(errorToLua(th.plugin.state, err), 0)
}

// raiseIfCanceled raises the cancellation if the running task has been canceled. The calls that
// start tasks use it, so that a canceled task cannot live on through a chain of new children.
func (th *thread) raiseIfCanceled(L *lua.LState) {
	if th.task.Err() != nil {
		th.raise(L, th.task.Checkpoint("run"))
	}
}
