package trace

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"time"
)

// An Axis is what a chart measures along its length.
type Axis int

const (
	// TimeAxis is the loop's clock. Events at one instant are spread out, at most a
	// microsecond apart, so that a viewer can show their order.
	TimeAxis Axis = iota
	// StepAxis puts event n at microsecond n, which suits virtual time.
	StepAxis
)

// WriteChrome writes the trace in the Trace Event Format, which Perfetto and chrome://tracing open.
// Each task is a thread, its scopes and its periods of running and waiting are slices, and wakes,
// cancellations and failures are flows.
func (tr *Trace) WriteChrome(w io.Writer, axis Axis) error {
	var timestamps []time.Duration
	switch axis {
	case TimeAxis:
		timestamps = clockTimestamps(tr)
	case StepAxis:
		timestamps = stepTimestamps(tr)
	default:
		return fmt.Errorf("trace: WriteChrome with the unknown axis %d: use TimeAxis or StepAxis", axis)
	}
	c := chromeWriter{
		trace:      tr,
		timeline:   newTimeline(tr),
		describer:  tr.briefDescriber(),
		timestamps: timestamps,
		out:        bufio.NewWriter(w),
	}
	return c.writeFile()
}

// stepTimestamps returns, for StepAxis, the time of each event and then that of the trace's end.
func stepTimestamps(tr *Trace) []time.Duration {
	timestamps := make([]time.Duration, tr.Len()+1)
	for i := range timestamps {
		timestamps[i] = time.Duration(i+1) * time.Microsecond
	}
	return timestamps
}

// clockTimestamps returns, for TimeAxis, the time of each event and then that of the trace's end.
// Each is at least a nanosecond after the one before.
func clockTimestamps(tr *Trace) []time.Duration {
	timestamps := make([]time.Duration, tr.Len()+1)
	for first := 0; first < len(timestamps); {
		// The events from first up to next happened at the same instant.
		instant := tr.timeAt(first)
		next := first + 1
		for next < len(timestamps) && tr.timeAt(next) == instant {
			next++
		}

		// Spread them out, closely enough to fit before the next instant.
		spacing := time.Microsecond
		if next < len(timestamps) {
			room := tr.timeAt(next) - instant
			spacing = min(spacing, room/time.Duration(next-first))
		}
		for i := first; i < next; i++ {
			timestamps[i] = instant + time.Duration(i-first)*spacing
			if i > 0 {
				timestamps[i] = max(timestamps[i], timestamps[i-1]+time.Nanosecond)
			}
		}
		first = next
	}
	return timestamps
}

// A chromeEvent is an event of the Trace Event Format.
type chromeEvent struct {
	Name         string      `json:"name"`
	Category     string      `json:"cat,omitempty"`
	Phase        string      `json:"ph"`
	Time         json.Number `json:"ts"`
	Duration     json.Number `json:"dur,omitempty"`
	Process      int         `json:"pid"`
	Thread       int         `json:"tid"`
	FlowID       int         `json:"id,omitempty"`
	BindingPoint string      `json:"bp,omitempty"`
	InstantScope string      `json:"s,omitempty"`
	Args         *chromeArgs `json:"args,omitempty"`
}

// chromeArgs holds the value of a metadata event, or the details that a viewer shows for another.
type chromeArgs struct {
	Name      string `json:"name,omitempty"`
	SortIndex int    `json:"sort_index,omitempty"`
	Step      int    `json:"step,omitempty"`
	Event     string `json:"event,omitempty"`
}

// These are the values that the Trace Event Format defines for the fields of a chromeEvent.
const (
	phaseMetadata   = "M"
	phaseSlice      = "X"
	phaseInstant    = "i"
	phaseFlowStart  = "s"
	phaseFlowFinish = "f"

	bindToEnclosingSlice = "e"
	bindToNextSlice      = ""

	instantOnThread = "t"
)

// chromeProcess is the ID of the one process that holds every thread.
const chromeProcess = 1

// microseconds returns d in the format's unit of time, with no rounding.
func microseconds(d time.Duration) json.Number {
	return json.Number(fmt.Sprintf("%d.%03d", uint64(d)/1000, uint64(d)%1000))
}

// A chromeWriter writes one timeline in the Trace Event Format. It ignores the errors of single
// writes, because out keeps the first and returns it from Flush.
type chromeWriter struct {
	trace      *Trace
	timeline   *timeline
	describer  describer
	timestamps []time.Duration // by position in the timeline
	out        *bufio.Writer
}

func (c *chromeWriter) writeFile() error {
	_, _ = c.out.WriteString(`{"displayTimeUnit":"ns","metadata":{"highres-ticks":true},"traceEvents":[` + "\n")
	_, _ = c.out.Write(marshal(chromeEvent{
		Name:    "process_name",
		Phase:   phaseMetadata,
		Process: chromeProcess,
		Args:    &chromeArgs{Name: "baton"},
	}))
	for _, l := range c.timeline.lanes {
		c.writeLane(l)
	}
	c.writeNote()
	for i, e := range c.trace.events {
		if !c.isSliceEdge(e) {
			c.writeInstant(e, i)
		}
	}
	for i, a := range c.timeline.arrows {
		c.writeFlow(a, i+1)
	}
	_, _ = c.out.WriteString("\n]}\n")
	return c.out.Flush()
}

