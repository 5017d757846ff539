// Package bubbles has tests that pass in every order, provided that synctest's rules hold.
package bubbles

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"example.com/user/counter"
)

func TestWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var n atomic.Int32
		go func() { n.Add(int32(counter.Correct())) }()
		go func() { n.Add(1) }()
		synctest.Wait()
		assert.EqualValues(t, 3, n.Load())
	})
}

func TestTimeMovesOnlyWhenAllAreBlocked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		assert.True(t, start.Equal(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)), start)
		ctx, cancel := context.WithTimeout(t.Context(), time.Nanosecond)
		defer cancel()
		counter.Correct()
		synctest.Wait()
		assert.NoError(t, ctx.Err())
		<-ctx.Done()
		assert.Equal(t, time.Nanosecond, time.Since(start))
	})
}

// TestMutexWaitCountsAsBlocked hangs under a plain go test.
func TestMutexWaitCountsAsBlocked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var mu sync.Mutex
		counter.Twice(func() {
			mu.Lock()
			defer mu.Unlock()
			time.Sleep(time.Hour)
		})
		assert.Equal(t, 2*time.Hour, time.Since(start))
	})
}

func TestSeveralBubbles(t *testing.T) {
	for range 3 {
		synctest.Test(t, func(t *testing.T) { assert.Equal(t, 2, counter.Correct()) })
	}
}

func TestEffectsHappenOnce(t *testing.T) {
	total := 0
	synctest.Test(t, func(*testing.T) { total += counter.Correct() })
	assert.Equal(t, 2, total)
}

func TestCapturedStateIsFresh(t *testing.T) {
	var c counter.Counter
	synctest.Test(t, func(t *testing.T) {
		counter.Twice(c.Add)
		assert.Equal(t, 2, c.Get())
	})
}

func TestCleanupEndsAGoroutine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stop := make(chan int)
		t.Cleanup(func() { close(stop) })
		go func() { <-stop }()
		go func() { <-t.Context().Done() }()
	})
}

func TestRecoveredPanic(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		counter.Twice(func() { assert.Panics(t, func() { panic("expected") }) })
	})
}

var shared sync.Mutex

func TestParallelBubblesShareALock(t *testing.T) {
	for _, name := range []string{"a", "b"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			entries := 0
			synctest.Test(t, func(*testing.T) {
				entries++
				shared.Lock()
				defer shared.Unlock()
				for range 2000 {
					runtime.Gosched()
				}
			})
			assert.Equal(t, 1, entries)
		})
	}
}

// TestWithoutABubble would fail if it were searched.
func TestWithoutABubble(t *testing.T) {
	assert.Greater(t, time.Now().Year(), 2000)
}
