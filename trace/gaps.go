package trace

import (
	"slices"

	"github.com/baton/baton/internal/opname"
)

// A gapFinder finds the kinds of event that were left out of a recording.
//
// A file does not say which kinds its observer was given, and a kind may be absent
// only because nothing of that kind happened. So the finder follows the baton from
// event to event. Where one event cannot follow another, something between them is
// missing, and the finder suspects each kind that could have filled the gap.
type gapFinder struct {
	*Trace
	suspected map[string]bool

	hasHolder  bool   // whether a task is running
	holder     uint64 // that task
	inCallback bool
	nested     int               // how many tasks are running, or starting a child, inside the callback
	lastStart  *event            // the start of a task that has yet to run
	waits      map[uint64]*event // the suspend of each task that is waiting
	innermost  map[uint64]uint64 // the scope that each task last ran in, or the task itself
}

// suspectedKinds returns the kinds that may be missing from tr, which is not empty. The result is
// meaningful only if tr has resume events, and only for kinds that tr lacks.
func suspectedKinds(tr *Trace) map[string]bool {
	f := gapFinder{Trace: tr, suspected: map[string]bool{}, waits: map[uint64]*event{}, innermost: map[uint64]uint64{}}
	hasSuspend := slices.ContainsFunc(tr.events, func(e *event) bool { return e.Kind == kindSuspend })
	if tr.header.Dropped > 0 && !hasSuspend {
		f.suspect(kindStart, kindSuspend, kindEnd) // Such a tail may be too short to show a gap.
	}
	for _, e := range tr.events {
		f.checkScope(e)
		f.checkBaton(e)
		f.checkWait(e)
	}
	if last := tr.events[tr.Len()-1]; last.Kind == kindResume && last.Task == 0 {
		f.suspect(kindEnd) // Root has no body, so it does not stay running.
	}
	return f.suspected
}

func (f *gapFinder) suspect(kinds ...string) {
	for _, kind := range kinds {
		f.suspected[kind] = true
	}
}

// checkScope notices a task entering or leaving a scope. Scopes are numbered as
// they start, so an inner one has a higher number than those around it.
func (f *gapFinder) checkScope(e *event) {
	task := f.owner(e.By)
	last, seen := f.innermost[task]
	startsScope := e.Kind == kindStart && f.tasks[e.Task].Scope
	if !e.showsByRunning() && e.Kind != kindResume && !startsScope {
		if !seen && e.By != 0 && e.Kind != kindDeliver {
			f.innermost[task] = e.By
		}
		return
	}
	// The task that is running when a ring's tail begins may enter a scope before its first event.
	appearsInScope := !seen && e.By != task && e.Kind != kindResume && e != f.events[0]
	switch {
	case seen && e.By > last, appearsInScope:
		f.suspect(kindStart)
	case seen && e.By < last:
		f.suspect(kindEnd)
	}
	f.innermost[task] = e.By
	if startsScope {
		f.innermost[task] = e.Task
	}
}

// checkBaton notices the baton being taken from a holder that has not given it up.
func (f *gapFinder) checkBaton(e *event) {
	if e.showsByRunning() {
		f.hasHolder, f.holder = true, f.owner(e.By)
	}
	switch e.Kind {
	case kindStart:
		if f.tasks[e.Task].Scope {
			return
		}
		if e.By == 0 {
			f.expectNoHolder()
		}
		f.expectNoRefusal()
		f.lastStart = e
	case kindResume:
		// Only a new task takes the baton from a holder, which is its starter.
		if f.lastStart == nil || f.lastStart.Task != e.Task {
			f.expectNoHolder()
			f.expectNoCallback()
			f.expectNoRefusal()
		} else if f.inCallback {
			f.nested++
		}
		f.lastStart = nil
		f.hasHolder, f.holder = true, f.owner(e.Task)
	case kindSuspend:
		f.release()
	case kindEnd:
		if e.Task == f.holder {
			f.release()
		}
	case kindCallback:
		f.expectNoHolder()
		f.expectNoCallback()
		f.inCallback, f.nested = true, 0
	case kindReturn:
		f.expectNoHolder()
		f.suspect(kindCallback)
		f.inCallback = false
	}
}

func (f *gapFinder) release() {
	f.hasHolder = false
	f.nested = max(f.nested-1, 0)
}

func (f *gapFinder) expectNoHolder() {
	if f.hasHolder {
		f.suspect(kindSuspend, kindEnd)
	}
}

// expectNoRefusal notices a task that started and never ran. It was refused, and so it ended.
func (f *gapFinder) expectNoRefusal() {
	if f.lastStart != nil {
		f.suspect(kindEnd)
	}
}

// expectNoCallback allows a task that a callback started to get the baton back from its own child.
func (f *gapFinder) expectNoCallback() {
	if f.inCallback && f.nested == 0 {
		f.suspect(kindReturn)
	}
}

// checkWait notices a wait that has no beginning or no end, and an operation that has no checkpoint.
func (f *gapFinder) checkWait(e *event) {
	task := f.owner(e.Task)
	switch {
	case e.Kind == kindStart && e.Op == opname.Scope:
		f.suspect(kindCheckpoint)
	case e.Kind == kindSuspend:
		if e.Op != opname.Join {
			f.suspect(kindCheckpoint)
		}
		if e.Limit != 0 {
			f.waits[task] = e
		}
	case e.endsWait():
		f.suspect(kindSuspend)
		delete(f.waits, task)
	case e.Kind == kindResume && f.waits[task] != nil:
		f.suspect(kindWake)
		if f.waits[task].Limit > 0 {
			f.suspect(kindTimer)
		}
		delete(f.waits, task)
	}
}
