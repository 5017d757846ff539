package main

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// This file wraps Baton's event, queue and semaphore as Lua objects.

func asyncEvent(L *lua.LState) int {
	return push(L, newObject(L, "event", new(primitives.Event), eventMethods))
}

func eventMethods() luaFuncs {
	return luaFuncs{"set": eventSet, "clear": eventClear, "is_set": eventIsSet, "wait": eventWait}
}

func checkEvent(L *lua.LState) *primitives.Event { return checkSelf[*primitives.Event](L, "event") }

func eventSet(L *lua.LState) int {
	checkEvent(L).Set()
	return 0
}

func eventClear(L *lua.LState) int {
	checkEvent(L).Clear()
	return 0
}

func eventIsSet(L *lua.LState) int { return push(L, lua.LBool(checkEvent(L).IsSet())) }

func eventWait(L *lua.LState) int {
	wait(L, checkEvent(L).Wait)
	return 0
}

type luaQueue = primitives.Queue[lua.LValue]

func asyncQueue(L *lua.LState) int {
	capacity := L.OptInt(1, primitives.Unbounded)
	if capacity < 0 {
		L.ArgError(1, "a capacity is 0 or more")
	}
	return push(L, newObject(L, "queue", primitives.NewQueue[lua.LValue](capacity), queueMethods))
}

func queueMethods() luaFuncs {
	return luaFuncs{"put": queuePut, "get": queueGet, "len": queueLen, "close": queueClose}
}

func checkQueue(L *lua.LState) *luaQueue { return checkSelf[*luaQueue](L, "queue") }

func queuePut(L *lua.LState) int {
	q := checkQueue(L)
	item := L.CheckAny(2)
	wait(L, func(t *sched.Task) error { return q.Put(t, item) })
	return 0
}

// queueGet returns nil once the queue is closed and empty, which ends a Lua for loop.
func queueGet(L *lua.LState) int {
	q := checkQueue(L)
	var item lua.LValue
	wait(L, func(t *sched.Task) (err error) {
		item, err = q.Get(t)
		if err != nil && errorKind(err) == kindClosed {
			item = lua.LNil
			return nil
		}
		return err
	})
	return push(L, item)
}

func queueLen(L *lua.LState) int { return push(L, lua.LNumber(checkQueue(L).Len())) }

func queueClose(L *lua.LState) int {
	_ = checkQueue(L).Close()
	return 0
}

func asyncSemaphore(L *lua.LState) int {
	permits := L.CheckInt(1)
	if permits < 1 {
		L.ArgError(1, "a semaphore has at least 1 permit")
	}
	return push(L, newObject(L, "semaphore", primitives.NewSemaphore(permits), semaphoreMethods))
}

func semaphoreMethods() luaFuncs {
	return luaFuncs{"acquire": semaphoreAcquire, "release": semaphoreRelease, "with": semaphoreWith}
}

func checkSemaphore(L *lua.LState) *primitives.Semaphore {
	return checkSelf[*primitives.Semaphore](L, "semaphore")
}

func semaphoreAcquire(L *lua.LState) int {
	wait(L, checkSemaphore(L).Acquire)
	return 0
}

func semaphoreRelease(L *lua.LState) int {
	checkSemaphore(L).Release()
	return 0
}

// semaphoreWith calls a function while holding a permit, and returns the function's results.
func semaphoreWith(L *lua.LState) int {
	semaphore := checkSemaphore(L)
	L.CheckFunction(2)
	wait(L, semaphore.Acquire)
	defer semaphore.Release()

	// The stack holds the semaphore, the function and its arguments. The call replaces the function
	// and the arguments with the results.
	L.Call(L.GetTop()-2, lua.MultRet)
	return L.GetTop() - 1
}
