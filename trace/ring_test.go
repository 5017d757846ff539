package trace_test

import (
	"context"
	"encoding/json"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func TestRingKeepsTheLastEventsAtEverySize(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		whole := read(e, record(e, editor))
		for size := 1; size <= whole.Len()+1; size++ {
			ring := trace.NewRing(size)
			require.NoError(e, e.Simulate(editor, sched.WithObserver(ring.Observe)))
			text := ringText(e, ring)
			kept := read(e, text)
			require.Equal(e, min(size, whole.Len()), kept.Len())
			require.Equal(e, size < whole.Len(), strings.Contains(text, `"dropped":`))
			require.Contains(e, text[len(text)-80:], `"kind":"end","task":0`)
			requireTraceEventFormat(e, chromeOf(e, kept, trace.TimeAxis))
			report, same := trace.Diff(whole, kept)
			require.Equal(e, size >= whole.Len(), same, report)
			require.Contains(e, summaryOf(e, kept), " 0 not ended")
		}
		assert.Equal(e, emptyTrace, ringText(e, trace.NewRing(1)))
	})
}

func TestRingAllocatesNothing(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var mutex primitives.Mutex
		require.NoError(e, e.Real(func(task *sched.Task) error {
			task.Go(looptest.Spin, sched.Daemon())
			assert.Zero(e, testing.AllocsPerRun(1000, func() {
				task.Mark("round")
				_ = mutex.Lock(task)
				_ = task.Yield()
				mutex.Unlock()
			}))
			return nil
		}, sched.WithObserver(trace.NewRing(64).Observe)))
	})
}

func TestRingCanBeReadWhileItsLoopRuns(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		const size = 100
		ring := trace.NewRing(size)
		ctx, stop := context.WithTimeout(e.Context(), time.Minute)
		editUntilStopped := func(task *sched.Task) error {
			for task.Err() == nil {
				_ = task.Scope(editor)
			}
			return nil
		}
		done := make(chan error)
		go func() {
			done <- sched.Run(ctx, editUntilStopped,
				sched.WithObserver(ring.Observe),
				sched.WithVirtualTime(),
				sched.WithEngine(e.Engine),
				sched.WithErrorHandler(func(error) {}))
		}()
		for fullReads := 0; fullReads < 20; {
			if read(e, ringText(e, ring)).Len() == size {
				fullReads++
			}
			runtime.Gosched() // On wasm, goroutines are not preempted.
		}
		stop()
		require.NoError(e, <-done)
		_, err := ring.WriteTo(failingWriter)
		assert.ErrorIs(e, err, looptest.ErrBoom)
	})
}

func TestRingShowsHowLongAHangHasLasted(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ring := trace.NewRing(100)
		require.NoError(e, e.Real(func(task *sched.Task) error {
			task.Go(looptest.Hang, sched.Daemon())
			time.Sleep(20 * ms) //batonvet:ignore the stall under test
			text := ringText(e, ring)
			var header struct{ Until time.Duration }
			require.NoError(e, json.NewDecoder(strings.NewReader(text)).Decode(&header))
			assert.GreaterOrEqual(e, header.Until, 20*ms)
			assert.Regexp(e, `(?s)checkpoint\n +[\d.]+m?s +until the trace ends: \S+ #1 is still running.*`+
				`does\n +since step \d+ +for [\d.]+m?s +\S+ #1 is running`,
				summaryOf(e, read(e, text)))
			return nil
		}, sched.WithObserver(ring.Observe)))
		assert.NotContains(e, ringText(e, ring), "until")
	})
}

func TestRingPanicsOnASizeBelowOne(t *testing.T) {
	assert.Contains(t, looptest.PanicText(func() { trace.NewRing(0) }), "NewRing(0)")
}
