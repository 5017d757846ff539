package trace_test

import (
	"cmp"
	"encoding/json"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// A chromeEvent is an event of the Trace Event Format. Its times are in microseconds.
type chromeEvent struct {
	Name         string
	Category     string  `json:"cat"`
	Phase        string  `json:"ph"`
	BindingPoint string  `json:"bp"`
	InstantScope string  `json:"s"`
	Time         float64 `json:"ts"`
	Duration     float64 `json:"dur"`
	Process      int     `json:"pid"`
	Thread       int     `json:"tid"`
	FlowID       int     `json:"id"`
	Args         struct{ Name string }
}

// from and to are in whole nanoseconds, so that they can be compared exactly.
func (e chromeEvent) from() float64 { return math.Round(e.Time * 1000) }
func (e chromeEvent) to() float64   { return e.from() + math.Round(e.Duration*1000) }

// requireTraceEventFormat checks that text follows the rules of the format, and returns its events.
func requireTraceEventFormat(t testing.TB, text string) []chromeEvent {
	var file struct{ TraceEvents []chromeEvent }
	require.NoError(t, json.Unmarshal([]byte(text), &file))
	slicesByThread := map[int][]chromeEvent{}
	for _, e := range file.TraceEvents {
		require.Contains(t, []string{"M", "X", "i", "s", "f"}, e.Phase)
		if e.Phase == "X" {
			slicesByThread[e.Thread] = append(slicesByThread[e.Thread], e)
		}
	}
	for _, thread := range slicesByThread {
		requireSlicesNest(t, thread)
	}
	requireFlowsBind(t, file.TraceEvents, slicesByThread)
	return file.TraceEvents
}

// requireSlicesNest checks that no two slices of a thread overlap, unless one contains the other.
func requireSlicesNest(t testing.TB, thread []chromeEvent) {
	slices.SortStableFunc(thread, func(a, b chromeEvent) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(b.Duration, a.Duration))
	})
	var open []chromeEvent
	for _, e := range thread {
		open = slices.DeleteFunc(open, func(outer chromeEvent) bool { return outer.to() <= e.from() })
		if len(open) > 0 {
			require.LessOrEqual(t, e.to(), open[len(open)-1].to(), "%v overlaps %v", e, open)
		}
		open = append(open, e)
	}
}

// requireFlowsBind checks that each flow has a start and then a finish, each with a slice to
// bind to.
func requireFlowsBind(t testing.TB, events []chromeEvent, slicesByThread map[int][]chromeEvent) {
	unfinished := map[int]chromeEvent{}
	for _, e := range events {
		bindsTo := func(slice chromeEvent) bool { return slice.from() <= e.from() && e.from() < slice.to() }
		switch e.Phase {
		case "s":
			unfinished[e.FlowID] = e
		case "f":
			start := unfinished[e.FlowID]
			require.Equal(t, []string{"s", e.Category, e.Name}, []string{start.Phase, start.Category, start.Name})
			require.LessOrEqual(t, start.Time, e.Time)
			delete(unfinished, e.FlowID)
			if e.BindingPoint == "" { // It binds to the next slice, not the enclosing one.
				bindsTo = func(slice chromeEvent) bool { return slice.from() >= e.from() }
			}
		default:
			continue
		}
		require.True(t, slices.ContainsFunc(slicesByThread[e.Thread], bindsTo), "%v has no slice", e)
	}
	require.Empty(t, unfinished)
}

func TestChromeGetsThreadsSlicesAndFlows(t *testing.T) {
	tr := read(t, version1(t))
	threads := []string{""} // by ID, which counts from 1
	var flows []string
	var keyboardWaits []float64 // in milliseconds
	for _, e := range requireTraceEventFormat(t, chromeOf(t, tr, trace.TimeAxis)) {
		switch {
		case e.Name == "thread_name":
			threads = append(threads, e.Args.Name)
		case e.Phase == "s":
			flows = append(flows, e.Name+" "+threads[e.Thread])
		case e.Phase == "f":
			flows[len(flows)-1] += " > " + threads[e.Thread]
		case e.Category == "waiting" && threads[e.Thread] == "keyboard #2":
			keyboardWaits = append(keyboardWaits, math.Round(e.Duration/1000))
		}
	}
	assert.Equal(t, []string{
		"the loop", "trace_test.editor #1", "keyboard #2", "plugins #3", "autosave #4", "lint #5", "update check #6",
	}, threads[1:])
	assert.Equal(t, []float64{40, 40, 40}, keyboardWaits)
	assert.Subset(t, flows, []string{
		"wake keyboard #2 > lint #5", "cancel lint #5 > autosave #4", "deliver lint #5 > plugins #3",
	})
	assert.ErrorContains(t, tr.WriteChrome(io.Discard, 7), "unknown axis 7")
}

func TestChromeSlicesNestInAnyOrder(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for seed := range uint64(20) {
			random := rand.New(rand.NewPCG(seed, 0))
			choose := func(candidates []sched.Candidate) int { return random.IntN(len(candidates)) }
			views := viewsOf(e, read(e, record(e, editor, sched.WithChooser(choose))))
			requireTraceEventFormat(e, views.chromeByTime)
			requireTraceEventFormat(e, views.chromeByStep)
		}
	})
}

func TestChromeShowsStartsAndEndsAsInstantsWithANote(t *testing.T) {
	tr := recordKinds(t, looptest.ReturnAfter(ms, nil), sched.EventStart, sched.EventEnd)
	var shown []string
	for _, e := range requireTraceEventFormat(t, viewsOf(t, tr).chromeByTime) {
		if e.Phase != "M" {
			shown = append(shown, e.Phase+" "+e.Category)
		}
	}
	assert.Equal(t, []string{"i note", "i start", "i end", "i end"}, shown)
}
