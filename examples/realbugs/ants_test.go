package realbugs

import (
	"sync"
	"testing"
	"testing/synctest"

	"github.com/panjf2000/ants/v2"
)

// In ants v2.11.3, a pool unlocks before it counts a new worker, so two callers can both find room
// for one.
func TestAntsKeepsToItsCapacity(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool, err := ants.NewPool(1)
		if err != nil {
			t.Fatal(err)
		}
		defer pool.Release()

		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() {
				if err := pool.Submit(func() {}); err != nil {
					t.Error(err)
				}
			})
		}
		wg.Wait()
		if workers := pool.Running(); workers > 1 {
			t.Errorf("a pool of 1 has %d workers", workers)
		}
	})
}
