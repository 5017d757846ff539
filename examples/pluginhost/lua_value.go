package main

import lua "github.com/yuin/gopher-lua"

type luaValues = []lua.LValue

// luaFuncs holds the functions of a module, or the methods of a class, by name.
type luaFuncs = map[string]lua.LGFunction

// valuesFrom returns the values on the Lua stack, from the index first to the top.
func valuesFrom(L *lua.LState, first int) luaValues {
	var values luaValues
	for i := first; i <= L.GetTop(); i++ {
		values = append(values, L.Get(i))
	}
	return values
}

// push pushes values and returns their number. A Go function that Lua calls returns its results
// with "return push(L, ...)".
func push(L *lua.LState, values ...lua.LValue) int {
	for _, v := range values {
		L.Push(v)
	}
	return len(values)
}

// newObject wraps a Go value as a Lua object of the named class. It calls methods only for a
// plugin's first object of that class.
func newObject[T any](L *lua.LState, class string, value T, methods func() luaFuncs) *lua.LUserData {
	meta := L.NewTypeMetatable(class)
	if meta.RawGetString("__index") == lua.LNil {
		meta.RawSetString("__index", L.SetFuncs(L.NewTable(), methods()))
	}
	return &lua.LUserData{Value: value, Metatable: meta, Env: L.Env}
}

// checkSelf returns the Go value in a method's first argument. Like gopher-lua's Check functions,
// it raises a Lua error if the argument has the wrong type.
func checkSelf[T any](L *lua.LState, class string) T {
	var value T
	data, ok := L.Get(1).(*lua.LUserData)
	if ok {
		value, ok = data.Value.(T)
	}
	if !ok {
		L.ArgError(1, class+" expected; call a method with a colon")
	}
	return value
}
