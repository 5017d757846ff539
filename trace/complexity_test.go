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

// bytesAllocated returns how many bytes fn allocates.
func bytesAllocated(fn func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	fn()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}

// viewWriters lists the views whose cost must be proportional to the size of the file.
var viewWriters = []struct {
	name  string
	write func(*trace.Trace) error
}{
	{"summary", func(tr *trace.Trace) error { return tr.WriteSummary(io.Discard) }},
	{"html", func(tr *trace.Trace) error { return tr.WriteHTML(io.Discard, "") }},
	{"chrome", func(tr *trace.Trace) error { return tr.WriteChrome(io.Discard, trace.TimeAxis) }},
	{"diff", func(tr *trace.Trace) error {
		trace.Diff(tr, tr)
		return nil
	}},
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

// A namedFile is the text of a trace, with a name for its subtest.
type namedFile struct{ name, text string }

// filesOfReferences returns traces in which n short lines each refer to the same text.
func filesOfReferences(n int, text string) []namedFile {
	const fourOperands = `"on":[{"task":1},{"task":1},{"task":1},{"object":%[1]d,"holder":1}]`
	start := emptyTrace + everyKind
	namedTask := start + `{"kind":"start","task":1,"about":{"name":"` + text + `"}}` + "\n"
	lastEvent := `{"kind":"checkpoint","op":"` + text + `","at":"` + text + `"}`
	lines := func(format string) string { return repeated(n, format, "\n") + "\n" }
	return []namedFile{
		{"operands", namedTask + lines(`{"kind":"checkpoint","task":1,`+fourOperands+`}`)},
		{"waits", namedTask + lines(`{"kind":"suspend","task":1,"limit":-1,"op":"%d"}`)},
		{"failures", namedTask + lines(`{"kind":"end","task":1,"outcome":"failed","error":"%d"}`)},
		{"causes", namedTask + lines(`{"kind":"cancel","task":1,"by":1,"error":"%d"}`)},
		{"waiters", namedTask + lines(`{"kind":"suspend","task":1%[1]d,"about":{},"limit":-1,`+fourOperands+`}`)},
		{"descendants", namedTask + chainOfTasks(1, n)},
		{"open scopes", start + lines(`{"kind":"start","task":%d,"about":{"scope":true}}`) + lastEvent},
		{"unfinished tasks", start + lines(`{"kind":"mark","task":%[1]d,"by":%[1]d,"about":{}}`) + lastEvent},
	}
}

// A viewCost is the number of bytes that one view of one file allocates.
type viewCost struct {
	name  string
	bytes float64
}

// costOfMoreReferences returns what each view of each file allocates for 500 more references to
// text. Taking a difference leaves out the copies that a view makes only once.
func costOfMoreReferences(t *testing.T, text string) []viewCost {
	smallFiles := filesOfReferences(100, text)
	largeFiles := filesOfReferences(600, text)
	var costs []viewCost
	for i := range smallFiles {
		small := read(t, smallFiles[i].text)
		large := read(t, largeFiles[i].text)
		for _, view := range viewWriters {
			smallCost := bytesAllocated(func() { require.NoError(t, view.write(small)) })
			largeCost := bytesAllocated(func() { require.NoError(t, view.write(large)) })
			costs = append(costs, viewCost{name: view.name + " of " + smallFiles[i].name, bytes: largeCost - smallCost})
		}
	}
	return costs
}

func TestViewsDoNotPayForALongTextAtEachReference(t *testing.T) {
	const allowanceForPooledBuffers = 256 << 10
	short := costOfMoreReferences(t, strings.Repeat("n", 80))
	for _, c := range []struct{ name, unit string }{
		{"letters", "n"},
		{"markup", "<"},
		{"control characters", "\x7f"},
		{"replacement characters", "\ufffd"},
	} {
		t.Run(c.name, func(t *testing.T) {
			for i, long := range costOfMoreReferences(t, strings.Repeat(c.unit, 1<<10)) {
				assert.Less(t, long.bytes, 2*short[i].bytes+allowanceForPooledBuffers, long.name)
			}
		})
	}
}

// chainOfTasks introduces n tasks after first, each the child of the one before, and adds a mark
// event for the last.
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
		start := `{"kind":"start","task":1,"about":{"labels":{` + repeated(labels, `"%d":"v"`, ",") + "}}}\n"
		file := emptyTrace + start + strings.Repeat(`{"kind":"mark","task":1}`+"\n", 1000)
		a, b := read(t, file), read(t, file)
		return testing.AllocsPerRun(1, func() { trace.Diff(a, b) })
	}
	assert.Less(t, allocations(32), 1.5*allocations(1))
}

func TestSummaryOfADeepChainNeedsNoDeepStack(t *testing.T) {
	tr := read(t, emptyTrace+chainOfTasks(0, 20_000))
	previous := debug.SetMaxStack(256 << 10)
	defer debug.SetMaxStack(previous)
	assert.Contains(t, summaryOf(t, tr), "at least 20000 tasks")
}

// The summary walks the events of each running span, so it is linear only if those do not overlap.
func TestTimelineRunsOneTaskAtATime(t *testing.T) {
	const tasks = 200
	sleepInTurn := func(task *sched.Task) error {
		for range tasks {
			_ = task.Go(looptest.ReturnAfter(ms, nil)).Wait(task)
		}
		return nil
	}
	damaged := func(format string) *trace.Trace { return read(t, emptyTrace+everyKind+repeated(tasks, format, "\n")) }
	const (
		markWithNoResume = `{"ns":%[1]d,"kind":"mark","task":%[1]d,"by":%[1]d,"about":{}}`
		resumeAndReturn  = `{"ns":%[1]d,"kind":"resume","task":%[1]d,"about":{}}` + "\n" + `{"ns":%[1]d,"kind":"return"}`
	)
	for _, c := range []struct {
		name       string
		trace      *trace.Trace
		maxRunning time.Duration
	}{
		{"starts and ends", recordKinds(t, sleepInTurn, sched.EventStart, sched.EventEnd), 0},
		{"no resumes", damaged(markWithNoResume), tasks},
		{"stray returns", damaged(resumeAndReturn), tasks},
	} {
		t.Run(c.name, func(t *testing.T) {
			bars, _ := barsAndOutcomes(t, c.trace)
			var running time.Duration
			for _, b := range bars {
				if strings.HasSuffix(b.label, runningSuffix) {
					running += b.to - b.from
				}
			}
			assert.LessOrEqual(t, running, c.maxRunning)
		})
	}
}
