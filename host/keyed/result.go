package keyed

import (
	"fmt"
	"reflect"
	"strconv"
)

// A Key names a result of type T. Declare keys as constants. Using one name with two
// types in a store panics.
type Key[T any] string

// A Result is the state of a key at one moment. Any goroutine may read its fields, but
// Cancel belongs to the store's loop.
type Result[T any] struct {
	Status Status

	// Value is from the latest job that succeeded, if HasValue. It is kept while the
	// key loads again, and if that fails.
	Value    T
	HasValue bool

	Err error // why it has Failed

	job *job // the one that it is Loading from
}

// Status is the state of a [Result].
type Status int

// The zero Status is that of a key that no job has been started for.
const (
	Unset Status = iota
	Loading
	OK
	Failed
)

// String returns a lower-case word for the status.
func (s Status) String() string { return word(s, "unset", "loading", "ok", "failed") }

func word[N ~int](n N, words ...string) string {
	if n < 0 || int(n) >= len(words) {
		return reflect.TypeFor[N]().Name() + "(" + strconv.Itoa(int(n)) + ")"
	}
	return words[n]
}

// Get returns a key's result.
func Get[T any](s *Store, key Key[T]) Result[T] {
	if c := key.find(s); c != nil {
		return c.result
	}
	return Result[T]{}
}

// An ExitError is the failure of a job that was stopped or broke, as opposed to an error
// that it returned. Any goroutine may read it.
type ExitError struct {
	Reason error
}

func (e *ExitError) Error() string { return fmt.Sprint("job exited: ", e.Reason) }

// Unwrap returns the reason.
func (e *ExitError) Unwrap() error { return e.Reason }

// A cell is a key's state, whatever its type. It is Loading exactly while it has a
// writer, and only that job may end the loading.
type cell interface {
	fmt.Stringer // its type, for a user who has mixed two up
	writer() *job
	load(j *job, forget bool)
	fail(err error)
}

type valueCell[T any] struct{ result Result[T] }

func (c *valueCell[T]) String() string { return "a key of " + reflect.TypeFor[T]().String() }

func (c *valueCell[T]) writer() *job { return c.result.job }

func (c *valueCell[T]) load(j *job, forget bool) {
	if forget {
		c.result = Result[T]{}
	}
	c.result.Status, c.result.Err, c.result.job = Loading, nil, j
}

func (c *valueCell[T]) fail(err error) {
	c.result.Status, c.result.Err, c.result.job = Failed, err, nil
}

func (c *valueCell[T]) succeed(value T) {
	c.result = Result[T]{Status: OK, Value: value, HasValue: true}
}

func (k Key[T]) find(s *Store) *valueCell[T] { return findCell[*valueCell[T]](s, string(k)) }

// findCell returns nil if the name is unused.
func findCell[C cell](s *Store, name string) C {
	mustHave(s != nil, "a call", "store")
	found := s.cells.get(name)
	c, ok := found.(C)
	if found != nil && !ok {
		panic(fmt.Sprintf("keyed: %q is %v, and is now used as %v: give each its own name", name, found, c))
	}
	return c
}
