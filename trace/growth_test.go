package trace_test

import (
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func bytesAllocated(fn func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	fn()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}

// costOfViews returns the bytes that each view of tr allocates.
func costOfViews(t *testing.T, tr *trace.Trace) map[string]float64 {
	return map[string]float64{
		"summary": bytesAllocated(func() { require.NoError(t, tr.WriteSummary(io.Discard)) }),
		"html":    bytesAllocated(func() { require.NoError(t, tr.WriteHTML(io.Discard, "")) }),
		"chrome":  bytesAllocated(func() { require.NoError(t, tr.WriteChrome(io.Discard, trace.TimeAxis)) }),
		"diff":    bytesAllocated(func() { trace.Diff(tr, tr) }),
	}
}

// everyKind has each kind of event that figures need, so that the views leave nothing out.
const everyKind = `{"kind":"start","task":900000,"about":{}}
{"kind":"resume","task":900000}
{"kind":"checkpoint","task":900000}
{"kind":"suspend","task":900000,"limit":1}
{"kind":"timer","task":900000}
{"kind":"wake","task":900000}
{"kind":"end","task":900000}
{"kind":"callback"}
{"kind":"return"}
`

// filesOfReferences returns traces in which n short lines each refer to one text.
func filesOfReferences(n int, text string) map[string]string {
	const fourTimes = `"on":[{"task":1},{"task":1},{"task":1},{"object":%[1]d,"holder":1}]`
	start := emptyTrace + everyKind
	named := start + `{"kind":"start","task":1,"about":{"name":"` + text + `"}}` + "\n"
	lastEvent := `{"kind":"checkpoint","op":"` + text + `","at":"` + text + `"}`
	each := func(format string) string { return repeated(n, format, "\n") + "\n" }
	return map[string]string{
		"operands":         named + each(`{"kind":"checkpoint","task":1,`+fourTimes+`}`),
		"waits":            named + each(`{"kind":"suspend","task":1,"limit":-1,"op":"%d"}`),
		"failures":         named + each(`{"kind":"end","task":1,"outcome":"failed","error":"%d"}`),
		"causes":           named + each(`{"kind":"cancel","task":1,"by":1,"error":"%d"}`),
		"waiters":          named + each(`{"kind":"suspend","task":1%[1]d,"about":{},"limit":-1,`+fourTimes+`}`),
		"descendants":      named + chainOfTasks(1, n),
		"open scopes":      start + each(`{"kind":"start","task":%d,"about":{"scope":true}}`) + lastEvent,
		"unfinished tasks": start + each(`{"kind":"mark","task":%[1]d,"by":%[1]d,"about":{}}`) + lastEvent,
	}
}

// costOfMoreReferences returns what each view of each file allocates for 500 more
// references. Taking a difference leaves out the copies that a view makes only once.
func costOfMoreReferences(t *testing.T, text string) map[string]float64 {
	costs := map[string]float64{}
	for n, sign := range map[int]float64{600: 1, 100: -1} {
		for name, file := range filesOfReferences(n, text) {
			for view, cost := range costOfViews(t, read(t, file)) {
				costs[view+" of "+name] += sign * cost
			}
		}
	}
	return costs
}

func TestViewsDoNotPayForALongTextAtEachReference(t *testing.T) {
	const forPooledBuffers = 256 << 10
	short := costOfMoreReferences(t, strings.Repeat("n", 80))
	for _, unit := range []string{"n", "<", "\x7f", "\ufffd"} {
		for name, long := range costOfMoreReferences(t, strings.Repeat(unit, 1<<10)) {
			assert.Less(t, long, 2*short[name]+forPooledBuffers, "%s, with a text of %q", name, unit)
		}
	}
}

// chainOfTasks introduces n tasks after first, each the child of the one before, and marks the last.
func chainOfTasks(first, n int) string {
	var text strings.Builder
	for id := first + 1; id <= first+n; id++ {
		fmt.Fprintf(&text, `{"kind":"task","task":%d,"about":{"parent":%d}}`+"\n", id, id-1)
	}
	fmt.Fprintf(&text, `{"kind":"mark","task":%d}`+"\n", first+n)
	return text.String()
}

func TestDiffComparesATasksLabelsOnce(t *testing.T) {
	allocations := func(labels int) float64 {
		file := emptyTrace + `{"kind":"start","task":1,"about":{"labels":{` + repeated(labels, `"%d":"v"`, ",") + "}}}\n" +
			strings.Repeat(`{"kind":"mark","task":1}`+"\n", 1000)
		a, b := read(t, file), read(t, file)
		return testing.AllocsPerRun(1, func() { trace.Diff(a, b) })
	}
	assert.Less(t, allocations(32), 1.5*allocations(1))
}

func TestSummaryOfADeepChainNeedsNoDeepStack(t *testing.T) {
	tr := read(t, emptyTrace+chainOfTasks(0, 20_000))
	defer debug.SetMaxStack(debug.SetMaxStack(256 << 10))
	assert.Contains(t, written(t, tr.WriteSummary), "at least 20000 tasks")
}

// The summary walks the events of each running span, so it is linear only if those do not overlap.
func TestTimelineRunsOneTaskAtATime(t *testing.T) {
	const tasks = 200
	napping := func(t *sched.Task) error {
		for range tasks {
			_ = t.Go(looptest.ReturnAfter(ms, nil)).Wait(t)
		}
		return nil
	}
	damaged := func(format string) *trace.Trace { return read(t, emptyTrace+everyKind+repeated(tasks, format, "\n")) }
	for name, c := range map[string]struct {
		trace  *trace.Trace
		length time.Duration
	}{
		"starts and ends": {recordKinds(t, napping, sched.EventStart, sched.EventEnd), 0},
		"no resumes":      {damaged(`{"ns":%[1]d,"kind":"mark","task":%[1]d,"by":%[1]d,"about":{}}`), tasks},
		"stray returns":   {damaged(`{"ns":%[1]d,"kind":"resume","task":%[1]d,"about":{}}` + "\n" + `{"ns":%[1]d,"kind":"return"}`), tasks},
	} {
		bars, _ := barsAndOutcomes(t, c.trace)
		var running time.Duration
		for _, b := range bars {
			if strings.HasSuffix(b.label, " in state 1") {
				running += b.to - b.from
			}
		}
		assert.LessOrEqual(t, running, c.length, name)
	}
}
