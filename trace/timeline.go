package trace

import (
	"slices"

	"github.com/baton/baton/internal/opname"
)

// A timeline is a trace arranged for showing. Its positions are indexes of events;
// what is still open at the end reaches to their number.
type timeline struct {
	*Trace
	known  *coverage
	lanes  []*lane // in the order of the tree; the first is the loop's own
	laneOf map[uint64]*lane
	arrows []arrow

	// No lane but this one is in the state running, even in a damaged trace. So running
	// spans never overlap, and a walk through all their events takes linear time.
	running   *lane
	anyHasRun bool
	scopes    map[uint64]*scope
	wasLive   map[uint64]bool // the tasks and scopes that were live at some event
}

// A lane is a task with its scopes. Its spans do not overlap, and none crosses
// the edge of a scope.
type lane struct {
	id         uint64
	row, depth int
	children   []*lane
	spans      []span
	scopes     []*scope
	switches   int
	end        int // its end event, or -1
	firstLive  int // the first event of its own that shows it live, or -1

	now     span // the open span, unless its state is absent
	starter *lane
}

type span struct {
	state    state
	from, to int
	cause    int // the event that tells what it is about
}

type state int

const (
	absent state = iota
	running
	starting // a child of its is running, inside Go
	ready
	waiting
)

func (s state) String() string {
	return [...]string{"absent", "running", "starting a child", "ready", "waiting"}[s]
}

type scope struct {
	id              uint64
	depth, from, to int
}

// An arrow is a wake, a cancellation or a failure that goes from one lane to another.
type arrow struct {
	source, target *lane
	from, to       int // to is its event
}

func newTimeline(tr *Trace) *timeline {
	loop := newLane(0, 0)
	tl := &timeline{
		Trace: tr, known: newCoverage(tr),
		laneOf: map[uint64]*lane{0: loop}, scopes: map[uint64]*scope{}, wasLive: map[uint64]bool{0: true},
	}
	for i, e := range tr.events {
		tl.add(i, e)
	}
	for todo := []*lane{loop}; len(todo) > 0; {
		l := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		l.become(absent, len(tr.events))
		tl.dropUnknown(l)
		l.row, tl.lanes = len(tl.lanes), append(tl.lanes, l)
		for i := range l.children {
			todo = append(todo, l.children[len(l.children)-1-i])
		}
	}
	return tl
}

func newLane(id uint64, depth int) *lane { return &lane{id: id, depth: depth, end: -1, firstLive: -1} }

// dropUnknown removes the spans and scopes whose edges may be missing from the trace,
// and the scopes that may have ended before it began.
func (tl *timeline) dropUnknown(l *lane) {
	l.spans = slices.DeleteFunc(l.spans, func(s span) bool { return !tl.known.knows(s.state) })
	l.scopes = slices.DeleteFunc(l.scopes, func(s *scope) bool { return !tl.known.scopes || !tl.wasLive[s.id] })
}

// lane returns the lane of a task or scope, and places it and its ancestors if they
// are new. Read has made sure that the ancestors are known. This is a loop because
// a file can hold a chain of parents too deep for the stack.
func (tl *timeline) lane(id uint64) *lane {
	var unplaced []uint64
	for next := id; tl.laneOf[next] == nil; next = tl.tasks[next].Parent {
		unplaced = append(unplaced, next)
	}
	for _, next := range slices.Backward(unplaced) {
		tl.place(next)
	}
	return tl.laneOf[id]
}

// place adds a task or scope whose parent has been placed.
func (tl *timeline) place(id uint64) {
	about := tl.tasks[id]
	parent := tl.laneOf[about.Parent]
	if !about.Scope {
		l := newLane(id, parent.depth+1)
		parent.children = append(parent.children, l)
		tl.laneOf[id] = l
		return
	}
	s := &scope{id: id, to: tl.Len()}
	if outer := tl.scopes[about.Parent]; outer != nil {
		s.depth = outer.depth + 1
	}
	parent.scopes = append(parent.scopes, s)
	tl.scopes[id] = s
	tl.laneOf[id] = parent
}

func (tl *timeline) add(i int, e *event) {
	isNew := tl.laneOf[e.Task] == nil
	by, l := tl.lane(e.By), tl.lane(e.Task)
	tl.markLive(l, e, i)
	if !tl.anyHasRun && e.showsByRunning() && by.isUnseen() {
		tl.run(by, 0) // A ring's tail may begin in the middle of a run.
	}
	switch e.Kind {
	case kindStart:
		if s := tl.scopes[e.Task]; s != nil && isNew {
			s.from = i
			l.split(i)
		}
	case kindResume:
		if l.isUnseen() {
			l.starter = tl.running
		}
		tl.run(l, i)
	case kindCallback:
		if tl.known.callbacks {
			tl.run(l, i)
		}
	case kindSuspend:
		if e.Task != 0 {
			l.switches++
		}
		tl.leave(l, suspendedAs(e), i)
	case kindReturn:
		if tl.known.callbacks {
			tl.leave(l, absent, i)
		}
	case kindEnd:
		tl.end(l, e, i)
	case kindWake, kindTimer:
		tl.wake(l, e, i)
		if !e.Interrupted && e.Kind == kindWake {
			tl.point(by, l, i)
		}
	case kindCancel:
		tl.point(by, l, i)
	case kindDeliver:
		tl.point(l, by, i)
	}
}

