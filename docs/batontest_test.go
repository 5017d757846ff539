package docs_test

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/goroutines"
	"github.com/baton/baton/sched"
)

// TestLoadsOnce is the scenario in batontest.md. It is skipped unless batontest runs it.
func TestLoadsOnce(t *testing.T) {
	fuzz.Explore(t, func(task *sched.Task, s *fuzz.Sim) error {
		loads := 0
		load := sync.OnceFunc(func() {
			time.Sleep(s.Duration(0, time.Second))
			loads++
		})
		return goroutines.Run(task, func() error {
			var wg sync.WaitGroup
			for range 2 + s.Choose(3) {
				wg.Go(load)
			}
			wg.Wait()
			require.Equal(s, 1, loads)
			return nil
		})
	})
}
