package trace_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/trace"
)

// A bar is a span or a scope in a timeline.
type bar struct {
	label    string
	from, to time.Duration
}

// runningSuffix ends the label of a span in which its task is running.
const runningSuffix = " in state 1"

// overlap returns how much of b is covered by the bars that have its label.
func (b bar) overlap(bars []bar) (total time.Duration) {
	for _, other := range bars {
		if other.label == b.label {
			total += max(min(b.to, other.to)-max(b.from, other.from), 0)
		}
	}
	return total
}

// barsAndOutcomes returns what the HTML timeline shows of each task.
func barsAndOutcomes(t *testing.T, tr *trace.Trace) (bars []bar, outcomes map[string]string) {
	page := htmlOf(t, tr, "")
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
		for _, span := range lane.Spans {
			state, from, to := span[0], span[1], span[2]
			bars = append(bars, bar{label: fmt.Sprint(title, " in state ", state), from: times[from], to: times[to]})
		}
		for _, scope := range lane.Scopes {
			taskIndex, from, to := scope[0], scope[1], scope[2]
			bars = append(bars, bar{label: data.Tasks[taskIndex].Title, from: times[from], to: times[to]})
		}
	}
	return bars, outcomes
}

func TestTimelineOfSomeKindsAgreesWithTheFullRecording(t *testing.T) {
	fullBars, fullOutcomes := barsAndOutcomes(t, recordKinds(t, mixedWork))
	check := func(tr *trace.Trace, recordingName string) {
		bars, outcomes := barsAndOutcomes(t, tr)
		for _, b := range bars {
			require.Equal(t, b.to-b.from, b.overlap(fullBars), "%v of %s", b, recordingName)
		}
		for title, outcome := range outcomes {
			require.Contains(t, []string{fullOutcomes[title], "unknown"}, outcome, "%s of %s", title, recordingName)
		}
		requireTraceEventFormat(t, chromeOf(t, tr, trace.TimeAxis))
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

// ringTail begins the trace of a ring that has dropped the starts of a task and its scope.
const ringTail = `{"format":"baton-trace","version":1,"dropped":9}
{"kind":"task","task":1,"about":{"name":"a"}}
{"kind":"task","task":2,"about":{"name":"scope","parent":1,"scope":true}}
`

func TestTimelineOfAShortTailDoesNotGuessWhenAScopeBegan(t *testing.T) {
	const laterEvents = `
{"ns":5,"kind":"end","task":2,"by":2}
{"ns":6,"kind":"suspend","task":1,"by":1}
{"ns":7,"kind":"resume","task":1,"by":1}`
	for _, c := range []struct{ name, firstEvent string }{
		{"after a cancellation", `{"kind":"cancel","by":1}`},
		{"after a delivery", `{"kind":"deliver"}`},
	} {
		t.Run(c.name, func(t *testing.T) {
			bars, _ := barsAndOutcomes(t, read(t, ringTail+c.firstEvent+laterEvents))
			assert.Zero(t, bar{label: "scope #2", from: 0, to: 7}.overlap(bars))
		})
	}
}

func TestTimelineOfAShortTailDoesNotGuessWhetherATaskEnded(t *testing.T) {
	const (
		suspend     = `{"kind":"suspend","task":1,"by":1}` + "\n"
		resume      = `{"kind":"resume","task":1,"by":1}` + "\n"
		otherStarts = `{"kind":"start","task":3,"about":{"name":"late"}}` + "\n"
		rootResumes = `{"kind":"resume"}` + "\n"
	)
	for _, c := range []struct{ name, events string }{
		{"it only resumes", resume},
		{"Root resumes last", suspend + rootResumes},
		{"a task starts while Root runs", suspend + rootResumes + otherStarts},
		{"a task starts and never runs", suspend + otherStarts + resume},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, outcomes := barsAndOutcomes(t, read(t, ringTail+c.events))
			assert.Equal(t, "unknown", outcomes["a #1"])
		})
	}
}
