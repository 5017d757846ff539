package trace_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func TestTheSummaryChargesEachTaskItsOwnTime(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		var since, until string
		summary := written(e, read(e, record(e, func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error {
				since, _ = looptest.Here(0), t.Sleep(time.Second)
				mock.Add(30 * ms)
				t.Go(func(*sched.Task) error { mock.Add(20 * ms); return nil }, sched.Name("child"))
				mock.Add(40 * ms)
				until, _ = looptest.Here(0), t.Checkpoint("Save")
				mock.Add(5 * ms)
				return nil
			}, sched.Name("hog"))
			t.Go(looptest.ReturnAfter(time.Second, nil), sched.Name("victim"))
			return t.Loop().Post(func() {
				t.Go(func(*sched.Task) error { mock.Add(2 * ms); return nil }, sched.Name("child"))
				mock.Add(50 * ms)
			})
		}, sched.WithClock(mock))).WriteSummary)
		words := strings.Join(strings.Fields(summary), " ")
		assert.Contains(e, words, "running ready waiting tasks switches name 75ms 0s 1s 1 1 hog 50ms 0s 0s 1 0 (callbacks) 22ms 0s 0s 2 0 child")
		assert.Regexp(e, `checkpoint 70ms until step \d+: hog #2 calls Save at `+regexp.QuoteMeta(until+", since "+since)+
			` 50ms until step \d+: the loop returns from the callback, since \S+ at \S+ 20ms .* 5ms .* 2ms `, words)
	})
}

func TestDiffShowsTheFirstEventThatDiffers(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var nap time.Duration
		var name string
		main := func(t *sched.Task) error {
			return errors.Join(t.Sleep(nap), t.Scope(looptest.ReturnAfter(0, nil), sched.Name(name)))
		}
		napping := func(d time.Duration, scope string) *trace.Trace {
			nap, name = d, scope
			return read(e, record(e, main))
		}
		report, same := trace.Diff(napping(ms, "a"), napping(ms, "b"))
		assert.False(e, same)
		assert.Regexp(e, `(?s)^The traces part at step 8\.\n  step 4, 0s.*\n- step 8, 1ms: a #2 is entered.*\n\+ step 8, 1ms: b #2 is entered`, report)
		report, _ = trace.Diff(napping(ms, "a"), napping(2*ms, "a"))
		assert.Regexp(e, `\+ step 4, 0s: .* waits in Sleep for up to 2ms`, report)

		text := record(e, editor)
		report, _ = trace.Diff(read(e, text), read(e, text[:strings.LastIndex(text, "{")]))
		assert.Contains(e, report, "+ (the trace ends)")
		_, same = trace.Diff(read(e, text), read(e, strings.ReplaceAll(text, "main_test.go:", "moved.go:1")))
		assert.True(e, same, "source lines do not count")
	})
}

func TestDiffIgnoresTheTimesOfTheRealClock(t *testing.T) {
	var traces []*trace.Trace
	for range 2 {
		ring := trace.NewRing(100)
		require.NoError(t, sched.Run(t.Context(), yielding(3), sched.WithObserver(ring.Observe)))
		traces = append(traces, read(t, contents(t, ring)))
	}
	report, same := trace.Diff(traces[0], traces[1])
	assert.True(t, same, report)
}

type chromeEvent struct {
	Name, Cat, Ph, Bp, S string
	TS, Dur              float64
	Pid, Tid, ID         int
	Args                 struct{ Name string }
}

func (e chromeEvent) from() float64 { return math.Round(e.TS * 1000) }
func (e chromeEvent) to() float64   { return e.from() + math.Round(e.Dur*1000) }