// writeEvent writes e on the thread of l.
func (c *chromeWriter) writeEvent(l *lane, e chromeEvent) {
	e.Process = chromeProcess
	e.Thread = threadID(l)
	_, _ = c.out.WriteString(",\n")
	_, _ = c.out.Write(marshal(e))
}

// threadID numbers threads in the order of the task tree, since Perfetto may ignore a sort index.
func threadID(l *lane) int { return l.row + 1 }

// timestamp returns the time of event i, as the format writes it.
func (c *chromeWriter) timestamp(i int) json.Number { return microseconds(c.timestamps[i]) }

// details describes event i. It returns nil if i is the end of the trace, which is not an event.
func (c *chromeWriter) details(i int) *chromeArgs {
	if i == c.trace.Len() {
		return nil
	}
	return &chromeArgs{Step: i + 1, Event: c.describer.sentence(c.trace.events[i])}
}

// writeLane names the thread of l, and writes a slice for each of its scopes and spans.
func (c *chromeWriter) writeLane(l *lane) {
	threadName := &chromeArgs{Name: c.trace.title(l.taskID)}
	sortIndex := &chromeArgs{SortIndex: threadID(l)}
	c.writeEvent(l, chromeEvent{Name: "thread_name", Phase: phaseMetadata, Args: threadName})
	c.writeEvent(l, chromeEvent{Name: "thread_sort_index", Phase: phaseMetadata, Args: sortIndex})
	for _, scope := range l.scopes {
		// A scope is described by its end event, which has its outcome.
		c.writeSlice(l, c.trace.tasks[scope.id].Name, "scope", scope.from, scope.to, c.details(scope.to))
	}
	for _, s := range l.spans {
		name := s.state.String()
		if s.state == stateWaiting {
			name = c.trace.events[s.cause].Op
		}
		c.writeSlice(l, name, s.state.String(), s.from, s.to, c.details(s.cause))
	}
}

func (c *chromeWriter) writeSlice(l *lane, name, category string, from, to int, details *chromeArgs) {
	c.writeEvent(l, chromeEvent{
		Name:     name,
		Category: category,
		Phase:    phaseSlice,
		Time:     c.timestamp(from),
		Duration: microseconds(c.timestamps[to] - c.timestamps[from]),
		Args:     details,
	})
}

// writeNote says, on the loop's thread, what a recording of only some kinds cannot show.
func (c *chromeWriter) writeNote() {
	note := c.timeline.known.note()
	if note == "" {
		return
	}
	c.writeEvent(c.timeline.loopLane(), chromeEvent{
		Name:         note,
		Category:     "note",
		Phase:        phaseInstant,
		InstantScope: instantOnThread,
		Time:         c.timestamp(0),
	})
}

// isSliceEdge reports whether the edge of a slice is sure to show all that matters about e, so that
// e needs no instant.
func (c *chromeWriter) isSliceEdge(e *event) bool {
	if !c.timeline.known.hasEveryState() {
		return false
	}
	switch e.Kind {
	case kindStart, kindSuspend, kindResume, kindWake, kindCallback:
		return true
	case kindEnd, kindReturn:
		return e.Error == ""
	}
	return false
}

// writeInstant writes e, which is event i, as a point on its task's thread.
func (c *chromeWriter) writeInstant(e *event, i int) {
	name := e.Kind
	switch e.Kind {
	case kindEnd, kindReturn:
		if e.Error != "" {
			name = cmp.Or(e.Outcome, outcomeFailed)
		}
	case kindCheckpoint:
		name = e.Op
	case kindMark:
		name = e.Text
	}
	c.writeEvent(c.timeline.laneOf[e.Task], chromeEvent{
		Name:         name,
		Category:     e.Kind,
		Phase:        phaseInstant,
		InstantScope: instantOnThread,
		Time:         c.timestamp(i),
		Args:         c.details(i),
	})
}

// writeFlow writes an arrow as a flow. A viewer binds each end of a flow to a slice, so an arrow is
// left out unless both its lanes have one there.
func (c *chromeWriter) writeFlow(a arrow, id int) {
	from := a.from
	if from == a.source.end {
		from-- // A task's last slice stops at its end event, so the flow must start before that.
	}
	if !a.source.hasSpanAt(from) || !a.target.hasSpanAt(a.to) {
		return
	}

	kind := c.trace.events[a.to].Kind
	start := chromeEvent{Name: kind, Category: kind, FlowID: id, Phase: phaseFlowStart, Time: c.timestamp(from)}
	finish := chromeEvent{Name: kind, Category: kind, FlowID: id, Phase: phaseFlowFinish, Time: c.timestamp(a.to)}
	if kind == kindWake {
		finish.BindingPoint = bindToNextSlice
	} else {
		finish.BindingPoint = bindToEnclosingSlice
	}
	c.writeEvent(a.source, start)
	c.writeEvent(a.target, finish)
}
