package main

import (
	"context"
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// These are the values of the "kind" field of an error that Go raises in Lua.
const (
	kindChild    = "child"
	kindCanceled = "cancelled" //nolint:misspell // Plugins compare the kind with this spelling.
	kindTimeout  = "timeout"
	kindClosed   = "closed"
	kindOther    = "error"
)

// A luaError carries a value that Lua code raised through Go code.
type luaError struct {
	value   lua.LValue
	message string
}

func (e *luaError) Error() string { return e.message }

// errorFromLua converts the error of a Lua call. If the error first came from Go, it returns that
// original, so that a cancellation that passes through Lua is still a cancellation and not a
// failure.
func errorFromLua(err error) error {
	apiErr, ok := errors.AsType[*lua.ApiError](err)
	if !ok {
		return err
	}
	if data, ok := apiErr.Object.(*lua.LUserData); ok {
		if original, ok := data.Value.(error); ok {
			return original
		}
	}
	return &luaError{value: apiErr.Object, message: apiErr.Object.String()}
}

// errorToLua is the inverse of errorFromLua. If err came from Lua, it returns the original value.
// Otherwise it returns an object with a kind, a message and, for a child's Lua error, a cause.
func errorToLua(L *lua.LState, err error) lua.LValue {
	//nolint:errorlint // A wrapped luaError is a child's failure, and must be reported as one.
	if original, ok := err.(*luaError); ok {
		return original.value
	}
	kind := errorKind(err)
	message := lua.LString(kind + ": " + rootCause(err).Error())
	fields := L.NewTable()
	fields.RawSetString("kind", lua.LString(kind))
	fields.RawSetString("message", message)
	if cause, ok := errors.AsType[*luaError](err); ok {
		fields.RawSetString("cause", cause.value)
	}
	meta := L.SetFuncs(L.NewTable(), luaFuncs{
		"__tostring": func(L *lua.LState) int { return push(L, message) },
		"__concat":   concatAsStrings,
	})
	meta.RawSetString("__index", fields)
	return &lua.LUserData{Value: err, Metatable: meta, Env: L.Env}
}

func concatAsStrings(L *lua.LState) int {
	left := L.ToStringMeta(L.Get(1)).String()
	right := L.ToStringMeta(L.Get(2)).String()
	return push(L, lua.LString(left+right))
}

func errorKind(err error) string {
	_, isChild := errors.AsType[*sched.ChildError](err)
	switch {
	case isChild:
		return kindChild
	case errors.Is(err, context.Canceled):
		return kindCanceled
	case errors.Is(err, timeout.ErrExpired):
		return kindTimeout
	case errors.Is(err, primitives.ErrClosed), errors.Is(err, errBufferClosed):
		return kindClosed
	}
	return kindOther
}

// rootCause removes the ChildError wrappers from err. They describe Go code, and so mean nothing to
// a plugin's author.
func rootCause(err error) error {
	for {
		child, ok := errors.AsType[*sched.ChildError](err)
		if !ok {
			return err
		}
		err = child.Err
	}
}
