package main

import (
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/sched"
)

// editorModule returns the functions of the Lua module "editor". README.md documents them.
func editorModule() luaFuncs { return luaFuncs{"on_buffer": editorOnBuffer, "exec": editorExec} }

func editorOnBuffer(L *lua.LState) int {
	th := threadOf(L)
	fn := L.CheckFunction(1)
	th.raiseIfCanceled(L)
	p := th.plugin
	p.onBuffer = append(p.onBuffer, fn)
	for _, b := range p.editor.buffers {
		p.attach(b, fn)
	}
	return 0
}

func editorExec(L *lua.LState) int {
	words := L.CheckTable(1)
	input := L.OptString(2, "")
	var argv []string
	for i := 1; i <= words.Len(); i++ {
		argv = append(argv, words.RawGetInt(i).String())
	}
	if len(argv) == 0 {
		L.ArgError(1, "a command is a list of words, such as {'wc', '-l'}")
	}
	programs := threadOf(L).plugin.editor.programs
	var out programOutput
	wait(L, func(t *sched.Task) (err error) {
		out, err = programs.run(t, argv, input)
		return err
	})
	return push(L, lua.LNumber(out.status), lua.LString(out.stdout), lua.LString(out.stderr))
}

func newBufferObject(L *lua.LState, b *buffer) lua.LValue {
	return newObject(L, "buffer", b, bufferMethods)
}

func bufferMethods() luaFuncs {
	return luaFuncs{
		"path":       bufferPath,
		"text":       bufferText,
		"modified":   bufferModified,
		"line_count": bufferLineCount,
		"line":       bufferLine,
		"changes":    bufferChanges,
		"save":       bufferSave,
		"show":       bufferShow,
	}
}

func checkBuffer(L *lua.LState) *buffer { return checkSelf[*buffer](L, "buffer") }

// checkOpenBuffer is like checkBuffer, but raises an error if the buffer is closed or the running
// task is canceled. The methods that have side effects use it.
func checkOpenBuffer(L *lua.LState) *buffer {
	th := threadOf(L)
	b := checkBuffer(L)
	th.raiseIfCanceled(L)
	if b.closed() {
		th.raise(L, errBufferClosed)
	}
	return b
}

func bufferPath(L *lua.LState) int      { return push(L, lua.LString(checkBuffer(L).file.path)) }
func bufferText(L *lua.LState) int      { return push(L, lua.LString(checkBuffer(L).text.String())) }
func bufferModified(L *lua.LState) int  { return push(L, lua.LBool(checkBuffer(L).modified())) }
func bufferLineCount(L *lua.LState) int { return push(L, lua.LNumber(len(checkBuffer(L).text.lines))) }

func bufferLine(L *lua.LState) int {
	lines := checkBuffer(L).text.lines
	n := L.CheckInt(2)
	if n < 1 || n > len(lines) {
		return push(L, lua.LNil)
	}
	return push(L, lua.LString(lines[n-1]))
}

// bufferChanges returns a Lua iterator over the buffer's versions. The first call returns the
// current version. Each later call waits for an edit, and returns the latest version.
func bufferChanges(L *lua.LState) int {
	b := checkBuffer(L)
	waitForNext := (*sched.Task).Yield
	return push(L, L.NewFunction(func(L *lua.LState) int {
		wait(L, waitForNext)
		if b.closed() {
			return push(L, lua.LNil)
		}
		waitForNext = b.changed.Wait
		return push(L, lua.LNumber(b.text.version))
	}))
}

func bufferSave(L *lua.LState) int {
	b := checkOpenBuffer(L)
	if b.needsSave() {
		b.save(refuseIfChanged)
	}
	return 0
}

var errReplaced = errors.New("a later call of show replaced it")

// bufferShow starts a task whose result becomes the plugin's part of the status bar. It cancels the
// task that the previous call started.
func bufferShow(L *lua.LState) int {
	th := threadOf(L)
	b := checkOpenBuffer(L)
	fn := L.CheckFunction(2)
	p := th.plugin
	if p.canceled() {
		return 0 // A cleanup must not show anything for a plugin that has ended.
	}
	compute := func(t *sched.Task) (string, error) {
		results, err := p.call(t, fn)
		if err != nil || len(results) == 0 {
			return "", err
		}
		return lua.LVAsString(results[0]), nil
	}

	keyed.Cancel(b.status, p.statusKey(), errReplaced)
	var err error
	p.meter.startTask(func() {
		// The Supervisor option puts the new task in the plugin's subtree, under its limits.
		err = keyed.Assign(b.status, p.statusKey(), compute, keyed.Supervisor(th.task))
	})
	if err != nil {
		th.raise(L, err)
	}
	return 0
}
