package trace

import "slices"

// A timelineBuilder replays the events of a trace in order, to build its timeline. It must accept
// any trace that Read does: one may begin in the middle of a run, lack some kinds of event, or have
// events in an impossible order.
type timelineBuilder struct {
	timeline *timeline
	scopes   map[uint64]*scopeSpan

	// No lane but running is in stateRunning, even in a damaged trace. So running spans never
	// overlap, and a walk through all their events takes linear time.
	running   *lane
	anyHasRun bool
}

func newTimeline(tr *Trace) *timeline {
	tl := &timeline{
		trace:   tr,
		known:   newCoverage(tr),
		laneOf:  map[uint64]*lane{rootID: newLane(rootID, 0)},
		wasLive: map[uint64]bool{rootID: true},
	}
	b := timelineBuilder{timeline: tl, scopes: map[uint64]*scopeSpan{}}
	for i, e := range tr.events {
		b.addEvent(e, i)
	}
	b.finish()
	return tl
}

// addEvent updates the lanes and arrows for e, which is event i.
func (b *timelineBuilder) addEvent(e *event, i int) {
	isFirstMention := b.timeline.laneOf[e.Task] == nil
	by := b.ensureLane(e.By)
	l := b.ensureLane(e.Task)
	b.markLive(l, e, i)
	if !b.anyHasRun && e.provesByIsRunning() && by.isUnseen() {
		b.startRunning(by, 0) // A ring's events may begin while a task is running.
	}

	switch e.Kind {
	case kindStart:
		if scope := b.scopes[e.Task]; scope != nil && isFirstMention {
			scope.from = i
			l.splitSpan(i)
		}
	case kindEnd:
		b.addEnd(l, e, i)
	case kindResume:
		if l.isUnseen() {
			l.starter = b.running
		}
		b.startRunning(l, i)
	case kindSuspend:
		if e.Task != rootID {
			l.switches++
		}
		b.stopRunning(l, stateAfterSuspend(e), i)
	case kindCallback:
		if b.timeline.known.callbacks {
			b.startRunning(l, i)
		}
	case kindReturn:
		if b.timeline.known.callbacks {
			b.stopRunning(l, stateAbsent, i)
		}
	case kindWake, kindTimer:
		if e.endsWait() {
			b.endWait(l, i)
		}
		if e.Kind == kindWake && !e.Interrupted {
			b.addArrow(by, l, i)
		}
	case kindCancel:
		b.addArrow(by, l, i)
	case kindDeliver:
		b.addArrow(l, by, i)
	}
}

// ensureLane returns the lane of a task or scope, first adding it and its ancestors if they are
// new. Read has made sure that the ancestors are known. It uses a loop and not recursion, because a
// file can hold a chain of parents too deep for the stack.
func (b *timelineBuilder) ensureLane(id uint64) *lane {
	tl := b.timeline
	var newIDs []uint64
	for next := id; tl.laneOf[next] == nil; next = tl.trace.tasks[next].Parent {
		newIDs = append(newIDs, next)
	}
	for _, next := range slices.Backward(newIDs) {
		if info := tl.trace.tasks[next]; info.Scope {
			b.addScope(next, info.Parent)
		} else {
			b.addTask(next, info.Parent)
		}
	}
	return tl.laneOf[id]
}

// addTask gives a task a new lane, under that of its parent.
func (b *timelineBuilder) addTask(id, parentID uint64) {
	parent := b.timeline.laneOf[parentID]
	l := newLane(id, parent.depth+1)
	parent.children = append(parent.children, l)
	b.timeline.laneOf[id] = l
}

// addScope puts a scope in its parent's lane. It covers the whole trace until its start and end
// events narrow it.
func (b *timelineBuilder) addScope(id, parentID uint64) {
	scope := &scopeSpan{id: id, to: b.timeline.trace.Len()}
	if outer := b.scopes[parentID]; outer != nil {
		scope.depth = outer.depth + 1
	}
	b.scopes[id] = scope

	l := b.timeline.laneOf[parentID]
	l.scopes = append(l.scopes, scope)
	b.timeline.laneOf[id] = l
}

