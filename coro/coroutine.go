package coro

import "runtime"

// A Coroutine is a function that takes an In each time it is resumed, and gives an Out
// each time it yields and when it returns. Once started, it keeps a goroutine until it
// returns or is closed. Any goroutine may use it, but only one at a time.
type Coroutine[In, Out any] struct {
	fiber *Fiber

	// These carry a value across a switch, and are zero at other times.
	in  In
	out Out

	started  bool // Resume has been called
	closing  bool // Close has been called, so yield no longer suspends
	returned bool // the function returned, and did not panic or call Goexit
}

// New returns a suspended coroutine. The first [Coroutine.Resume] calls fn with
// its value. Each call of yield suspends fn, and returns the value of the next
// Resume; it returns false once the coroutine is closed, and fn should then return.
func New[In, Out any](engine Engine, fn func(first In, yield func(Out) (In, bool)) Out) *Coroutine[In, Out] {
	if fn == nil {
		panic("coro: New with a nil function")
	}
	c := new(Coroutine[In, Out])
	c.fiber = NewPool(engine, 0).Fiber(func() *Fiber {
		c.out = fn(take(&c.in), c.yield)
		c.returned = true
		return nil
	})
	return c
}

// Resume runs the coroutine until it yields or returns, and returns the value that it gave.
// The result yielded is true after a yield. A panic or [runtime.Goexit] in the coroutine is
// repeated in the caller. Resume panics unless the coroutine is suspended.
func (c *Coroutine[In, Out]) Resume(in In) (out Out, yielded bool) {
	switch c.Status() {
	case Running:
		panic("coro: Resume on a running coroutine: wait until it yields")
	case Dead:
		panic("coro: Resume on a dead coroutine: stop once Resume returns false")
	}
	c.in = in
	c.started = true
	c.run()
	return take(&c.out), !c.returned
}

// Close makes yield return false from now on, and runs the coroutine to its end.
// A coroutine that was never resumed does not run. Close does nothing to a dead
// coroutine, and panics on a running one.
func (c *Coroutine[In, Out]) Close() {
	switch {
	case c.Status() == Running:
		panic("coro: Close on a running coroutine: return from its function instead")
	case !c.started:
		c.fiber.status = Dead
	case c.Status() == Suspended:
		c.closing = true
		c.run()
	}
}

// Status returns the coroutine's state.
func (c *Coroutine[In, Out]) Status() Status { return c.fiber.Status() }

// run resumes the fiber. Fiber.Resume repeats a panic but not a Goexit, so run repeats that.
func (c *Coroutine[In, Out]) run() {
	c.fiber.Resume()
	if c.Status() == Dead && !c.returned {
		runtime.Goexit()
	}
}

// yield is the function that is passed to the coroutine.
func (c *Coroutine[In, Out]) yield(out Out) (In, bool) {
	if c.Status() != Running {
		panic("coro: yield outside its coroutine: call it only while the coroutine runs")
	}
	if !c.closing {
		c.out = out
		c.fiber.Suspend(nil)
	}
	return take(&c.in), !c.closing
}

// take returns the value in slot and clears the slot, so that the coroutine keeps no value alive.
func take[T any](slot *T) (value T) {
	value, *slot = *slot, value
	return value
}
