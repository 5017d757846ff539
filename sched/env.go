package sched

import "context"

// An env is what a task inherits. It never changes, so tasks share it and any goroutine may
// read it. It refers to nothing that has been overridden, or a chain of tasks that each start
// and detach the next would keep something of every one of them.
type env struct {
	base   context.Context // given to the Run or Call that started the top-level task
	values *binding[any, any]
	labels *binding[string, string]
	quota  *quota // the innermost
}

// copyEnv gives a task that is being configured an env of its own, and returns it.
func (t *Task) copyEnv() *env {
	own := new(env)
	if t.env != nil {
		*own = *t.env
	}
	t.env = own
	return own
}

// A binding is the head of an immutable list in which no key occurs twice. Nil is the empty list.
type binding[K comparable, V any] struct {
	key   K
	value V
	next  *binding[K, V]
}

func (b *binding[K, V]) find(key K) *binding[K, V] {
	for b != nil && b.key != key {
		b = b.next
	}
	return b
}

// with returns a list in which key has the given value.
func (b *binding[K, V]) with(key K, value V) *binding[K, V] {
	overridden := b.find(key)
	if overridden == nil {
		return &binding[K, V]{key, value, b}
	}
	rest := overridden.next
	for ; b != overridden; b = b.next {
		rest = &binding[K, V]{b.key, b.value, rest}
	}
	return &binding[K, V]{key, value, rest}
}

// Value returns the value for key from the nearest [Value] option on t or the
// ancestors that it started under, or else from the context given to Run or Call.
func (t *Task) Value(key any) any {
	if e := t.env; e != nil {
		if found := e.values.find(key); found != nil {
			return found.value
		}
		if e.base != nil {
			if value := e.base.Value(key); value != nil {
				return value
			}
		}
	}
	// Package context asks with a private key, and only after Done or Err.
	if t.std.Load() != nil || t.ended.Load() != nil {
		return t.standard().Value(key)
	}
	return nil
}

// Labels returns a new map of the task's labels, inherited ones included.
func (t *Task) Labels() map[string]string {
	labels := make(map[string]string)
	if t.env != nil {
		for b := t.env.labels; b != nil; b = b.next {
			labels[b.key] = b.value
		}
	}
	return labels
}
