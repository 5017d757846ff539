package keyed

import (
	"reflect"
	"slices"

	"github.com/baton/baton/sched"
)

// Assign marks the key as loading and starts fn as a job. fn runs at once, until it first suspends,
// but its result is always written in a later turn of the loop. An earlier job for the key keeps
// running, but can no longer write the key.
//
// An error matches [ErrClosed] or [ErrInvalid], and means that nothing changed.
func Assign[T any](s *Store, key Key[T], fn func(*sched.Task) (T, error), opts ...Option) error {
	mustHave(fn != nil, "Assign", "function")
	return AssignAll(s, []AnyKey{key}, func(t *sched.Task) ([]Value, error) {
		value, err := fn(t)
		return []Value{key.With(value)}, err
	}, opts...)
}

// AssignAll is like [Assign], but for several keys. They all start loading in one update, and all
// finish in another. fn must return exactly one value for each key, or else every key fails. If a
// later job takes over some of the keys, this job still writes the rest.
func AssignAll(s *Store, keys []AnyKey, fn func(*sched.Task) ([]Value, error), opts ...Option) error {
	mustHave(fn != nil, "AssignAll", "function")
	keys = slices.Clone(keys)
	names := namesOf(keys)
	if len(names) == 0 {
		return invalidCallf("AssignAll needs at least one key")
	}
	cells := make([]cell, len(keys))
	indexOf := make(map[string]int, len(keys))
	for i, name := range names {
		if _, duplicate := indexOf[name]; duplicate {
			return invalidCallf("the key %q is given twice", name)
		}
		cells[i] = keys[i].cellIn(s)
		indexOf[name] = i
	}
	j, err := s.newJob(JobAssign, names, opts)
	if err != nil {
		return err
	}
	j.takeOver(cells)

	ordered := make([]Value, len(keys)) // validate fills this in for deliver.
	validate := func(values []Value) error { return orderByKey(ordered, values, keys, indexOf) }
	deliver := func(_ []Value, err error) {
		if err != nil {
			j.failKeys(err)
			return
		}
		j.writeKeys(func(name string) { ordered[indexOf[name]].write(s) })
	}
	launch(j, fn, validate, deliver)
	return nil
}

// orderByKey copies values to dst so that dst[i] is the value for keys[i]. It returns an error
// unless there is exactly one value for each key. indexOf maps a key's name to its index in keys.
func orderByKey(dst, values []Value, keys []AnyKey, indexOf map[string]int) error {
	for _, v := range values {
		if v.key == nil {
			return invalidAnswerf("a zero Value; make each with Key.With")
		}
		name := v.key.name()
		i, known := indexOf[name]
		// Comparing the keys as well as their names catches a key of the wrong type.
		if !known || keys[i] != v.key {
			return invalidAnswerf("%q, as a %v, is not among the job's keys", name, reflect.TypeOf(v.key))
		}
		if dst[i].key != nil {
			return invalidAnswerf("two values for %q", name)
		}
		dst[i] = v
	}
	for i, v := range dst {
		if v.key == nil {
			return invalidAnswerf("no value for %q", keys[i].name())
		}
	}
	return nil
}
