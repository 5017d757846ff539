package sched

import "context"

// An env is one link in a task's immutable chain of inherited things: a value,
// a label, a quota, or the context of the Run or Call that started its top-level task.
type env struct {
	outer      *env
	key, value any
	label      *label
	base       context.Context
	quota      *quota // the innermost in the whole chain, so that a spawn need not search
}

func (t *Task) pushEnv(link env) {
	if link.outer = t.env; t.env != nil {
		link.quota = t.env.quota
	}
	t.env = &link
}

type label struct{ key, value string }

// Value returns the value for key from the nearest [Value] option on t or the
// ancestors that it started under, or else from the context given to Run or Call.
func (t *Task) Value(key any) any {
	for e := t.env; e != nil; e = e.outer {
		if e.base != nil {
			if value := e.base.Value(key); value != nil {
				return value
			}
		} else if e.label == nil && e.key == key {
			return e.value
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
	for e := t.env; e != nil; e = e.outer {
		if e.label != nil {
			if _, overridden := labels[e.label.key]; !overridden {
				labels[e.label.key] = e.label.value
			}
		}
	}
	return labels
}
