package trace_test

import (
	"bytes"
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

func TestRecorderWritesWhatEachTaskDid(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		// These are the IDs of the editor's tasks.
		const (
			main = iota + 1
			keyboard
			plugins
			autosave
			lint
			detached
		)
		text := record(e, editor)
		first := func(kind string, matches func(line) bool) line {
			lines := linesOf(e, text, kind)
			i := slices.IndexFunc(lines, matches)
			require.GreaterOrEqual(e, i, 0, "no such %s", kind)
			return lines[i]
		}
		of := func(task int) func(line) bool { return func(l line) bool { return l.Task == task } }
		in := func(op string) func(line) bool { return func(l line) bool { return l.Op == op } }

		const header = `{"format":"baton-trace","version":1,"start":"2000-01-01T00:00:00Z"}` + "\n"
		assert.True(e, strings.HasPrefix(text, header))
		about := first("start", of(lint)).About
		assert.Equal(e, "lint", about.Name)
		assert.Equal(e, plugins, about.Parent)
		assert.Equal(e, map[string]string{"file": "main.go"}, about.Labels)
		assert.Contains(e, about.Source, "workloads_test.go:")

		assert.Equal(e, 40*ms, first("suspend", of(keyboard)).Limit)
		assert.Zero(e, first("suspend", in("Yield")).Limit)
		assert.Equal(e, plugins, first("suspend", of(main)).On[0].Task)
		lock := first("suspend", in("Mutex.Lock"))
		assert.Equal(e, lint, lock.Task)
		assert.Equal(e, 2, lock.On[0].Object)
		assert.Equal(e, autosave, lock.On[0].Holder)
		assert.Equal(e, time.Duration(-1), lock.Limit)
		assert.Equal(e, autosave, first("wake", in("Mutex.Lock")).By)
		assert.Equal(e, keyboard, first("wake", in("Queue.Get")).By)
		assert.Contains(e, first("suspend", in("Queue.Get")).At, "workloads_test.go:",
			"not the line of an inlined iterator")

		assert.Equal(e, 35*ms, first("timer", of(autosave)).NS)
		assert.Equal(e, 155*ms, first("timer", in("Deadline")).NS)
		cancel := first("cancel", of(autosave))
		assert.Equal(e, lint, cancel.By)
		assert.Contains(e, cancel.Error, "plugins/lint failed")
		assert.True(e, first("wake", of(autosave)).Interrupted)
		assert.True(e, first("start", in("Defer")).About.Scope)
		assert.Equal(e, plugins, first("deliver", of(lint)).By)
		assert.Equal(e, main, first("deliver", of(plugins)).By)
		assert.Equal(e, "succeeded", first("end", of(main)).Outcome)
		assert.Equal(e, "canceled", first("end", of(autosave)).Outcome)
		assert.Equal(e, "failed", first("end", of(lint)).Outcome)
		assert.Equal(e, "timeout: expired", first("end", of(lint)).Error)
		assert.Equal(e, main, first("detach", of(detached)).By)
		assert.Equal(e, "typed a", first("mark", of(keyboard)).Text)
		assert.Equal(e, 100*ms, first("callback", in("AfterFunc")).NS)
		assert.Equal(e, 100*ms, first("return", in("AfterFunc")).NS)
	})
}

func TestRecorderWritesTheSameBytesForTheSameRun(t *testing.T) {
	want := record(&looptest.Env{T: t}, editor)
	looptest.EachEngine(t, func(e *looptest.Env) {
		for range 10 {
			runtime.GC()
			require.Equal(e, want, record(e, editor))
		}
	})
}

func TestRecorderRecordsARefusedTask(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		text := record(e, func(task *sched.Task) error {
			_, _ = task.Go(looptest.Hang, sched.Name("late")).Result()
			return nil
		}, sched.WithMaxTasks(1))
		assert.Contains(e, summaryOf(e, read(e, text)), "late #2 ends, failed: sched: limit reached")
	})
}

func TestRecorderNamesACallbackAndGivesItsCallsLines(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var onDoneLine, cancelLine string
		text := record(e, func(task *sched.Task) error {
			job := task.Go(looptest.Hang)
			task.Go(looptest.Hang, sched.Deadline(task.Now().Add(ms)))
			job.OnDone(func(struct{}, error) { onDoneLine = looptest.Here(0) })
			return task.Loop().Post(func() {
				job.Cancel(nil)
				cancelLine = looptest.Here(-1)
			})
		})
		callbacks := linesOf(e, text, "callback")
		cancels := linesOf(e, text, "cancel")
		assert.Contains(e, callbacks[0].Text, "TestRecorderNamesACallback")
		assert.Equal(e, onDoneLine, callbacks[1].At)
		assert.Equal(e, []string{cancelLine, ""}, []string{cancels[0].At, cancels[1].At},
			"no line causes a deadline to pass")
	})
}

