package trace_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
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

// mixedWork has a scope, a wake, a timer, a failure, a cancellation, and a callback
// that starts a task which starts another.
func mixedWork(t *sched.Task) error {
	var posted primitives.Event
	t.Go(looptest.Hang, sched.Name("daemon"), sched.Daemon())
	t.Loop().AfterFunc(ms, func() {
		t.Go(func(t *sched.Task) error {
			t.Go(looptest.ReturnAfter(0, nil), sched.Name("inner"))
			return t.Yield()
		}, sched.Name("outer"))
		posted.Set()
	})
	t.Mark("waiting")
	_ = t.Go(looptest.ReturnAfter(ms/2, looptest.ErrBoom), sched.Name("failing")).Wait(t)
	return errors.Join(t.Scope(posted.Wait, sched.Name("scope")), t.Sleep(ms))
}

// subsetsOfKinds returns every subset of the kinds that figures are computed from,
// each with a seeded choice of the other kinds.
func subsetsOfKinds() (subsets [][]sched.EventKind) {
	forFigures := []sched.EventKind{
		sched.EventStart, sched.EventEnd, sched.EventCheckpoint, sched.EventSuspend, sched.EventResume,
		sched.EventWake, sched.EventTimer, sched.EventCallback, sched.EventReturn,
	}
	others := []sched.EventKind{sched.EventCancel, sched.EventDeliver, sched.EventDetach, sched.EventMark, sched.EventDeadlock, sched.EventFail}
	random := rand.New(rand.NewPCG(1, 2))
	for bits := range 1 << len(forFigures) {
		var kinds []sched.EventKind
		for i, kind := range forFigures {
			if bits&(1<<i) != 0 {
				kinds = append(kinds, kind)
			}
		}
		for _, kind := range others {
			if random.IntN(2) == 0 {
				kinds = append(kinds, kind)
			}
		}
		subsets = append(subsets, kinds)
	}
	return subsets
}

// observeWithRunningTime gives observe the kinds of event. It puts each event of the run, of
// whatever kind, a microsecond after the last, so that running takes time in virtual time too.
func observeWithRunningTime(t *testing.T, fn func(*sched.Task) error, observe func(sched.Event), kinds []sched.EventKind) {
	var delay time.Duration
	count := sched.WithObserver(func(sched.Event) { delay += time.Microsecond })
	delayed := sched.WithObserver(func(e sched.Event) {
		e.Time += delay
		observe(e)
	}, kinds...)
	require.NoError(t, sched.Run(t.Context(), fn, sched.WithVirtualTime(), count, delayed))
}

func recordKinds(t *testing.T, fn func(*sched.Task) error, kinds ...sched.EventKind) *trace.Trace {
	var text strings.Builder
	recorder := trace.NewRecorder(&text)
	observeWithRunningTime(t, fn, recorder.Observe, kinds)
	require.NoError(t, recorder.Close())
	return read(t, text.String())
}

func tailOfKinds(t *testing.T, fn func(*sched.Task) error, size int, kinds ...sched.EventKind) *trace.Trace {
	ring := trace.NewRing(size)
	observeWithRunningTime(t, fn, ring.Observe, kinds)
	return read(t, contents(t, ring))
}

var columnGap = regexp.MustCompile(`  +`)

// tableOf returns the cells of a summary's table, with its heading if it has one.
func tableOf(summary, title string) (rows [][]string) {
	_, table, _ := strings.Cut(summary, "\n"+title+"\n")
	table, _, _ = strings.Cut(table, "\n\n")
	for row := range strings.Lines(table) {
		rows = append(rows, columnGap.Split(strings.TrimSpace(row), -1))
	}
	return rows
}

