package realbugs

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"golang.org/x/sync/singleflight"
)

// In the singleflight of September 23, 2022, a call wakes its waiters before it forgets its key, so
// a waiter that calls again can get the result that it already has.
func TestSingleflightIsFresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var group singleflight.Group
		var calls atomic.Int32
		next := func() (any, error) { return calls.Add(1), nil }
		caller := func() {
			first, _, _ := group.Do("key", next)
			second, _, _ := group.Do("key", next)
			if first == second {
				t.Errorf("got result %v twice", first)
			}
		}
		var wg sync.WaitGroup
		wg.Go(caller)
		wg.Go(caller)
		wg.Wait()
	})
}
