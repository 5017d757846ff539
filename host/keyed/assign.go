package keyed

import (
	"reflect"
	"slices"

	"github.com/baton/baton/sched"
)

// Assign marks the key as loading, and starts fn, which runs at once until it first
// suspends. Its result is written in a later turn. An earlier job for the key is left
// running, but can no longer write it. An error, [ErrClosed] or [ErrInvalid], means
// that nothing changed.
func Assign[T any](s *Store, key Key[T], fn func(*sched.Task) (T, error), opts ...Option) error {
	mustHave(fn != nil, "Assign", "function")
	return AssignAll(s, []AnyKey{key}, func(t *sched.Task) ([]Value, error) {
		value, err := fn(t)
		return []Value{key.With(value)}, err
	}, opts...)
}

// AssignAll is [Assign] for several keys, which start loading in one update and end in
// another. fn returns one value for each; any other answer fails them all. If a later
// job takes over some of the keys, this one still writes the rest.
func AssignAll(s *Store, keys []AnyKey, fn func(*sched.Task) ([]Value, error), opts ...Option) error {
	mustHave(fn != nil, "AssignAll", "function")
	keys = slices.Clone(keys)
	names := namesOf(keys)
	if len(names) == 0 {
		return invalid("call: AssignAll needs at least one key")
	}
	cells, places := make([]cell, len(keys)), make(map[string]int, len(keys))
	for i, key := range keys {
		if _, twice := places[names[i]]; twice {
			return invalid("call: the key %q is given twice", names[i])
		}
		cells[i], places[names[i]] = key.cellIn(s), i
	}
	j, err := s.newJob(JobAssign, names, opts)
	if err != nil {
		return err
	}
	j.takeOver(cells)
	answer := make([]Value, len(keys))
	launch(j, fn, func(values []Value) error { return arrange(answer, values, keys, places) }, func(_ []Value, err error) {
		j.write(err, func(name string) { answer[places[name]].put(s) })
	})
	return nil
}

// arrange puts each value in its key's place, and checks that each place gets just one.
func arrange(answer, values []Value, keys []AnyKey, places map[string]int) error {
	for _, v := range values {
		if v.key == nil {
			return invalid("answer: a zero Value; make each with Key.Is")
		}
		switch i, known := places[v.key.name()]; {
		case !known || keys[i] != v.key:
			return invalid("answer: %q, as a %v, is not among the job's keys", v.key.name(), reflect.TypeOf(v.key))
		case answer[i].key != nil:
			return invalid("answer: two values for %q", v.key.name())
		default:
			answer[i] = v
		}
	}
	if i := slices.IndexFunc(answer, func(v Value) bool { return v.key == nil }); i >= 0 {
		return invalid("answer: no value for %q", keys[i].name())
	}
	return nil
}

// AnyKey is a [Key] of any type.
type AnyKey interface {
	name() string
	cellIn(*Store) cell // the key's cell, or a new one that is not yet in the store
}

func (k Key[T]) name() string { return string(k) }

func (k Key[T]) cellIn(s *Store) cell {
	if c := k.find(s); c != nil {
		return c
	}
	return new(valueCell[T])
}

func namesOf(keys []AnyKey) []string {
	names := make([]string, len(keys))
	for i, key := range keys {
		mustHave(key != nil, "a call", "key")
		names[i] = key.name()
	}
	return names
}

// A Value is a key with a value of its type, in the answer of an [AssignAll] job. It is
// plain data, for any goroutine.
type Value struct {
	key AnyKey
	put func(*Store)
}

// With pairs the key with a value.
func (k Key[T]) With(value T) Value {
	return Value{k, func(s *Store) { k.find(s).succeed(value) }}
}

// Start runs fn as [Assign] does, but changes no key: handle is given the result, as a
// callback. A second Start under the same name leaves the first job running, and
// discards its result. It takes nothing over from a key of the same name.
func Start[T any](s *Store, name string, fn func(*sched.Task) (T, error), handle func(T, error), opts ...Option) error {
	mustHave(s != nil, "Start", "store")
	mustHave(fn != nil, "Start", "function")
	mustHave(handle != nil, "Start", "handler")
	j, err := s.newJob(JobStart, []string{name}, opts)
	if err != nil {
		return err
	}
	if j.reset {
		s.started.get(name).cancel(ErrReset)
	}
	s.started.set(name, j)
	launch(j, fn, nil, handle)
	return nil
}
