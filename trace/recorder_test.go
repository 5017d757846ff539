package trace_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"runtime"
	"slices"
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

func TestARecordingTellsWhatEachTaskDid(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		const main, keyboard, plugins, autosave, lint, detached = 1, 2, 3, 4, 5, 6
		text := record(e, editor)
		first := func(kind string, matches func(line) bool) line {
			lines := linesOf(e, text, kind)
			i := slices.IndexFunc(lines, matches)
			require.GreaterOrEqual(e, i, 0, "no such %s", kind)
			return lines[i]
		}
		of := func(task int) func(line) bool { return func(l line) bool { return l.Task == task } }
		in := func(op string) func(line) bool { return func(l line) bool { return l.Op == op } }

		assert.True(e, strings.HasPrefix(text, `{"format":"baton-trace","version":1,"start":"2000-01-01T00:00:00Z"}`+"\n"))
		about := first("start", of(lint)).About
		assert.Equal(e, "lint", about.Name)
		assert.Equal(e, plugins, about.Parent)
		assert.Equal(e, map[string]string{"file": "main.go"}, about.Labels)
		assert.Contains(e, about.Source, "main_test.go:")

		assert.Equal(e, 40*ms, first("suspend", of(keyboard)).Limit)
		assert.Zero(e, first("suspend", in("Yield")).Limit)
		assert.Equal(e, plugins, first("suspend", of(main)).On[0].Task)
		lock := first("suspend", in("Mutex.Lock"))
		assert.Equal(e, []int{lint, 2, autosave, -1}, []int{lock.Task, lock.On[0].Object, lock.On[0].Holder, int(lock.Limit)})
		assert.Equal(e, autosave, first("wake", in("Mutex.Lock")).By)
		assert.Equal(e, keyboard, first("wake", in("Queue.Get")).By)
		assert.Contains(e, first("suspend", in("Queue.Get")).At, "main_test.go:", "not the line of an inlined iterator")

		assert.Equal(e, 35*ms, first("timer", of(autosave)).NS)
		assert.Equal(e, 155*ms, first("timer", in("Deadline")).NS)
		cancel := first("cancel", of(autosave))
		assert.Equal(e, lint, cancel.By)
		assert.Contains(e, cancel.Error, "plugins/lint failed")
		assert.True(e, first("wake", of(autosave)).Interrupted)
		assert.True(e, first("start", in("Defer")).About.Scope)
		assert.Equal(e, plugins, first("deliver", of(lint)).By)
		assert.Equal(e, main, first("deliver", of(plugins)).By)
		for task, want := range map[int]string{main: "succeeded", autosave: "canceled", lint: "failed"} {
			assert.Equal(e, want, first("end", of(task)).Outcome)
		}
		assert.Equal(e, "timeout: expired", first("end", of(lint)).Error)
		assert.Equal(e, main, first("detach", of(detached)).By)
		assert.Equal(e, "typed a", first("mark", of(keyboard)).Text)
		assert.Equal(e, 100*ms, first("callback", in("AfterFunc")).NS)
		assert.Equal(e, 100*ms, first("return", in("AfterFunc")).NS)
	})
}

func TestTheSameRunGivesTheSameBytes(t *testing.T) {
	want := record(&looptest.Env{T: t}, editor)
	looptest.EachEngine(t, func(e *looptest.Env) {
		for range 10 {
			runtime.GC()
			require.Equal(e, want, record(e, editor))
		}
	})
}

func TestARefusedTaskIsRecorded(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		text := record(e, func(t *sched.Task) error {
			_, _ = t.Go(looptest.Hang, sched.Name("late")).Result()
			return nil
		}, sched.WithMaxTasks(1))
		assert.Contains(e, written(e, read(e, text).WriteSummary), "late #2 ends, failed: sched: limit reached")
	})
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func yielding(n int) func(*sched.Task) error {
	return func(t *sched.Task) (err error) {
		for ; n > 0 && err == nil; n-- {
			err = t.Yield()
		}
		return err
	}
}

func TestAWriteErrorIsReportedOnceAndTheLoopGoesOn(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for want, write := range map[error]writerFunc{
			looptest.ErrBoom: func([]byte) (int, error) { return 0, looptest.ErrBoom },
			io.ErrShortWrite: func([]byte) (int, error) { return 1, nil },
		} {
			recorder, reported := trace.NewRecorder(write), make(chan error, 2)
			recorder.SetErrorHandler(func(err error) { reported <- errors.Join(err, recorder.Close()) })
			require.NoError(e, e.Simulate(yielding(2000), sched.WithObserver(recorder.Observe)))
			assert.ErrorIs(e, <-reported, want)
			assert.Empty(e, reported)
			assert.ErrorIs(e, recorder.Close(), want)
		}
	})
}

func TestAWriteErrorIsLoggedByDefault(t *testing.T) {
	logged := make(chan string, 1)
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(writerFunc(func(p []byte) (int, error) { logged <- string(p); return len(p), nil }), nil)))
	recorder := trace.NewRecorder(writerFunc(func([]byte) (int, error) { return 0, looptest.ErrBoom }))
	require.NoError(t, sched.Run(t.Context(), yielding(2000), sched.WithObserver(recorder.Observe)))
	assert.Contains(t, <-logged, "trace: writing: boom")
}

