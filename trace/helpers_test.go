package trace_test

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// emptyTrace is a header with no events.
const emptyTrace = `{"format":"baton-trace","version":1}` + "\n"

// version1 returns a trace that the first release wrote. Its file must never be regenerated.
func version1(t testing.TB) string {
	text, err := os.ReadFile("testdata/version1.jsonl")
	require.NoError(t, err)
	return string(text)
}

// record returns the trace of fn in virtual time.
func record(e *looptest.Env, fn func(*sched.Task) error, opts ...sched.LoopOption) string {
	var text strings.Builder
	recorder := trace.NewRecorder(&text)
	require.NoError(e, e.Simulate(fn, append(opts, sched.WithObserver(recorder.Observe))...))
	require.NoError(e, recorder.Close())
	return text.String()
}

// observeWithRunningTime runs fn, and passes the given kinds of event to observe. It delays each
// event, of whatever kind, by one more microsecond, so that running takes time in virtual time.
func observeWithRunningTime(
	t *testing.T, fn func(*sched.Task) error, observe func(sched.Event), kinds []sched.EventKind,
) {
	var delay time.Duration
	addDelay := sched.WithObserver(func(sched.Event) { delay += time.Microsecond })
	delayed := sched.WithObserver(func(e sched.Event) {
		e.Time += delay
		observe(e)
	}, kinds...)
	require.NoError(t, sched.Run(t.Context(), fn, sched.WithVirtualTime(), addDelay, delayed))
}

// recordKinds returns the trace of fn with only these kinds of event or, given none, with all.
func recordKinds(t *testing.T, fn func(*sched.Task) error, kinds ...sched.EventKind) *trace.Trace {
	var text strings.Builder
	recorder := trace.NewRecorder(&text)
	observeWithRunningTime(t, fn, recorder.Observe, kinds)
	require.NoError(t, recorder.Close())
	return read(t, text.String())
}

// tailOfKinds is recordKinds with a ring that keeps the last size events.
func tailOfKinds(t *testing.T, fn func(*sched.Task) error, size int, kinds ...sched.EventKind) *trace.Trace {
	ring := trace.NewRing(size)
	observeWithRunningTime(t, fn, ring.Observe, kinds)
	return read(t, ringText(t, ring))
}

// ringText returns the trace that ring writes.
func ringText(t testing.TB, ring *trace.Ring) string {
	var text strings.Builder
	n, err := ring.WriteTo(&text)
	require.NoError(t, err)
	require.EqualValues(t, text.Len(), n)
	return text.String()
}

// read returns the trace in text, which must be valid.
func read(t testing.TB, text string) *trace.Trace {
	t.Helper()
	tr, err := trace.Read(strings.NewReader(text))
	require.NoError(t, err)
	return tr
}

// readError returns the error from reading text as a trace.
func readError(text string) error {
	_, err := trace.Read(strings.NewReader(text))
	return err
}

func summaryOf(t testing.TB, tr *trace.Trace) string {
	t.Helper()
	var text strings.Builder
	require.NoError(t, tr.WriteSummary(&text))
	return text.String()
}

func htmlOf(t testing.TB, tr *trace.Trace, title string) string {
	t.Helper()
	var text strings.Builder
	require.NoError(t, tr.WriteHTML(&text, title))
	return text.String()
}

func chromeOf(t testing.TB, tr *trace.Trace, axis trace.Axis) string {
	t.Helper()
	var text strings.Builder
	require.NoError(t, tr.WriteChrome(&text, axis))
	return text.String()
}

// traceViews holds everything that can be made from a trace.
type traceViews struct {
	summary, html              string
	chromeByTime, chromeByStep string
	diffFromEmpty              string
}

func viewsOf(t testing.TB, tr *trace.Trace) traceViews {
	diff, _ := trace.Diff(tr, read(t, emptyTrace))
	return traceViews{
		summary:       summaryOf(t, tr),
		html:          htmlOf(t, tr, "title"),
		chromeByTime:  chromeOf(t, tr, trace.TimeAxis),
		chromeByStep:  chromeOf(t, tr, trace.StepAxis),
		diffFromEmpty: diff,
	}
}

func (v traceViews) all() []string {
	return []string{v.summary, v.html, v.chromeByTime, v.chromeByStep, v.diffFromEmpty}
}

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

// linesOf returns the lines of a recording that have the given kind.
func linesOf(t testing.TB, recording, kind string) []line {
	var lines []line
	for text := range strings.Lines(recording) {
		var l line
		require.NoError(t, json.Unmarshal([]byte(text), &l))
		if l.Kind == kind {
			lines = append(lines, l)
		}
	}
	return lines
}

// repeated joins what format gives for each number from 1 to n.
func repeated(n int, format, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i+1)
	}
	return strings.Join(parts, separator)
}

// requirePlain checks that text has none of the characters in hostile that can act on a terminal.
func requirePlain(t testing.TB, text string) {
	t.Helper()
	require.False(t, strings.ContainsAny(text, "\x1b\u009b\u202e\x7f\r\x00"), "%q", text)
}

// A writerFunc is a function that is used as an io.Writer.
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// failingWriter fails every write with looptest.ErrBoom.
var failingWriter = writerFunc(func([]byte) (int, error) { return 0, looptest.ErrBoom })