// markLive records which tasks and scopes are shown to be live by e, which is event i, in lane l.
func (b *timelineBuilder) markLive(l *lane, e *event, i int) {
	if e.provesByIsRunning() {
		b.markLiveWithAncestors(e.By)
	}
	switch e.Kind {
	case kindStart, kindEnd:
		// A task that is refused starts and ends under a parent that may have ended.
		if b.timeline.trace.tasks[e.Task].Scope {
			b.markLiveWithAncestors(e.Task)
		}
	case kindCheckpoint, kindSuspend, kindResume, kindWake, kindTimer, kindCancel, kindFail:
		b.markLiveWithAncestors(e.Task)
	default:
		return // The other kinds can happen to a task that has ended.
	}
	if l.firstLive == noEvent {
		l.firstLive = i
	}
}

func (b *timelineBuilder) markLiveWithAncestors(id uint64) {
	tl := b.timeline
	for !tl.wasLive[id] {
		tl.wasLive[id] = true
		id = tl.trace.tasks[id].Parent
	}
}

// startRunning makes l the running lane at event i. If another lane is still running, that one must
// be starting l as its child.
func (b *timelineBuilder) startRunning(l *lane, i int) {
	if other := b.running; other != nil && other != l && other.open.state == stateRunning {
		other.setState(stateStarting, i)
	}
	l.setState(stateRunning, i)
	b.running = l
	b.anyHasRun = true
}

// stopRunning puts l in the next state at event i.
func (b *timelineBuilder) stopRunning(l *lane, next laneState, i int) {
	l.setState(next, i)
	if l == b.running {
		b.running = nil
	}
	// Control goes back to whatever started l. A task has a resume event for that, but a callback
	// has none.
	if l.starter != nil && l.starter.isLoop() {
		b.startRunning(l.starter, i)
	}
	l.starter = nil
}

// stateAfterSuspend returns the state in which a suspend event leaves its lane.
func stateAfterSuspend(e *event) laneState {
	switch {
	case e.Task == rootID:
		return stateAbsent // Root waits only at shutdown, and callbacks still run in its lane.
	case e.Limit == 0:
		return stateReady
	}
	return stateWaiting
}

// endWait makes l ready at event i.
func (b *timelineBuilder) endWait(l *lane, i int) {
	if l.isLoop() {
		// A wait in one of Root's cleanups lasts until Root resumes, if the trace shows that.
		if !b.timeline.known.ready && l.open.state == stateWaiting {
			l.setState(stateAbsent, i)
		}
		return
	}
	if l.isUnseen() {
		// The task has been waiting since before the first event.
		l.open = span{state: stateWaiting, from: 0, cause: i}
	}
	l.setState(stateReady, i)
}

// addEnd ends the task or scope of e, which is event i, in lane l.
func (b *timelineBuilder) addEnd(l *lane, e *event, i int) {
	if scope := b.scopes[e.Task]; scope != nil {
		scope.to = i
		l.splitSpan(i)
		return
	}
	l.end = i
	b.stopRunning(l, stateAbsent, i)
}

// addArrow adds the arrow for event i, if there is a place in the source lane for it to leave from.
func (b *timelineBuilder) addArrow(source, target *lane, i int) {
	if source == target {
		return
	}
	tl := b.timeline
	isTask := !source.isLoop()
	switch {
	case isTask && source.hasEnded():
		// The wakes, cancellations and deliveries that a task's end causes follow its end event.
		tl.arrows = append(tl.arrows, arrow{source: source, target: target, from: source.end, to: i})
	case source.open.state != stateAbsent, isTask && !tl.known.running:
		tl.arrows = append(tl.arrows, arrow{source: source, target: target, from: i, to: i})
	}
}

// finish closes every lane, and lists the lanes in depth-first order.
func (b *timelineBuilder) finish() {
	tl := b.timeline
	stack := []*lane{tl.laneOf[rootID]}
	for len(stack) > 0 {
		l := stack[len(stack)-1]
		stack = stack[:len(stack)-1]

		l.setState(stateAbsent, tl.trace.Len())
		b.dropUnknown(l)
		l.row = len(tl.lanes)
		tl.lanes = append(tl.lanes, l)

		for _, child := range slices.Backward(l.children) {
			stack = append(stack, child)
		}
	}
}

// dropUnknown removes the spans and scopes whose edges may be missing from the trace, and the
// scopes that may have ended before it began.
func (b *timelineBuilder) dropUnknown(l *lane) {
	tl := b.timeline
	l.spans = slices.DeleteFunc(l.spans, func(s span) bool { return !tl.known.hasState(s.state) })
	l.scopes = slices.DeleteFunc(l.scopes, func(s *scopeSpan) bool { return !tl.known.scopes || !tl.wasLive[s.id] })
}
