package main

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func newEvent(L *lua.LState) int {
	event := func(L *lua.LState) *primitives.Event { return self[*primitives.Event](L, "event") }
	return give(L, object(L, "event", new(primitives.Event), func() functions {
		return functions{
			"set":    func(L *lua.LState) int { event(L).Set(); return 0 },
			"clear":  func(L *lua.LState) int { event(L).Clear(); return 0 },
			"is_set": func(L *lua.LState) int { return give(L, lua.LBool(event(L).IsSet())) },
			"wait":   func(L *lua.LState) int { wait(L, event(L).Wait); return 0 },
		}
	}))
}

type queue = primitives.Queue[lua.LValue]

func newQueue(L *lua.LState) int {
	capacity := L.OptInt(1, primitives.Unbounded)
	if capacity < 0 {
		L.ArgError(1, "a capacity is 0 or more")
	}
	return give(L, object(L, "queue", primitives.NewQueue[lua.LValue](capacity), func() functions {
		return functions{
			"put":   queuePut,
			"get":   queueGet,
			"len":   func(L *lua.LState) int { return give(L, lua.LNumber(self[*queue](L, "queue").Len())) },
			"close": func(L *lua.LState) int { _ = self[*queue](L, "queue").Close(); return 0 },
		}
	}))
}

func queuePut(L *lua.LState) int {
	q, v := self[*queue](L, "queue"), L.CheckAny(2)
	wait(L, func(t *sched.Task) error { return q.Put(t, v) })
	return 0
}

// queueGet gives nil once the queue is closed and drained, which ends a for loop.
func queueGet(L *lua.LState) int {
	q, v := self[*queue](L, "queue"), lua.LNil
	wait(L, func(t *sched.Task) error {
		item, err := q.Get(t)
		if err == nil {
			v = item
		} else if kindOf(err) == "closed" {
			return nil
		}
		return err
	})
	return give(L, v)
}

func newSemaphore(L *lua.LState) int {
	permits := L.CheckInt(1)
	if permits < 1 {
		L.ArgError(1, "a semaphore has at least 1 permit")
	}
	semaphore := func(L *lua.LState) *primitives.Semaphore { return self[*primitives.Semaphore](L, "semaphore") }
	return give(L, object(L, "semaphore", primitives.NewSemaphore(permits), func() functions {
		return functions{
			"acquire": func(L *lua.LState) int { wait(L, semaphore(L).Acquire); return 0 },
			"release": func(L *lua.LState) int { semaphore(L).Release(); return 0 },
			"with": func(L *lua.LState) int {
				s := semaphore(L)
				L.CheckFunction(2)
				wait(L, s.Acquire)
				defer s.Release()
				L.Call(L.GetTop()-2, lua.MultRet)
				return L.GetTop() - 1
			},
		}
	}))
}
