package trace

import "sort"

// noEvent stands for the index of an event that the trace does not have.
const noEvent = -1

// A lane is the row of a timeline that shows one task and its scopes. Its spans are in order and do
// not overlap, and none crosses the edge of a scope.
type lane struct {
	taskID   uint64
	row      int // the index in timeline.lanes
	depth    int // in the task tree, not counting scopes
	children []*lane

	spans     []span
	scopes    []*scopeSpan
	switches  int // how often the task suspended
	firstLive int // the first of the task's own events that shows it live, or noEvent
	end       int // the task's end event, or noEvent

	// These are used only while the timeline is being built.
	open    span  // the span that has yet to end; there is none if its state is stateAbsent
	starter *lane // the lane that started this one, until this one first stops running
}

func newLane(taskID uint64, depth int) *lane {
	return &lane{taskID: taskID, depth: depth, firstLive: noEvent, end: noEvent}
}

// A span is a range of events during which a lane stays in one state.
type span struct {
	state    laneState
	from, to int
	cause    int // the event that explains the span, such as the suspend that began a wait
}

// A scopeSpan is the range of events during which a scope was open.
type scopeSpan struct {
	id       uint64
	depth    int // how many scopes of the same task enclose it
	from, to int
}

// A laneState is what a task is doing. STATES in page/model.js lists the states in the same order.
type laneState int

const (
	stateAbsent laneState = iota // not live, or not known to be
	stateRunning
	stateStarting // inside Go, while the new child runs
	stateReady
	stateWaiting

	numStates = iota
)

var stateNames = [numStates]string{"absent", "running", "starting a child", "ready", "waiting"}

func (s laneState) String() string { return stateNames[s] }

func (l *lane) isLoop() bool { return l.taskID == rootID }

func (l *lane) hasEnded() bool { return l.end != noEvent }

// isUnseen reports whether no event so far has shown what the task of l is doing.
func (l *lane) isUnseen() bool {
	return l.open.state == stateAbsent && len(l.spans) == 0 && !l.hasEnded()
}

// setState ends the open span at event i, and opens one in the next state. It drops an empty span.
func (l *lane) setState(next laneState, i int) {
	l.open.to = i
	if l.open.state != stateAbsent && i > l.open.from {
		l.spans = append(l.spans, l.open)
	}
	l.open = span{state: next, from: i, cause: i}
}

// splitSpan ends the open span at event i, and opens another in the same state.
func (l *lane) splitSpan(i int) { l.setState(l.open.state, i) }

// hasSpanAt reports whether a span of l includes event i.
func (l *lane) hasSpanAt(i int) bool {
	next := sort.Search(len(l.spans), func(n int) bool { return l.spans[n].to > i })
	return next < len(l.spans) && l.spans[next].from <= i
}
