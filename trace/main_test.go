package trace_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/leaks"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
	"github.com/baton/baton/trace"
)

func TestMain(m *testing.M) { leaks.Main(m) }

const (
	ms      = time.Millisecond
	hostile = "</script><img src=x onerror=alert(1)>\"'\x1b[2J\u009b\u202e\x7f\r\n{{data}}"
)

// editor has a plugin that fails, and takes its sibling with it.
func editor(t *sched.Task) error {
	var buffer primitives.Mutex
	edits := primitives.NewQueue[string](1)
	t.Go(func(t *sched.Task) error {
		for _, key := range []string{"a", "b", "c"} {
			if err := errors.Join(t.Sleep(40*ms), edits.Put(t, key)); err != nil {
				return err
			}
			t.Mark("typed " + key)
		}
		return nil
	}, sched.Name("keyboard"))
	plugins := t.Go(func(t *sched.Task) error {
		t.Go(func(t *sched.Task) error {
			t.Defer(looptest.ReturnAfter(15*ms, nil))
			for _, err := range timeout.Tick(t, 35*ms) {
				if err == nil {
					err = buffer.With(t, func() error { return t.Sleep(20 * ms) })
				}
				if err != nil {
					return err
				}
			}
			return nil
		}, sched.Name("autosave"))
		t.Go(func(t *sched.Task) error {
			for key, err := range edits.All(t) {
				if err == nil {
					err = buffer.With(t, t.Yield)
				}
				if err == nil && key == "c" {
					err = timeout.Do(t, 30*ms, looptest.Hang)
				}
				if err != nil {
					return err
				}
			}
			return nil
		}, sched.Name("lint"), sched.Label("file", "main.go"))
		return nil
	}, sched.Name("plugins"))
	t.Go(looptest.ReturnAfter(60*ms, nil), sched.Name("update check")).Detach()
	t.Loop().AfterFunc(100*ms, func() { t.Loop().Root().Mark("redraw") })
	if err := plugins.Wait(t); !errors.Is(err, timeout.ErrExpired) {
		return errors.Join(looptest.ErrOther, err)
	}
	return nil
}

// record returns the trace of fn in virtual time.
func record(e *looptest.Env, fn func(*sched.Task) error, opts ...sched.LoopOption) string {
	var text strings.Builder
	recorder := trace.NewRecorder(&text)
	require.NoError(e, e.Simulate(fn, append(opts, sched.WithObserver(recorder.Observe))...))
	require.NoError(e, recorder.Close())
	return text.String()
}

func read(t testing.TB, text string) *trace.Trace {
	t.Helper()
	tr, err := trace.Read(strings.NewReader(text))
	require.NoError(t, err)
	return tr
}

func written(t testing.TB, write func(io.Writer) error) string {
	t.Helper()
	var text bytes.Buffer
	require.NoError(t, write(&text))
	return text.String()
}

// views returns everything that can be made of a trace.
func views(t testing.TB, tr *trace.Trace) []string {
	diff, _ := trace.Diff(tr, read(t, emptyTrace))
	return []string{
		written(t, tr.WriteSummary),
		written(t, func(w io.Writer) error { return tr.WriteHTML(w, "title") }),
		written(t, func(w io.Writer) error { return tr.WriteChrome(w, trace.TimeAxis) }),
		written(t, func(w io.Writer) error { return tr.WriteChrome(w, trace.StepAxis) }),
		diff,
	}
}

const emptyTrace = `{"format":"baton-trace","version":1}` + "\n"

// A line is an event as docs/formats.md describes it.
type line struct {
	NS, Limit                          time.Duration
	Kind, Op, Outcome, Error, Text, At string
	Task, By, More                     int
	Interrupted                        bool
	On                                 []struct{ Task, Object, Holder int }
	About                              struct {
		Name, Source string
		Parent       int
		Scope        bool
		Labels       map[string]string
	}
}

func linesOf(t testing.TB, text, kind string) (lines []line) {
	for text := range strings.Lines(text) {
		var l line
		require.NoError(t, json.Unmarshal([]byte(text), &l))
		if l.Kind == kind {
			lines = append(lines, l)
		}
	}
	return lines
}

func requirePlain(t testing.TB, text string) {
	t.Helper()
	require.False(t, strings.ContainsAny(text, "\x1b\u009b\u202e\x7f\r\x00"), "%q", text)
}
