package coro_test

import (
	"fmt"

	"github.com/baton/baton/coro"
)

func ExampleCoroutine() {
	total := coro.New(coro.Handoff, func(sum int, yield func(int) (int, bool)) int {
		for n, ok := yield(sum); ok; n, ok = yield(sum) {
			sum += n
		}
		return sum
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

func ExampleFiber() {
	pool := coro.NewPool(coro.Direct, 8)
	defer pool.Close()

	second := pool.Fiber(func() *coro.Fiber {
		fmt.Println("second")
		return nil // back to the resumer
	})
	first := pool.Fiber(func() *coro.Fiber {
		fmt.Println("first")
		return second
	})
	first.Resume()
	// Output:
	// first
	// second
}