func TestSummaryOfSomeKindsAgreesWithTheFullRecording(t *testing.T) {
	const names, waits, runs = "Time by task name", "Waits", "Longest runs without a checkpoint"
	full := written(t, recordKinds(t, mixedWork).WriteSummary)
	require.Contains(t, full, "\n5 tasks: 3 succeeded, 1 failed, 1 canceled, 0 not ended\n\n")
	fullRows := map[string][]string{}
	for _, row := range tableOf(full, names) {
		fullRows[row[5]] = row
	}
	for _, kinds := range subsetsOfKinds() {
		summary := written(t, recordKinds(t, mixedWork, kinds...).WriteSummary)
		about := fmt.Sprint(kinds, "\n", summary)
		has := func(needed ...sched.EventKind) bool {
			return !slices.ContainsFunc(needed, func(kind sched.EventKind) bool { return !slices.Contains(kinds, kind) })
		}
		hasRunning := has(sched.EventResume, sched.EventSuspend, sched.EventEnd)
		hasWaiting := has(sched.EventSuspend, sched.EventWake, sched.EventTimer)

		totals := `^(5|at least [0-5]) tasks$`
		if has(sched.EventEnd) {
			totals = `^5 tasks: 3 succeeded, 1 failed, 1 canceled, 0 not ended$`
		}
		require.Regexp(t, totals, strings.Split(summary, "\n")[1], about)
		require.NotContains(t, summary, "Not ended", about)

		rows := tableOf(summary, names)
		require.Equal(t, hasRunning || hasWaiting, len(rows) > 0, about)
		for i, row := range rows {
			want := slices.Clone(fullRows[row[5]])
			hasCount := has(sched.EventStart) || has(sched.EventEnd)
			for column, known := range []bool{hasRunning, hasWaiting && has(sched.EventResume), hasWaiting, hasCount} {
				if i > 0 && !known {
					want[column] = "unknown"
				}
			}
			require.Equal(t, want, row, about)
		}

		if hasWaiting {
			require.Equal(t, tableOf(full, waits), tableOf(summary, waits), about)
		} else {
			require.Empty(t, tableOf(summary, waits), about)
		}

		require.Equal(t, hasRunning && has(sched.EventCheckpoint), len(tableOf(summary, runs)) > 0, about)
		if hasRunning && has(sched.EventCheckpoint, sched.EventCallback, sched.EventReturn) {
			for i, row := range tableOf(summary, runs) {
				require.Equal(t, tableOf(full, runs)[i][0], row[0], about)
			}
		}
		if !hasRunning || !hasWaiting || !has(sched.EventCheckpoint) {
			require.Contains(t, summary, "\nThe trace has no ", about)
		}
	}
}

func TestSummaryOfStartsAndEndsSaysWhatItLeavesOut(t *testing.T) {
	summary := written(t, recordKinds(t, looptest.ReturnAfter(ms, nil), sched.EventStart, sched.EventEnd).WriteSummary)
	assert.Equal(t, "3 events over 1.009ms\n"+
		"1 tasks: 1 succeeded, 0 failed, 0 canceled, 0 not ended\n"+
		"The trace has no checkpoint, suspend, resume, wake, timer, callback or return events, so it does not show "+
		"running time, ready time, waits, switches, the time in callbacks or runs without a checkpoint.\n", summary)
}

func TestSummaryOfALiveLoopsStartsAndEndsNamesWhatHasNotEnded(t *testing.T) {
	ring := trace.NewRing(100)
	var summary string
	observeWithRunningTime(t, func(task *sched.Task) error {
		task.Go(looptest.Hang, sched.Name("stuck"), sched.Daemon())
		task.Go(looptest.ReturnAfter(0, nil))
		summary = written(t, read(t, contents(t, ring)).WriteSummary)
		return nil
	}, ring.Observe, []sched.EventKind{sched.EventStart, sched.EventEnd})
	assert.Contains(t, summary, "3 tasks: 1 succeeded, 0 failed, 0 canceled, 2 not ended\n")
	assert.Contains(t, tableOf(summary, "Not ended when the trace does"),
		[]string{"since step 2", "for 7µs", "stuck #2 is live; what it is doing is unknown"})
}

func TestSummaryOfARingSaysThatSomeTimeIsNotCounted(t *testing.T) {
	const note = "that time is not counted"
	twoYielders := func(t *sched.Task) error {
		t.Go(yielding(20))
		return yielding(20)(t)
	}
	assert.Contains(t, written(t, tailOfKinds(t, twoYielders, 30).WriteSummary), note)
	assert.NotContains(t, written(t, tailOfKinds(t, yielding(20), 30).WriteSummary), note)
}

// A full recording lacks the kinds that never happened, wherever it is cut.
func TestSummaryOfAFullRecordingHasNoNote(t *testing.T) {
	for _, fn := range []func(*sched.Task) error{editor, mixedWork, yielding(1), looptest.ReturnAfter(0, nil)} {
		lines := slices.Collect(strings.Lines(record(&looptest.Env{T: t}, fn)))
		const untilFirstResume = 3
		for n := untilFirstResume; n <= len(lines); n++ {
			summary := written(t, read(t, strings.Join(lines[:n], "")).WriteSummary)
			require.NotRegexp(t, "The trace has no|unknown|at least|not counted", summary)
		}
	}
}

// A bar is a span or a scope in a timeline.
type bar struct {
	label    string
	from, to time.Duration
}

// barsAndOutcomes returns what the HTML timeline shows of each task.
func barsAndOutcomes(t *testing.T, tr *trace.Trace) (bars []bar, outcomes map[string]string) {
	page := written(t, func(w io.Writer) error { return tr.WriteHTML(w, "") })
	_, text, _ := strings.Cut(page, `type="application/json">`)
	var data struct {
		End   time.Duration
		Times []time.Duration
		Tasks []struct{ Title string }
		Lanes []struct {
			Task          int
			Outcome       string
			Spans, Scopes [][4]int
		}
	}
	require.NoError(t, json.NewDecoder(strings.NewReader(text)).Decode(&data))
	times := append(data.Times, data.End)
	outcomes = map[string]string{}
	for row, lane := range data.Lanes {
		title := data.Tasks[lane.Task].Title
		if row > 0 {
			outcomes[title] = lane.Outcome
		}
		for _, s := range lane.Spans {
			bars = append(bars, bar{fmt.Sprint(title, " in state ", s[0]), times[s[1]], times[s[2]]})
		}
		for _, s := range lane.Scopes {
			bars = append(bars, bar{data.Tasks[s[0]].Title, times[s[1]], times[s[2]]})
		}
	}
	return bars, outcomes
}