// markLive records which tasks and scopes event i shows to be live.
func (tl *timeline) markLive(l *lane, e *event, i int) {
	if e.showsByRunning() {
		tl.markAncestorsLive(e.By)
	}
	switch e.Kind {
	case kindStart, kindEnd:
		// A task that is refused starts and ends under a parent that may have ended.
		if tl.tasks[e.Task].Scope {
			tl.markAncestorsLive(e.Task)
		}
	case kindCheckpoint, kindSuspend, kindResume, kindWake, kindTimer, kindCancel, kindFail:
		tl.markAncestorsLive(e.Task)
	default:
		return // The other kinds can happen to a task that has ended.
	}
	if l.firstLive < 0 {
		l.firstLive = i
	}
}

// markAncestorsLive marks id too.
func (tl *timeline) markAncestorsLive(id uint64) {
	for ; !tl.wasLive[id]; id = tl.tasks[id].Parent {
		tl.wasLive[id] = true
	}
}

// run gives the baton to l. A lane that still holds it is starting l.
func (tl *timeline) run(l *lane, i int) {
	if other := tl.running; other != nil && other != l && other.now.state == running {
		other.become(starting, i)
	}
	l.become(running, i)
	tl.running = l
	tl.anyHasRun = true
}

func suspendedAs(e *event) state {
	switch {
	case e.Task == 0:
		return absent // Root only waits at shutdown, and callbacks go on in its lane
	case e.Limit == 0:
		return ready
	}
	return waiting
}

func (tl *timeline) wake(l *lane, e *event, i int) {
	if !e.endsWait() {
		return
	}
	if l.id == 0 {
		// A wait in one of Root's cleanups lasts until Root resumes, if the trace shows that.
		if !tl.known.ready && l.now.state == waiting {
			l.become(absent, i)
		}
		return
	}
	if l.isUnseen() {
		l.now = span{state: waiting, cause: i}
	}
	l.become(ready, i)
}

func (tl *timeline) end(l *lane, e *event, i int) {
	if s := tl.scopes[e.Task]; s != nil {
		s.to = i
		l.split(i)
		return
	}
	l.end = i
	tl.leave(l, absent, i)
}

// leave gives the baton back. A task that started l has an event for getting it,
// but a callback has none.
func (tl *timeline) leave(l *lane, next state, i int) {
	l.become(next, i)
	if l == tl.running {
		tl.running = nil
	}
	if l.starter != nil && l.starter.id == 0 {
		tl.run(l.starter, i)
	}
	l.starter = nil
}

// point adds the arrow of event i. A task's end wakes, cancels and delivers in the
// events that follow it.
func (tl *timeline) point(source, target *lane, i int) {
	switch {
	case source == target:
	case source.id != 0 && source.end >= 0:
		tl.arrows = append(tl.arrows, arrow{source, target, source.end, i})
	case source.now.state != absent, source.id != 0 && !tl.known.running:
		tl.arrows = append(tl.arrows, arrow{source, target, i, i})
	}
}

func (l *lane) isUnseen() bool { return l.now.state == absent && len(l.spans) == 0 && l.end < 0 }

func (l *lane) become(next state, i int) {
	if l.now.to = i; l.now.state != absent && i > l.now.from {
		l.spans = append(l.spans, l.now)
	}
	l.now = span{state: next, from: i, cause: i}
}

// split ends the open span at i, and goes on with its like.
func (l *lane) split(i int) { l.become(l.now.state, i) }

// outcomeUnknown is that of a task which the trace only mentions, or whose end it may lack.
const outcomeUnknown = "unknown"

// outcome says how the lane's task ended, or is "" if the trace ends first.
func (tl *timeline) outcome(l *lane) string {
	switch {
	case l.end >= 0:
		return tl.events[l.end].Outcome
	case !tl.known.outcomes:
		return outcomeUnknown
	case len(l.spans) > 0, l.firstLive >= 0 && !tl.known.knowsEveryState():
		return ""
	}
	return outcomeUnknown
}

// unfinished returns the lanes that are live at the end. First comes whatever holds
// the baton, since a hang is its doing, and last those that only wait for their children.
func (tl *timeline) unfinished() []*lane {
	var first, others, last []*lane
	for _, l := range tl.lanes {
		s := tl.finalSpan(l)
		isIdleLoop := l.id == 0 && s.state == absent
		if l.end >= 0 || tl.outcome(l) != "" || isIdleLoop {
			continue
		}
		switch {
		case s.state == running:
			first = append(first, l)
		case s.state == waiting && tl.events[s.cause].Op == opname.Join:
			last = append(last, l)
		default:
			others = append(others, l)
		}
	}
	return slices.Concat(first, others, last)
}

// finalSpan returns the span of l that reaches the end of the trace. If there is
// none, it returns one in the state absent, from when l is known to be live.
func (tl *timeline) finalSpan(l *lane) span {
	if n := len(l.spans); n > 0 && l.spans[n-1].to == tl.Len() {
		return l.spans[n-1]
	}
	since := max(l.firstLive, 0)
	return span{state: absent, from: since, to: tl.Len(), cause: since}
}
