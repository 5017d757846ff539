// Package slowbugs has bubbles whose failing runs are long, so that they take seconds to shrink.
package slowbugs

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"example.com/user/counter"
)

func recurse(n int) int { return recurse(n+1) + 1 } // @recurse

func TestStackOverflow(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		if counter.Lossy() != 2 {
			recurse(0)
		}
	})
}

func TestHangBesideATicker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		go func() {
			ticks := time.Tick(time.Second)
			for {
				select {
				case <-ticks:
				case <-t.Context().Done():
					return
				}
			}
		}()
		if counter.Lossy() != 2 {
			<-make(chan int) // @hang
		}
	})
}

func TestSpin(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		n := counter.Lossy()
		for n != 2 {
			runtime.Gosched() // @spin
		}
	})
}
