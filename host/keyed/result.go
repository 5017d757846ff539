package keyed

import (
	"reflect"
	"strconv"
)

// Get returns a key's current result.
func Get[T any](s *Store, key Key[T]) Result[T] {
	if c := key.find(s); c != nil {
		return c.result
	}
	return Result[T]{}
}

// A Result is the state of a key at one moment. Any goroutine may read its fields, but its Cancel
// method must be called on the store's loop.
type Result[T any] struct {
	Status Status

	// If HasValue is true, Value is the value of the latest job that succeeded. The key keeps it
	// while a later job is loading, and if that job fails.
	Value    T
	HasValue bool

	// Err is the job's error if Status is Failed.
	Err error

	job *job // the job that may write the key, if Status is Loading
}

// Status is the state of a [Result].
type Status int

const (
	// Unset means that no job has been started for the key.
	Unset Status = iota
	// Loading means that the result of the key's latest job has not been written yet.
	Loading
	// OK means that the key's latest job succeeded.
	OK
	// Failed means that the key's latest job failed.
	Failed
)

// String returns a lower-case word for the status.
func (s Status) String() string { return enumName(s, "unset", "loading", "ok", "failed") }

// enumName returns names[value], or text such as "Status(7)" if value is out of range.
func enumName[E ~int](value E, names ...string) string {
	if value < 0 || int(value) >= len(names) {
		return reflect.TypeFor[E]().Name() + "(" + strconv.Itoa(int(value)) + ")"
	}
	return names[value]
}
