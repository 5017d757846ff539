package main

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// newLuaState returns the Lua state for a plugin. It omits the os and io libraries, which would
// block the loop, and the coroutine library, whose threads would escape the meter.
func newLuaState() *lua.LState {
	L := lua.NewState(lua.Options{
		SkipOpenLibs:        true,
		MinimizeStackMemory: true,
		CallStackSize:       1000,
		RegistrySize:        128,
		RegistryGrowStep:    2048,
		RegistryMaxSize:     256 << 10,
	})
	for _, openLibrary := range []lua.LGFunction{lua.OpenBase, lua.OpenTable, lua.OpenString, lua.OpenMath} {
		L.Push(L.NewFunction(openLibrary))
		L.Call(0, 0)
	}
	removedGlobals := []string{
		"collectgarbage", "dofile", "load", "loadfile", "loadstring", "module", "newproxy", "_printregs",
	}
	for _, name := range removedGlobals {
		L.SetGlobal(name, lua.LNil)
	}

	modules := map[string]*lua.LTable{
		"async":  L.SetFuncs(L.NewTable(), asyncModule()),
		"editor": L.SetFuncs(L.NewTable(), editorModule()),
	}
	luaRequire := func(L *lua.LState) int {
		module := modules[L.CheckString(1)]
		if module == nil {
			L.ArgError(1, "the only modules are async and editor")
		}
		return push(L, module)
	}
	L.SetFuncs(L.G.Global, luaFuncs{
		"pcall":   luaPcall,
		"xpcall":  luaXpcall,
		"print":   luaPrint,
		"require": luaRequire,
	})
	return L
}

// luaPcall replaces gopher-lua's pcall with one that runs the function on its own Lua stack.
func luaPcall(L *lua.LState) int {
	th := threadOf(L)
	results, err := th.callNested(th.task, L.CheckAny(1), valuesFrom(L, 2)...)
	if err != nil {
		return push(L, lua.LFalse, errorToLua(th.plugin.state, err))
	}
	L.Push(lua.LTrue)
	return 1 + push(L, results...)
}

// luaXpcall is like luaPcall, but passes an error through the handler that is its second argument.
func luaXpcall(L *lua.LState) int {
	handler := L.CheckFunction(2)
	L.Remove(2)
	n := luaPcall(L)
	if failed := L.Get(-n) == lua.LFalse; failed {
		// Replace the error on top of the stack with handler(error).
		L.Insert(handler, L.GetTop())
		L.Call(1, 1)
	}
	return n
}

// luaPrint shows its arguments on the bottom row of the screen.
func luaPrint(L *lua.LState) int {
	var words []string
	for _, v := range valuesFrom(L, 1) {
		words = append(words, L.ToStringMeta(v).String())
	}
	p := threadOf(L).plugin
	p.editor.showMessage("%s: %s", p.name, strings.Join(words, " "))
	return 0
}