// overlap returns how much of b is covered by the bars that have its label.
func (b bar) overlap(bars []bar) (total time.Duration) {
	for _, other := range bars {
		if other.label == b.label {
			total += max(min(b.to, other.to)-max(b.from, other.from), 0)
		}
	}
	return total
}

func TestTimelineOfSomeKindsAgreesWithTheFullRecording(t *testing.T) {
	fullBars, fullOutcomes := barsAndOutcomes(t, recordKinds(t, mixedWork))
	check := func(tr *trace.Trace, about string) {
		bars, outcomes := barsAndOutcomes(t, tr)
		for _, b := range bars {
			require.Equal(t, b.to-b.from, b.overlap(fullBars), "%v of %s", b, about)
		}
		for title, outcome := range outcomes {
			require.Contains(t, []string{fullOutcomes[title], "unknown"}, outcome, "%s of %s", title, about)
		}
		requireTraceEventFormat(t, written(t, func(w io.Writer) error { return tr.WriteChrome(w, trace.TimeAxis) }))
	}
	random := rand.New(rand.NewPCG(3, 4))
	for _, kinds := range subsetsOfKinds() {
		whole := recordKinds(t, mixedWork, kinds...)
		check(whole, fmt.Sprint(kinds))
		size := 1 + random.IntN(whole.Len()+1)
		check(tailOfKinds(t, mixedWork, size, kinds...), fmt.Sprint("the last ", size, " of ", kinds))
	}
	for size := range recordKinds(t, mixedWork).Len() {
		check(tailOfKinds(t, mixedWork, size+1), fmt.Sprint("the last ", size+1))
	}
}

func TestTimelineOfAShortTailMakesNoGuess(t *testing.T) {
	const tail = `{"format":"baton-trace","version":1,"dropped":9}
{"kind":"task","task":1,"about":{"name":"a"}}
{"kind":"task","task":2,"about":{"name":"scope","parent":1,"scope":true}}
`
	t.Run("a scope may have begun after the first event", func(t *testing.T) {
		for _, first := range []string{`{"kind":"cancel","by":1}`, `{"kind":"deliver"}`} {
			bars, _ := barsAndOutcomes(t, read(t, tail+first+`
{"ns":5,"kind":"end","task":2,"by":2}
{"ns":6,"kind":"suspend","task":1,"by":1}
{"ns":7,"kind":"resume","task":1,"by":1}`))
			assert.Zero(t, bar{"scope #2", 0, 7}.overlap(bars), first)
		}
	})
	t.Run("a task may have ended", func(t *testing.T) {
		const suspend = `{"kind":"suspend","task":1,"by":1}` + "\n"
		const start = `{"kind":"start","task":3,"about":{"name":"late"}}` + "\n"
		const resume = `{"kind":"resume","task":1,"by":1}` + "\n"
		const rootResumes = `{"kind":"resume"}` + "\n"
		for _, events := range []string{resume, suspend + rootResumes, suspend + rootResumes + start, suspend + start + resume} {
			_, outcomes := barsAndOutcomes(t, read(t, tail+events))
			assert.Equal(t, "unknown", outcomes["a #1"], events)
		}
	})
}

func TestChromeShowsStartsAndEndsAsInstantsWithANote(t *testing.T) {
	tr := recordKinds(t, looptest.ReturnAfter(ms, nil), sched.EventStart, sched.EventEnd)
	var shown []string
	for _, e := range requireTraceEventFormat(t, views(t, tr)[2]) {
		if e.Ph != "M" {
			shown = append(shown, e.Ph+" "+e.Cat)
		}
	}
	assert.Equal(t, []string{"i note", "i start", "i end", "i end"}, shown)
}

func TestDiffSaysWhenOneTraceLacksKinds(t *testing.T) {
	some := recordKinds(t, yielding(1), sched.EventStart, sched.EventEnd)
	report, same := trace.Diff(recordKinds(t, yielding(1)), some)
	assert.False(t, same)
	assert.Contains(t, report, "The second trace has no checkpoint, suspend or resume events, so the runs may differ only in what was recorded.\n")
	report, _ = trace.Diff(recordKinds(t, yielding(2), sched.EventStart, sched.EventEnd), some)
	assert.NotContains(t, report, "trace has no")
}
