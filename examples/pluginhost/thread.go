package main

import (
	"context"
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/sched"
)

// maxNesting bounds pcalls and timeouts inside one another, each of which has a Lua stack.
const maxNesting = 100

type results = []lua.LValue

// A thread is one protected Lua call, on a Lua stack of its own, in the task that it may
// suspend. It is that stack's context, which gopher-lua asks for Done at every instruction.
type thread struct {
	context.Context
	plugin  *plugin
	task    *sched.Task
	nesting int
	ignored *int // waits that the task has tried while cancelled
}

func threadOf(L *lua.LState) *thread { return L.Context().(*thread) }

var stopNow = func() chan struct{} { c := make(chan struct{}); close(c); return c }()

func (th *thread) Done() <-chan struct{} {
	if th.plugin.burn(1) {
		return nil
	}
	return stopNow
}

func (th *thread) Err() error { return th.plugin.condemned() }

// call runs fn as the body of a task.
func (p *plugin) call(t *sched.Task, fn lua.LValue, args ...lua.LValue) (results, error) {
	first := thread{Context: context.Background(), plugin: p, ignored: new(int)}
	return first.nest(t, fn, args...)
}

// nest calls fn in t, which is th's task or a scope of it. Two tasks cannot share a Lua
// stack. Nor can a pcall: an error detaches every upvalue on its stack, the caller's too.
func (th *thread) nest(t *sched.Task, fn lua.LValue, args ...lua.LValue) (results, error) {
	p := th.plugin
	if th.nesting == maxNesting {
		return nil, errors.New("stack overflow: too many pcalls and timeouts inside one another")
	}
	inner := *th
	inner.task, inner.nesting = t, th.nesting+1
	L, _ := p.state.NewThread()
	L.SetContext(&inner)
	p.burn(callCost)
	err := L.CallByParam(lua.P{Fn: fn, NRet: lua.MultRet, Protect: true}, args...)
	if verdict := p.condemned(); verdict != nil {
		p.stop(verdict)
		return nil, verdict
	}
	if err != nil {
		return nil, fromLua(err)
	}
	return arguments(L, 1), nil
}

// start runs fn as a child of parent. A plugin that reaches its limit is stopped at once,
// since it could catch the failure and go on asking.
func (p *plugin) start(parent *sched.Task, name string, fn *lua.LFunction, args ...lua.LValue) (h *sched.Handle[results]) {
	began := false
	p.whileStarting(func() {
		h = sched.Spawn(parent, func(t *sched.Task) (results, error) { began = true; return p.call(t, fn, args...) }, sched.Name(name))
	})
	if !began {
		p.kill(errTooManyTasks)
	}
	return h
}

// wait makes a call that may suspend the thread's task, and raises its error in Lua.
func wait(L *lua.LState, call func(*sched.Task) error) {
	th := threadOf(L)
	err := call(th.task)
	if th.plugin.burnt > slice {
		// The shield leaves a cancellation or a child's failure for the next wait.
		th.plugin.burnt = 0
		_ = th.task.Scope((*sched.Task).Yield, sched.Shielded(), sched.Name("yield"))
	}
	th.plugin.refuel()
	if err != nil {
		th.raise(L, err)
	}
}

func (th *thread) raise(L *lua.LState, err error) {
	if th.task.Err() != nil {
		if *th.ignored++; *th.ignored > maxIgnored {
			th.plugin.condemn(errIgnored)
		}
	}
	L.Error(th.plugin.toLua(err), 0)
}

func arguments(L *lua.LState, from int) (values results) {
	for i := from; i <= L.GetTop(); i++ {
		values = append(values, L.Get(i))
	}
	return values
}

func give(L *lua.LState, values ...lua.LValue) int {
	for _, v := range values {
		L.Push(v)
	}
	return len(values)
}
