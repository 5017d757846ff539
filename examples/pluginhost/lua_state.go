package main

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

type functions = map[string]lua.LGFunction

// newState has no os or io, which block the loop, and no coroutine, which escapes the meter.
func (p *plugin) newState() *lua.LState {
	L := lua.NewState(lua.Options{
		SkipOpenLibs: true, MinimizeStackMemory: true, CallStackSize: 1000,
		RegistrySize: 128, RegistryGrowStep: 2048, RegistryMaxSize: 256 << 10,
	})
	for _, open := range []lua.LGFunction{lua.OpenBase, lua.OpenTable, lua.OpenString, lua.OpenMath} {
		L.Push(L.NewFunction(open))
		L.Call(0, 0)
	}
	for _, name := range []string{"collectgarbage", "dofile", "load", "loadfile", "loadstring", "module", "newproxy", "_printregs"} {
		L.SetGlobal(name, lua.LNil)
	}
	modules := map[string]*lua.LTable{
		"async":  L.SetFuncs(L.NewTable(), asyncModule()),
		"editor": L.SetFuncs(L.NewTable(), editorModule()),
	}
	L.SetFuncs(L.G.Global, functions{"pcall": pcall, "xpcall": xpcall, "print": luaPrint, "require": func(L *lua.LState) int {
		module := modules[L.CheckString(1)]
		if module == nil {
			L.ArgError(1, "the only modules are async and editor")
		}
		return give(L, module)
	}})
	return L
}

func pcall(L *lua.LState) int {
	th := threadOf(L)
	values, err := th.nest(th.task, L.CheckAny(1), arguments(L, 2)...)
	if err != nil {
		return give(L, lua.LFalse, th.plugin.toLua(err))
	}
	return give(L, lua.LTrue) + give(L, values...)
}

func xpcall(L *lua.LState) int {
	handler := L.CheckFunction(2)
	L.Remove(2)
	n := pcall(L)
	if L.Get(-n) == lua.LFalse {
		L.Insert(handler, L.GetTop())
		L.Call(1, 1)
	}
	return n
}

func luaPrint(L *lua.LState) int {
	var words []string
	for _, v := range arguments(L, 1) {
		words = append(words, L.ToStringMeta(v).String())
	}
	p := threadOf(L).plugin
	p.editor.say("%s: %s", p.name, strings.Join(words, " "))
	return 0
}

// object wraps a Go value for Lua. Its methods are made once for each plugin.
func object[T any](L *lua.LState, class string, value T, methods func() functions) *lua.LUserData {
	meta := L.NewTypeMetatable(class)
	if meta.RawGetString("__index") == lua.LNil {
		meta.RawSetString("__index", L.SetFuncs(L.NewTable(), methods()))
	}
	return &lua.LUserData{Value: value, Metatable: meta, Env: L.Env}
}

// self returns the Go value of the first argument.
func self[T any](L *lua.LState, class string) (value T) {
	data, ok := L.Get(1).(*lua.LUserData)
	if ok {
		value, ok = data.Value.(T)
	}
	if !ok {
		L.ArgError(1, class+" expected; call a method with a colon")
	}
	return value
}
