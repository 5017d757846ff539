// Package budget has correct tests that have more orders than a search can try.
package budget

import (
	"sync"
	"testing"
	"testing/synctest"

	"example.com/user/counter"
)

func count(goroutines, times int) {
	var c counter.Counter
	var wg sync.WaitGroup
	for range goroutines {
		wg.Go(func() {
			for range times {
				c.Add()
			}
		})
	}
	wg.Wait()
}

func TestShortRuns(t *testing.T) {
	synctest.Test(t, func(*testing.T) { count(4, 3) })
}

func TestLongRuns(t *testing.T) {
	synctest.Test(t, func(*testing.T) { count(4, 500) })
}
