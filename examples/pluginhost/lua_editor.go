package main

import (
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/sched"
)

func editorModule() functions { return functions{"on_buffer": editorOnBuffer, "exec": editorExec} }

func editorOnBuffer(L *lua.LState) int {
	th, fn := threadOf(L), L.CheckFunction(1)
	th.refuseIfCancelled(L)
	p := th.plugin
	p.onBuffer = append(p.onBuffer, fn)
	for _, b := range p.editor.buffers {
		p.attach(b, fn)
	}
	return 0
}

func editorExec(L *lua.LState) int {
	words, input := L.CheckTable(1), L.OptString(2, "")
	var argv []string
	for i := 1; i <= words.Len(); i++ {
		argv = append(argv, words.RawGetInt(i).String())
	}
	if len(argv) == 0 {
		L.ArgError(1, "a command is a list of words, such as {'wc', '-l'}")
	}
	var out output
	wait(L, func(t *sched.Task) (err error) {
		out, err = threadOf(L).plugin.editor.commands.run(t, argv, input)
		return err
	})
	return give(L, lua.LNumber(out.status), lua.LString(out.stdout), lua.LString(out.stderr))
}

func bufferOf(L *lua.LState) *buffer { return self[*buffer](L, "buffer") }

func (p *plugin) bufferValue(b *buffer) lua.LValue {
	return object(p.state, "buffer", b, func() functions {
		return functions{
			"path":       func(L *lua.LState) int { return give(L, lua.LString(bufferOf(L).path)) },
			"text":       func(L *lua.LState) int { return give(L, lua.LString(bufferOf(L).String())) },
			"modified":   func(L *lua.LState) int { return give(L, lua.LBool(bufferOf(L).modified())) },
			"line_count": func(L *lua.LState) int { return give(L, lua.LNumber(len(bufferOf(L).lines))) },
			"line":       bufferLine, "changes": bufferChanges, "save": bufferSave, "show": bufferShow,
		}
	})
}

func bufferLine(L *lua.LState) int {
	if b, n := bufferOf(L), L.CheckInt(2); n >= 1 && n <= len(b.lines) {
		return give(L, lua.LString(b.lines[n-1]))
	}
	return give(L, lua.LNil)
}

// bufferChanges gives an iterator of versions: the one now, then the latest after each wait.
func bufferChanges(L *lua.LState) int {
	b, next := bufferOf(L), (*sched.Task).Yield
	return give(L, L.NewFunction(func(L *lua.LState) int {
		if wait(L, next); b.closed() {
			return give(L, lua.LNil)
		}
		next = b.outdated.Wait
		return give(L, lua.LNumber(b.version))
	}))
}

// openBuffer is bufferOf for the calls that change something, which cancelled code may not.
func openBuffer(L *lua.LState) *buffer {
	th, b := threadOf(L), bufferOf(L)
	if th.refuseIfCancelled(L); b.closed() {
		th.raise(L, errBufferClosed)
	}
	return b
}

func bufferSave(L *lua.LState) int {
	if b := openBuffer(L); b.unsaved() {
		b.save(false)
	}
	return 0
}

// bufferShow runs a function whose result is the plugin's part of the status bar.
func bufferShow(L *lua.LState) int {
	th, b, fn := threadOf(L), openBuffer(L), L.CheckFunction(2)
	p := th.plugin
	if p.ended() { // a cleanup must not show anything for a plugin that has gone
		return 0
	}
	keyed.Cancel(b.status, p.key(), errReplaced)
	var err error
	p.whileStarting(func() {
		err = keyed.Assign(b.status, p.key(), func(t *sched.Task) (string, error) {
			values, err := p.call(t, fn)
			if err != nil || len(values) == 0 {
				return "", err
			}
			return lua.LVAsString(values[0]), nil
		}, keyed.Supervisor(th.task))
	})
	if err != nil {
		th.raise(L, err)
	}
	return 0
}

var errReplaced = errors.New("a later call of show replaced it")
