// Package whole has correct tests that use what package testing offers, for -all.
package whole

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"example.com/user/counter"
)

func TestGoleak(t *testing.T) {
	defer goleak.VerifyNone(t)
	counter.Correct()
}

func TestSubtestsAndCleanups(t *testing.T) {
	var c counter.Counter
	t.Cleanup(func() { assert.Equal(t, 4, c.Get()) })
	t.Run("group", func(t *testing.T) {
		for _, name := range []string{"a", "b"} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				t.Cleanup(c.Add)
				c.Add()
			})
		}
	})
	assert.Equal(t, 4, c.Get())
}

func TestSkip(t *testing.T) {
	t.Skip("skipped on purpose")
}

func TestSetenv(t *testing.T) {
	require.Empty(t, os.Getenv("USER_SETTING"))
	t.Setenv("USER_SETTING", "on")
	counter.Twice(func() { assert.Equal(t, "on", os.Getenv("USER_SETTING")) })
}

func TestTempDirAndChdir(t *testing.T) {
	require.FileExists(t, "whole_test.go")
	t.Chdir(t.TempDir())
	require.NoFileExists(t, "made")
	require.NoError(t, os.WriteFile("made", nil, 0o666))
	counter.Correct()
}

func TestGenerousTimeout(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	counter.Correct()
	assert.NoError(t, ctx.Err())
}

func TestSleepsAnHour(t *testing.T) {
	start := time.Now()
	counter.Twice(func() { time.Sleep(time.Hour) })
	assert.GreaterOrEqual(t, time.Since(start), time.Hour)
}

func TestEventually(t *testing.T) {
	var done atomic.Bool
	time.AfterFunc(30*time.Millisecond, func() { done.Store(true) })
	assert.Eventually(t, done.Load, 10*time.Second, 20*time.Millisecond)
}

func TestDeadline(t *testing.T) {
	ctx := t.Context()
	if deadline, ok := t.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, deadline)
		defer cancel()
	}
	counter.Correct()
	assert.NoError(t, ctx.Err())
}

func TestHandler(t *testing.T) {
	counter.Twice(func() {
		recorder := httptest.NewRecorder()
		http.NotFound(recorder, httptest.NewRequest("GET", "/", nil))
		body, _ := io.ReadAll(recorder.Body)
		assert.Contains(t, string(body), "404")
	})
}

func TestBubbles(t *testing.T) {
	synctest.Test(t, func(*testing.T) { counter.Correct() })
	t.Run("sub", func(t *testing.T) {
		synctest.Test(t, func(*testing.T) { counter.Correct() })
	})
}

var arrivals = make(chan int)

// The next two tests wait for each other, so both must be parallel in the process that runs them.

func TestParallelSender(t *testing.T) {
	t.Parallel()
	arrivals <- 1 // @sender
}

func TestParallelReceiver(t *testing.T) {
	t.Parallel()
	<-arrivals
}
