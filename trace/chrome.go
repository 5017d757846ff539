package trace

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"sort"
	"time"
)

// An Axis is what a chart measures along its length.
type Axis int

const (
	// TimeAxis is the loop's clock. Events at one instant are spread out, at most a
	// microsecond apart, so that a viewer can tell their order.
	TimeAxis Axis = iota
	// StepAxis puts event n at microsecond n, which suits virtual time.
	StepAxis
)

// WriteChrome writes the trace in the Trace Event Format, which Perfetto and
// chrome://tracing open. Each task is a thread, its scopes and spans are slices,
// and wakes, cancellations and failures are flows.
func (tr *Trace) WriteChrome(w io.Writer, axis Axis) error {
	if axis != TimeAxis && axis != StepAxis {
		return fmt.Errorf("trace: WriteChrome with the unknown axis %d: use TimeAxis or StepAxis", axis)
	}
	c := chrome{timeline: newTimeline(tr), words: tr.briefDescriber(), out: bufio.NewWriter(w), stamps: tr.stamps(axis)}
	c.print(`{"displayTimeUnit":"ns","metadata":{"highres-ticks":true},"traceEvents":[` + "\n")
	c.print(string(marshal(chromeEvent{Name: "process_name", Phase: "M", Process: 1, Args: &chromeArgs{Name: "baton"}})))
	for _, l := range c.lanes {
		c.writeLane(l)
	}
	c.writeNote()
	for i, e := range tr.events {
		c.writeInstant(i, e)
	}
	for i, a := range c.arrows {
		c.writeFlow(i+1, a)
	}
	c.print("\n]}\n")
	return c.out.Flush()
}

// stamps returns a distinct time for each event, and one for the end.
func (tr *Trace) stamps(axis Axis) []time.Duration {
	stamps := make([]time.Duration, tr.Len()+1)
	for first, next := 0, 0; first < len(stamps); first = next {
		for next < len(stamps) && (axis == StepAxis || tr.timeAt(next) == tr.timeAt(first)) {
			next++
		}
		base, gap := tr.timeAt(first), time.Microsecond
		if axis == StepAxis {
			base = gap
		} else if next < len(stamps) {
			gap = min(gap, (tr.timeAt(next)-base)/time.Duration(next-first))
		}
		for i := first; i < next; i++ {
			if stamps[i] = base + time.Duration(i-first)*gap; i > 0 {
				stamps[i] = max(stamps[i], stamps[i-1]+1)
			}
		}
	}
	return stamps
}

type chrome struct {
	*timeline
	words  describer
	out    *bufio.Writer
	stamps []time.Duration
}

type chromeEvent struct {
	Name     string      `json:"name"`
	Category string      `json:"cat,omitempty"`
	Phase    string      `json:"ph"`
	Time     json.Number `json:"ts"`
	Length   json.Number `json:"dur,omitempty"`
	Process  int         `json:"pid"`
	Thread   int         `json:"tid"`
	ID       int         `json:"id,omitempty"`
	Binding  string      `json:"bp,omitempty"`
	Reach    string      `json:"s,omitempty"`
	Args     *chromeArgs `json:"args,omitempty"`
}

type chromeArgs struct {
	Name      string `json:"name,omitempty"`
	SortIndex int    `json:"sort_index,omitempty"`
	Step      int    `json:"step,omitempty"`
	Event     string `json:"event,omitempty"`
}

func microseconds(d time.Duration) json.Number {
	return json.Number(fmt.Sprintf("%d.%03d", uint64(d)/1000, uint64(d)%1000))
}

func (c *chrome) print(text string) { _, _ = c.out.WriteString(text) } // Flush returns the error

func (c *chrome) write(l *lane, e chromeEvent) {
	// Threads are numbered as the tree too, since Perfetto may ignore a sort index.
	e.Process, e.Thread = 1, l.row+1
	c.print(",\n")
	_, _ = c.out.Write(marshal(e)) // Flush returns the error
}

// details returns nil for the end of the trace, which is no event.
func (c *chrome) details(i int) *chromeArgs {
	if i == c.Len() {
		return nil
	}
	return &chromeArgs{Step: i + 1, Event: c.words.sentence(c.events[i])}
}

func (c *chrome) writeSlice(l *lane, name, category string, from, to, cause int) {
	c.write(l, chromeEvent{
		Name: name, Category: category, Phase: "X", Args: c.details(cause),
		Time: microseconds(c.stamps[from]), Length: microseconds(c.stamps[to] - c.stamps[from]),
	})
}

func (c *chrome) writeLane(l *lane) {
	c.write(l, chromeEvent{Name: "thread_name", Phase: "M", Args: &chromeArgs{Name: c.title(l.id)}})
	c.write(l, chromeEvent{Name: "thread_sort_index", Phase: "M", Args: &chromeArgs{SortIndex: l.row + 1}})
	for _, s := range l.scopes {
		c.writeSlice(l, c.tasks[s.id].Name, "scope", s.from, s.to, s.to)
	}
	for _, s := range l.spans {
		name := s.state.String()
		if s.state == waiting {
			name = c.events[s.cause].Op
		}
		c.writeSlice(l, name, s.state.String(), s.from, s.to, s.cause)
	}
}

// writeNote says, on the loop's thread, what a recording of only some kinds cannot show.
func (c *chrome) writeNote() {
	if note := c.known.note(); note != "" {
		c.write(c.lanes[0], chromeEvent{Name: note, Category: "note", Phase: "i", Reach: "t", Time: microseconds(c.stamps[0])})
	}
}

// writeInstant writes event i, unless it is sure to be the edge of a slice.
func (c *chrome) writeInstant(i int, e *event) {
	name := e.Kind
	switch e.Kind {
	case kindSuspend, kindResume, kindCallback, kindWake, kindStart:
		if c.known.knowsEveryState() {
			return
		}
	case kindEnd, kindReturn:
		if e.Error != "" {
			name = cmp.Or(e.Outcome, outcomeFailed)
		} else if c.known.knowsEveryState() {
			return
		}
	case kindCheckpoint:
		name = e.Op
	case kindMark:
		name = e.Text
	}
	c.write(c.laneOf[e.Task], chromeEvent{
		Name: name, Category: e.Kind, Phase: "i", Reach: "t", Time: microseconds(c.stamps[i]), Args: c.details(i),
	})
}

// writeFlow writes an arrow. Its start binds to the slice around it. So does its
// finish with the binding "e", and otherwise to the next slice.
func (c *chrome) writeFlow(id int, a arrow) {
	kind, from, binding := c.events[a.to].Kind, a.from, "e"
	if from == a.source.end {
		from-- // a task's last slice ends with it
	}
	if kind == kindWake {
		binding = ""
	}
	if a.source.covers(from) && a.target.covers(a.to) {
		c.write(a.source, chromeEvent{Name: kind, Category: kind, Phase: "s", ID: id, Time: microseconds(c.stamps[from])})
		c.write(a.target, chromeEvent{Name: kind, Category: kind, Phase: "f", ID: id, Time: microseconds(c.stamps[a.to]), Binding: binding})
	}
}

func (l *lane) covers(i int) bool {
	next := sort.Search(len(l.spans), func(n int) bool { return l.spans[n].to > i })
	return next < len(l.spans) && l.spans[next].from <= i
}
