package trace

import (
	"slices"

	"github.com/baton/baton/internal/opname"
)

// A gapFinder finds the kinds of event that were left out of a recording.
//
// A file does not say which kinds its observer was given, and a kind may be absent only because
// nothing of that kind happened. So the finder tracks which task is running from event to event.
// Where one event cannot follow another, something between them is missing, and the finder suspects
// each kind that could have filled the gap.
type gapFinder struct {
	trace     *Trace
	suspected map[string]bool

	taskIsRunning bool
	lastRunning   uint64 // the task that is running, or that ran last
	pendingStart  *event // the start of a task that has yet to run

	inCallback      bool
	tasksInCallback int // how many tasks are running, or starting a child, inside the callback

	waits      map[uint64]*event // the suspend event of each task that is waiting
	innerScope map[uint64]uint64 // the scope that each task last ran in, or the task itself
}

// suspectedKinds returns the kinds that may be missing from tr, which must not be empty. The result
// is meaningful only if tr has resume events, and only for kinds that tr lacks.
func suspectedKinds(tr *Trace) map[string]bool {
	f := gapFinder{
		trace:      tr,
		suspected:  map[string]bool{},
		waits:      map[uint64]*event{},
		innerScope: map[uint64]uint64{},
	}
	hasSuspend := slices.ContainsFunc(tr.events, func(e *event) bool { return e.Kind == kindSuspend })
	if tr.header.Dropped > 0 && !hasSuspend {
		// The events that the ring kept may be too few to show a gap.
		f.suspect(kindStart, kindSuspend, kindEnd)
	}
	for _, e := range tr.events {
		f.checkScope(e)
		f.checkSwitch(e)
		f.checkWait(e)
	}
	if last := tr.events[tr.Len()-1]; last.Kind == kindResume && last.Task == rootID {
		f.suspect(kindEnd) // Root has no body, so it does not stay running.
	}
	return f.suspected
}

func (f *gapFinder) suspect(kinds ...string) {
	for _, kind := range kinds {
		f.suspected[kind] = true
	}
}

// checkScope detects a task that has entered or left a scope with no event for that. Scopes are
// numbered as they start, so an inner scope has a higher ID than those around it.
func (f *gapFinder) checkScope(e *event) {
	task := f.trace.owner(e.By)
	lastScope, seen := f.innerScope[task]
	startsScope := e.Kind == kindStart && f.trace.tasks[e.Task].Scope

	showsCurrentScope := e.provesByIsRunning() || e.Kind == kindResume || startsScope
	if !showsCurrentScope {
		// Such an event cannot reveal a gap, but it can say where an unseen task was. A delivery
		// cannot even do that, because its By is the receiver and not the running task.
		if !seen && e.By != 0 && e.Kind != kindDeliver {
			f.innerScope[task] = e.By
		}
		return
	}

	// The task that is running when a ring's events begin may enter a scope before its first event.
	appearsInScope := !seen && e.By != task && e.Kind != kindResume && e != f.trace.events[0]
	switch {
	case seen && e.By > lastScope, appearsInScope:
		f.suspect(kindStart)
	case seen && e.By < lastScope:
		f.suspect(kindEnd)
	}
	if startsScope {
		f.innerScope[task] = e.Task
	} else {
		f.innerScope[task] = e.By
	}
}

// checkSwitch detects a task or callback that runs before the previous one has stopped.
func (f *gapFinder) checkSwitch(e *event) {
	if e.provesByIsRunning() {
		f.setRunning(e.By)
	}
	switch e.Kind {
	case kindStart:
		if f.trace.tasks[e.Task].Scope {
			return
		}
		if e.By == 0 {
			f.expectNoRunningTask()
		}
		f.expectNoPendingStart()
		f.pendingStart = e
	case kindResume:
		// Only a new task may run while something else is running, namely whatever started it.
		isNewTask := f.pendingStart != nil && f.pendingStart.Task == e.Task
		if !isNewTask {
			f.expectNoRunningTask()
			f.expectNoCallback()
			f.expectNoPendingStart()
		} else if f.inCallback {
			f.tasksInCallback++
		}
		f.pendingStart = nil
		f.setRunning(e.Task)
	case kindSuspend:
		f.clearRunning()
	case kindEnd:
		if e.Task == f.lastRunning {
			f.clearRunning()
		}
	case kindCallback:
		f.expectNoRunningTask()
		f.expectNoCallback()
		f.inCallback = true
		f.tasksInCallback = 0
	case kindReturn:
		f.expectNoRunningTask()
		f.suspect(kindCallback)
		f.inCallback = false
	}
}

// setRunning records that the task id, or the owner of the scope id, is running.
func (f *gapFinder) setRunning(id uint64) {
	f.taskIsRunning = true
	f.lastRunning = f.trace.owner(id)
}

// clearRunning records that the running task has suspended or ended.
func (f *gapFinder) clearRunning() {
	f.taskIsRunning = false
	f.tasksInCallback = max(f.tasksInCallback-1, 0)
}

// expectNoRunningTask detects a task that seems to be running still. It must have suspended or
// ended.
func (f *gapFinder) expectNoRunningTask() {
	if f.taskIsRunning {
		f.suspect(kindSuspend, kindEnd)
	}
}

// expectNoPendingStart detects a task that started and never ran. It was refused, so it has ended.
func (f *gapFinder) expectNoPendingStart() {
	if f.pendingStart != nil {
		f.suspect(kindEnd)
	}
}

// expectNoCallback detects a callback that seems to be running still. It must have returned, unless
// it is inside a task that it started: such a task resumes when its own child suspends.
func (f *gapFinder) expectNoCallback() {
	if f.inCallback && f.tasksInCallback == 0 {
		f.suspect(kindReturn)
	}
}

// checkWait detects a wait that has no beginning or no end, and an operation with no checkpoint.
// It need not look for the event that it suspects, since only absent kinds can count as missing.
func (f *gapFinder) checkWait(e *event) {
	task := f.trace.owner(e.Task)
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