func TestEventsReachTheFileWhileATaskHangs(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var text bytes.Buffer
		flushed := make(chan string, 1)
		recorder := trace.NewRecorder(writerFunc(func(p []byte) (int, error) {
			if text.Write(p); bytes.Contains(p, []byte("stuck")) {
				flushed <- text.String()
			}
			return len(p), nil
		}))
		require.NoError(e, e.Real(func(t *sched.Task) error {
			t.Mark("stuck")
			//batonvet:ignore the stall under test
			assert.Regexp(e, `#1 is running; the last event: .* marks: stuck at .*recorder_test.go`, written(e, read(e, <-flushed).WriteSummary))
			return nil
		}, sched.WithObserver(recorder.Observe)))
		require.NoError(e, recorder.Close())
	})
}

type brokenError struct{}

func (brokenError) Error() string { panic("boom") }

func TestNoTextMakesATraceUnreadable(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		huge := strings.Repeat("\x00", 1<<20)
		opts := []sched.Option{sched.Name(huge)}
		for i := range 100 {
			opts = append(opts, sched.Label(string(rune(i))+huge[:2000], huge))
		}
		text := record(e, func(t *sched.Task) error {
			t.Mark(huge)
			_ = t.Scope(looptest.ReturnAfter(0, brokenError{}))
			_ = t.Scope(looptest.ReturnAfter(0, errors.New(huge)), opts...)
			return t.Checkpoint(huge, nil, new(sched.Object), nil, nil, nil, nil)
		})
		assert.Empty(e, read(e, text).Warnings)
		assert.Len(e, linesOf(e, text, "end"), 4)
		assert.Equal(e, 2, linesOf(e, text, "checkpoint")[2].More)
	})
}

func TestALongRecordingKeepsNoObjectAlive(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	const rounds = 20_000
	recorder := trace.NewRecorder(io.Discard)
	require.NoError(t, sched.Run(t.Context(), func(task *sched.Task) error {
		before := heap()
		for i := range rounds {
			if err := new(primitives.Mutex).Lock(task); err != nil {
				return err
			}
			if i%500 == 0 {
				runtime.GC()
			}
		}
		assert.Less(t, heap()-before, int64(20*rounds))
		return nil
	}, sched.WithObserver(recorder.Observe)))
	require.NoError(t, recorder.Close())
}

func TestARecorderServesOneLoop(t *testing.T) {
	recorder := trace.NewRecorder(io.Discard)
	for _, observe := range []func(sched.Event){recorder.Observe, trace.NewRing(8).Observe} {
		require.NoError(t, sched.Run(t.Context(), yielding(1), sched.WithObserver(observe)))
		assert.ErrorContains(t, sched.Run(t.Context(), yielding(1), sched.WithObserver(observe)), "give each loop its own")
	}
	require.NoError(t, recorder.Close())
	assert.Contains(t, looptest.PanicText(func() { trace.NewRing(0) }), "NewRing(0)")
	assert.Contains(t, looptest.PanicText(func() { trace.NewRecorder(nil) }), "nil writer")
}

func contents(t testing.TB, ring *trace.Ring) string {
	var text strings.Builder
	n, err := ring.WriteTo(&text)
	require.NoError(t, err)
	require.EqualValues(t, text.Len(), n)
	return text.String()
}

func TestARingKeepsTheLastEventsAtEverySize(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		whole := read(e, record(e, editor))
		for size := 1; size <= whole.Len()+1; size++ {
			ring := trace.NewRing(size)
			require.NoError(e, e.Simulate(editor, sched.WithObserver(ring.Observe)))
			text := contents(e, ring)
			kept := read(e, text)
			require.Equal(e, min(size, whole.Len()), kept.Len())
			require.Equal(e, size < whole.Len(), strings.Contains(text, `"dropped":`))
			require.Contains(e, text[len(text)-80:], `"kind":"end","task":0`)
			requireTraceEventFormat(e, written(e, func(w io.Writer) error { return kept.WriteChrome(w, trace.TimeAxis) }))
			report, same := trace.Diff(whole, kept)
			require.Equal(e, size >= whole.Len(), same, report)
			require.Contains(e, written(e, kept.WriteSummary), " 0 not ended")
		}
		assert.Equal(e, emptyTrace, contents(e, trace.NewRing(1)))
	})
}

func TestARingAllocatesNothing(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var mutex primitives.Mutex
		require.NoError(e, e.Real(func(t *sched.Task) error {
			t.Go(looptest.Spin, sched.Daemon())
			assert.Zero(e, testing.AllocsPerRun(1000, func() {
				t.Mark("round")
				_ = mutex.Lock(t)
				_ = t.Yield()
				mutex.Unlock()
			}))
			return nil
		}, sched.WithObserver(trace.NewRing(64).Observe)))
	})
}

func TestARingCanBeReadWhileItsLoopRuns(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ring, done := trace.NewRing(100), make(chan error)
		ctx, stop := context.WithTimeout(e.Context(), time.Minute)
		go func() {
			done <- sched.Run(ctx, func(t *sched.Task) error {
				for t.Err() == nil {
					_ = t.Scope(editor)
				}
				return nil
			}, sched.WithObserver(ring.Observe), sched.WithVirtualTime(), sched.WithEngine(e.Engine), sched.WithErrorHandler(func(error) {}))
		}()
		for full := 0; full < 20; {
			if read(e, contents(e, ring)).Len() == 100 {
				full++
			}
			runtime.Gosched() // wasm does not pre-empt
		}
		stop()
		require.NoError(e, <-done)
		_, err := ring.WriteTo(writerFunc(func([]byte) (int, error) { return 0, looptest.ErrBoom }))
		assert.ErrorIs(e, err, looptest.ErrBoom)
	})
}
