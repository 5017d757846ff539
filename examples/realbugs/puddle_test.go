package realbugs

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/jackc/puddle"
)

// In puddle v1.0.0, an Acquire that is canceled just as a resource is released leaves the pool
// locked forever.
func TestPuddleSurvivesCancel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		connect := func(context.Context) (any, error) { return "connection", nil }
		pool := puddle.NewPool(connect, func(any) {}, 1)
		held, err := pool.Acquire(t.Context())
		if err != nil {
			t.Fatal(err)
		}

		ctx, cancel := context.WithCancel(t.Context())
		var wg sync.WaitGroup
		wg.Go(func() {
			if resource, err := pool.Acquire(ctx); err == nil {
				resource.Release()
			}
		})
		wg.Go(cancel)
		wg.Go(held.Release)
		wg.Wait()

		if acquired := pool.Stat().AcquiredResources(); acquired != 0 {
			t.Errorf("%d resources are still acquired", acquired)
		}
		pool.Close()
	})
}