func TestRecorderReportsAWriteErrorOnceAndTheLoopContinues(t *testing.T) {
	for _, c := range []struct {
		name   string
		writer writerFunc
		want   error
	}{
		{"an error", failingWriter, looptest.ErrBoom},
		{"a short write", func([]byte) (int, error) { return 1, nil }, io.ErrShortWrite},
	} {
		t.Run(c.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				recorder := trace.NewRecorder(c.writer)
				reported := make(chan error, 2)
				recorder.SetErrorHandler(func(err error) { reported <- errors.Join(err, recorder.Close()) })
				require.NoError(e, e.Simulate(yielding(2000), sched.WithObserver(recorder.Observe)))
				assert.ErrorIs(e, <-reported, c.want)
				assert.Empty(e, reported)
				assert.ErrorIs(e, recorder.Close(), c.want)
			})
		})
	}
}

func TestRecorderLogsAWriteErrorByDefault(t *testing.T) {
	logged := make(chan string, 1)
	logWriter := writerFunc(func(p []byte) (int, error) {
		logged <- string(p)
		return len(p), nil
	})
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(logWriter, nil)))
	recorder := trace.NewRecorder(failingWriter)
	require.NoError(t, sched.Run(t.Context(), yielding(2000), sched.WithObserver(recorder.Observe)))
	assert.Contains(t, <-logged, "trace: writing: boom")
}

func TestRecorderFlushesWhileATaskHangs(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var text bytes.Buffer
		flushed := make(chan string, 1)
		recorder := trace.NewRecorder(writerFunc(func(p []byte) (int, error) {
			text.Write(p)
			if bytes.Contains(p, []byte("stuck")) {
				flushed <- text.String()
			}
			return len(p), nil
		}))
		require.NoError(e, e.Real(func(task *sched.Task) error {
			task.Mark("stuck")
			recording := <-flushed //batonvet:ignore the stall under test
			assert.Regexp(e, `#1 is running; the last event: .* marks: stuck at .*recorder_test.go`,
				summaryOf(e, read(e, recording)))
			return nil
		}, sched.WithObserver(recorder.Observe)))
		require.NoError(e, recorder.Close())
	})
}

// A brokenError is an error whose Error method panics.
type brokenError struct{}

func (brokenError) Error() string { panic("boom") }

func TestRecorderWritesAReadableTraceForAnyText(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		huge := strings.Repeat("\x00", 1<<20)
		opts := []sched.Option{sched.Name(huge)}
		for i := range 100 {
			opts = append(opts, sched.Label(string(rune(i))+huge[:2000], huge))
		}
		text := record(e, func(task *sched.Task) error {
			task.Mark(huge)
			_ = task.Scope(looptest.ReturnAfter(0, brokenError{}))
			_ = task.Scope(looptest.ReturnAfter(0, errors.New(huge)), opts...)
			return task.Checkpoint(huge, nil, new(sched.Object), nil, nil, nil, nil)
		})
		assert.Empty(e, read(e, text).Warnings)
		assert.Len(e, linesOf(e, text, "end"), 4)
		assert.Equal(e, 2, linesOf(e, text, "checkpoint")[2].More)
	})
}

func TestRecorderKeepsNoObjectAlive(t *testing.T) {
	heapSize := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	const rounds = 20_000
	recorder := trace.NewRecorder(io.Discard)
	require.NoError(t, sched.Run(t.Context(), func(task *sched.Task) error {
		before := heapSize()
		for i := range rounds {
			if err := new(primitives.Mutex).Lock(task); err != nil {
				return err
			}
			if i%500 == 0 {
				runtime.GC()
			}
		}
		assert.Less(t, heapSize()-before, int64(20*rounds))
		return nil
	}, sched.WithObserver(recorder.Observe)))
	require.NoError(t, recorder.Close())
}

func TestRecorderAndRingServeOnlyOneLoop(t *testing.T) {
	recorder := trace.NewRecorder(io.Discard)
	for _, c := range []struct {
		name    string
		observe func(sched.Event)
	}{
		{"Recorder", recorder.Observe},
		{"Ring", trace.NewRing(8).Observe},
	} {
		t.Run(c.name, func(t *testing.T) {
			run := func() error { return sched.Run(t.Context(), yielding(1), sched.WithObserver(c.observe)) }
			require.NoError(t, run())
			assert.ErrorContains(t, run(), "give each loop its own")
		})
	}
	require.NoError(t, recorder.Close())
}

func TestRecorderPanicsOnANilWriter(t *testing.T) {
	assert.Contains(t, looptest.PanicText(func() { trace.NewRecorder(nil) }), "nil writer")
}
