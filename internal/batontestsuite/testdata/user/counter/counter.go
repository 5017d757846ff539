// Package counter has a bug that only some orders show, for the other packages to test.
package counter

import "sync"

// A Counter has no data race, but can lose an update.
type Counter struct {
	mu sync.Mutex
	n  int
}

// Get returns the count.
func (c *Counter) Get() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.n
}

// Add adds one, and is correct.
func (c *Counter) Add() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.n++
}

// AddInTwoSteps adds one, unless another call comes between its read and its write.
func (c *Counter) AddInTwoSteps() {
	n := c.Get()
	c.mu.Lock() // @write
	defer c.mu.Unlock()
	c.n = n + 1
}

// Twice calls f on two goroutines, and waits for both.
func Twice(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Go(f)
	wg.Wait()
}

// Correct returns 2 in every order.
func Correct() int {
	var c Counter
	Twice(c.Add)
	return c.Get()
}

// Lossy returns 2 in most orders, and 1 in the others.
func Lossy() int {
	var c Counter
	Twice(c.AddInTwoSteps)
	return c.Get()
}
