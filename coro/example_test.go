package coro_test

import (
	"fmt"

	"github.com/baton/baton/coro"
)

// Each Resume passes a number in, and gets the running total back.
func ExampleCoroutine() {
	total := coro.New(coro.Handoff, func(sum int, yield func(int) (int, bool)) int {
		for {
			n, ok := yield(sum)
			if !ok { // the coroutine is being closed
				return sum
			}
			sum += n
		}
	})
	defer total.Close()

	for _, n := range []int{1, 2, 3} {
		sum, _ := total.Resume(n)
		fmt.Println(sum, total.Status())
	}
	// Output:
	// 1 Suspended
	// 3 Suspended
	// 6 Suspended
}

// A fiber's function returns the fiber that runs next.
func ExampleFiber() {
	pool := coro.NewPool(coro.Direct, 8)
	defer pool.Close()

	second := pool.Fiber(func() *coro.Fiber {
		fmt.Println("second")
		return nil // control returns to the caller of Resume
	})
	first := pool.Fiber(func() *coro.Fiber {
		fmt.Println("first")
		return second // control passes directly to the second fiber
	})
	first.Resume()
	// Output:
	// first
	// second
}
