package keyed

import (
	"fmt"
	"reflect"
)

// A cell holds the state of one key or stream, whatever its type. A cell is Loading exactly when it
// has a writer, and only that job may end the loading.
type cell interface {
	// String describes the cell's type, for the panic about a name that is used with two types.
	// It works on a nil pointer.
	String() string

	// writer returns the job that may write the cell, or nil.
	writer() *job

	// startLoading makes j the cell's writer. If dropValue is true, it clears the previous value.
	startLoading(j *job, dropValue bool)

	// fail ends the loading with an error.
	fail(err error)
}

// findCell returns the cell that has the given name, or nil if there is none. It panics if the cell
// does not have type C.
func findCell[C cell](s *Store, name string) C {
	mustHave(s != nil, "a call", "store")
	found := s.cells.get(name)
	c, ok := found.(C)
	if found != nil && !ok {
		panic(fmt.Sprintf("keyed: %q is %v, and is now used as %v: give each its own name", name, found, c))
	}
	return c
}

// A valueCell is the cell of a Key.
type valueCell[T any] struct{ result Result[T] }

func (c *valueCell[T]) String() string { return "a key of " + reflect.TypeFor[T]().String() }

func (c *valueCell[T]) writer() *job { return c.result.job }

func (c *valueCell[T]) startLoading(j *job, dropValue bool) {
	if dropValue {
		c.result = Result[T]{}
	}
	c.result.Status = Loading
	c.result.Err = nil
	c.result.job = j
}

func (c *valueCell[T]) fail(err error) {
	c.result.Status = Failed
	c.result.Err = err
	c.result.job = nil
}

// succeed ends the loading with a value.
func (c *valueCell[T]) succeed(value T) {
	c.result = Result[T]{Status: OK, Value: value, HasValue: true}
}

// A streamCell is the cell of a StreamKey.
type streamCell[T any] struct {
	status valueCell[bool] // Its value is true once a job has succeeded.
	items  []T
}

func (c *streamCell[T]) String() string { return "a stream of " + reflect.TypeFor[T]().String() }

func (c *streamCell[T]) writer() *job { return c.status.writer() }

func (c *streamCell[T]) startLoading(j *job, dropValue bool) { c.status.startLoading(j, dropValue) }

func (c *streamCell[T]) fail(err error) { c.status.fail(err) }

// succeed ends the loading by applying a batch to the items.
func (c *streamCell[T]) succeed(batch Batch[T]) {
	c.items = batch.applyTo(c.items)
	c.status.succeed(true)
}