// requireTraceEventFormat checks what the format asks: slices of a thread nest,
// and each flow has a start, then a finish, each with a slice to bind to.
func requireTraceEventFormat(t testing.TB, text string) []chromeEvent {
	var file struct{ TraceEvents []chromeEvent }
	require.NoError(t, json.Unmarshal([]byte(text), &file))
	threads, flows := map[int][]chromeEvent{}, map[int]chromeEvent{}
	for _, e := range file.TraceEvents {
		require.Contains(t, []string{"M", "X", "i", "s", "f"}, e.Ph)
		if e.Ph == "X" {
			threads[e.Tid] = append(threads[e.Tid], e)
		}
	}
	for _, thread := range threads {
		slices.SortStableFunc(thread, func(a, b chromeEvent) int { return cmp.Or(cmp.Compare(a.TS, b.TS), cmp.Compare(b.Dur, a.Dur)) })
		var open []chromeEvent
		for _, e := range thread {
			open = slices.DeleteFunc(open, func(outer chromeEvent) bool { return outer.to() <= e.from() })
			require.True(t, len(open) == 0 || e.to() <= open[len(open)-1].to(), "%v overlaps %v", e, open)
			open = append(open, e)
		}
	}
	for _, e := range file.TraceEvents {
		binds := func(s chromeEvent) bool { return s.from() <= e.from() && e.from() < s.to() }
		if e.Ph == "f" && e.Bp == "" {
			binds = func(s chromeEvent) bool { return s.from() >= e.from() }
		}
		require.True(t, e.Ph != "s" && e.Ph != "f" || slices.ContainsFunc(threads[e.Tid], binds), "%v has no slice", e)
		if start := flows[e.ID]; e.Ph == "f" {
			require.Equal(t, []string{"s", e.Cat, e.Name}, []string{start.Ph, start.Cat, start.Name})
			require.LessOrEqual(t, start.TS, e.TS)
			delete(flows, e.ID)
		} else if e.Ph == "s" {
			flows[e.ID] = e
		}
	}
	require.Empty(t, flows)
	return file.TraceEvents
}

func TestChromeGetsThreadsSlicesAndFlows(t *testing.T) {
	tr := read(t, version1(t))
	threads, flows, waits := []string{""}, []string{}, []float64{}
	for _, e := range requireTraceEventFormat(t, views(t, tr)[2]) {
		switch {
		case e.Name == "thread_name":
			threads = append(threads, e.Args.Name)
		case e.Ph == "s":
			flows = append(flows, e.Name+" "+threads[e.Tid])
		case e.Ph == "f":
			flows[len(flows)-1] += " > " + threads[e.Tid]
		case e.Cat == "waiting" && threads[e.Tid] == "keyboard #2":
			waits = append(waits, math.Round(e.Dur/1000))
		}
	}
	assert.Equal(t, []string{"the loop", "trace_test.editor #1", "keyboard #2", "plugins #3", "autosave #4", "lint #5", "update check #6"}, threads[1:])
	assert.Equal(t, []float64{40, 40, 40}, waits)
	assert.Subset(t, flows, []string{"wake keyboard #2 > lint #5", "cancel lint #5 > autosave #4", "deliver lint #5 > plugins #3"})
	assert.ErrorContains(t, tr.WriteChrome(io.Discard, 7), "unknown axis 7")
}

func TestChromeSlicesNestInAnyOrder(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for seed := range uint64(20) {
			random := rand.New(rand.NewPCG(seed, 0))
			all := views(e, read(e, record(e, editor, sched.WithChooser(func(c []sched.Candidate) int { return random.IntN(len(c)) }))))
			requireTraceEventFormat(e, all[2])
			requireTraceEventFormat(e, all[3])
		}
	})
}

func TestHostileTextStaysTextInEveryView(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var live string
		text := record(e, func(t *sched.Task) error {
			h := t.Go(func(t *sched.Task) error {
				t.Mark(hostile)
				t.Defer(looptest.ReturnAfter(ms, errors.New(hostile)))
				_ = t.Checkpoint(hostile)
				_, err := t.Park(sched.Forever)
				return err
			}, sched.Name(hostile), sched.Label(hostile, hostile))
			live = trace.Dump(t).String()
			h.Cancel(errors.New(hostile))
			live += trace.Dump(t).String() + trace.Traceback(h.Task())
			_ = h.Wait(t)
			return nil
		})
		assert.Equal(e, hostile, linesOf(e, text, "start")[1].About.Name, "nothing is lost")
		all := views(e, read(e, text))
		for _, view := range append(all, text, live) {
			assert.Contains(e, view, "onerror")
			requirePlain(e, view)
		}
		page := written(e, func(w io.Writer) error { return read(e, text).WriteHTML(w, hostile) })
		requirePlain(e, page)
		assert.NotContains(e, page, "<img")
		assert.Equal(e, 2, strings.Count(page, "</script>"))
	})
}

