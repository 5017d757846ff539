package realbugs

import (
	"sync/atomic"
	"testing"

	"github.com/alitto/pond/v2"
)

// In pond v2.3.1, a caller that finds the queue full can miss the signal that there is room again,
// and then waits forever. StopAndWait uses a global pool, whose channels synctest would tie to the
// first bubble. So this test has no bubble, and needs batontest's -all flag.
func TestPondV2RunsMoreTasksThanItsQueueHolds(t *testing.T) {
	pool := pond.NewPool(1, pond.WithQueueSize(1))
	var done atomic.Int32
	for range 3 {
		if err := pool.Go(func() { done.Add(1) }); err != nil {
			t.Fatal(err)
		}
	}
	pool.StopAndWait()
	if done.Load() != 3 {
		t.Errorf("%d tasks ran, not 3", done.Load())
	}
}
