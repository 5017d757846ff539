// Package leaks has tests that leave goroutines behind, which only -leaks minds.
package leaks

import (
	"testing"
	"time"

	"example.com/user/counter"
)

func receive(c <-chan int) { <-c } // @receive

func TestSometimesLeaks(*testing.T) {
	c := make(chan int)
	go receive(c)
	if counter.Lossy() == 2 {
		close(c)
	}
}

func TestAlwaysLeaks(*testing.T) {
	go receive(make(chan int))
}

func TestGoroutineEndsLater(*testing.T) {
	go time.Sleep(time.Second)
	counter.Correct()
}