func TestAWritersErrorIsReturned(t *testing.T) {
	tr, broken := read(t, version1(t)), writerFunc(func([]byte) (int, error) { return 0, looptest.ErrBoom })
	for _, err := range []error{tr.WriteSummary(broken), tr.WriteHTML(broken, ""), tr.WriteChrome(broken, trace.TimeAxis)} {
		assert.ErrorIs(t, err, looptest.ErrBoom)
	}
}

func TestADeadlockIsInTheSummary(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ring := trace.NewRing(100)
		require.ErrorIs(e, e.Simulate(func(t *sched.Task) error { return looptest.Hang(t) }, sched.WithObserver(ring.Observe)), sched.ErrDeadlock)
		assert.Regexp(e, `Failures\n.*the loop finds a deadlock\n.*\n.* #1 waits in Sleep at .*views_test.go`, written(e, read(e, contents(e, ring)).WriteSummary))
	})
}

func TestARingShowsHowLongAHangHasLasted(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ring := trace.NewRing(100)
		require.NoError(e, e.Real(func(t *sched.Task) error {
			t.Go(looptest.Hang, sched.Daemon())
			time.Sleep(20 * ms) //batonvet:ignore the stall under test
			text := contents(e, ring)
			var header struct{ Until time.Duration }
			require.NoError(e, json.NewDecoder(strings.NewReader(text)).Decode(&header))
			assert.GreaterOrEqual(e, header.Until, 20*ms)
			assert.Regexp(e, `(?s)checkpoint\n +[\d.]+m?s +until the trace ends: \S+ #1 is still running.*does\n +since step \d+ +for [\d.]+m?s +\S+ #1 is running`,
				written(e, read(e, text).WriteSummary))
			return nil
		}, sched.WithObserver(ring.Observe)))
		assert.NotContains(e, contents(e, ring), "until")
	})
}

func TestACallbackIsNamedAndItsCallsHaveLines(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var posted, canceled string
		text := record(e, func(t *sched.Task) error {
			job := t.Go(looptest.Hang)
			t.Go(looptest.Hang, sched.Deadline(t.Now().Add(ms)))
			job.OnDone(func(struct{}, error) { posted = looptest.Here(0) })
			return t.Loop().Post(func() {
				job.Cancel(nil)
				canceled = looptest.Here(-1)
			})
		})
		callbacks, cancels := linesOf(e, text, "callback"), linesOf(e, text, "cancel")
		assert.Contains(e, callbacks[0].Text, "TestACallbackIsNamed")
		assert.Equal(e, posted, callbacks[1].At)
		assert.Equal(e, []string{canceled, ""}, []string{cancels[0].At, cancels[1].At}, "a deadline is no line's doing")
	})
}

func TestDiffMissesNothingButPositions(t *testing.T) {
	failing := func(name, text string) *trace.Trace {
		return read(t, emptyTrace+`{"kind":"task","task":1,"about":{"name":"`+name+`"}}`+"\n"+`{"kind":"end","task":1,"error":"`+text+`"}`)
	}
	for want, other := range map[string]*trace.Trace{
		"the same 1 events": failing("a", `task b (/new/b.go:9): parse.go:1\nx`),
		"+ step 1, 0s: c":   failing("c", `task b (/src/b.go:7): parse.go:1\nx`),
		"parse.go:2":        failing("a", `task b (/src/b.go:7): parse.go:2\nx`),
		`parse.go:1\ny`:     failing("a", `task b (/src/b.go:7): parse.go:1\ny`),
	} {
		report, _ := trace.Diff(failing("a", `task b (/src/b.go:7): parse.go:1\nx`), other)
		assert.Contains(t, report, want)
	}
}
