package main

import (
	"context"
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// A raised is a Lua error on its way through Go.
type raised struct {
	value lua.LValue
	text  string
}

func (r *raised) Error() string { return r.text }

// fromLua gives back the very error that Go raised, so that a cancellation which passes
// through Lua is still a cancellation, and no failure.
func fromLua(err error) error {
	thrown, ok := errors.AsType[*lua.ApiError](err)
	if !ok {
		return err
	}
	if data, ok := thrown.Object.(*lua.LUserData); ok {
		if err, ok := data.Value.(error); ok {
			return err
		}
	}
	return &raised{thrown.Object, thrown.Object.String()}
}

// toLua gives back what Lua raised, or else an object with a kind and a message.
func (p *plugin) toLua(err error) lua.LValue {
	if r, ok := err.(*raised); ok { //nolint:errorlint // a wrapped one is a child's, and must say so
		return r.value
	}
	L, kind := p.state, kindOf(err)
	message := lua.LString(kind + ": " + rootCause(err).Error())
	fields := L.NewTable()
	fields.RawSetString("kind", lua.LString(kind))
	fields.RawSetString("message", message)
	if r, ok := errors.AsType[*raised](err); ok {
		fields.RawSetString("cause", r.value)
	}
	meta := L.SetFuncs(L.NewTable(), functions{
		"__tostring": func(L *lua.LState) int { return give(L, message) },
		"__concat": func(L *lua.LState) int {
			return give(L, lua.LString(L.ToStringMeta(L.Get(1)).String()+L.ToStringMeta(L.Get(2)).String()))
		},
	})
	meta.RawSetString("__index", fields)
	return &lua.LUserData{Value: err, Metatable: meta, Env: L.Env}
}

func kindOf(err error) string {
	_, child := errors.AsType[*sched.ChildError](err)
	switch {
	case child:
		return "child"
	case errors.Is(err, context.Canceled):
		return "cancelled"
	case errors.Is(err, timeout.ErrExpired):
		return "timeout"
	case errors.Is(err, primitives.ErrClosed), errors.Is(err, errBufferClosed):
		return "closed"
	}
	return "error"
}

// rootCause drops the Go side of a failure's path, which means nothing to a plugin's author.
func rootCause(err error) error {
	for {
		failure, ok := errors.AsType[*sched.ChildError](err)
		if !ok {
			return err
		}
		err = failure.Err
	}
}
