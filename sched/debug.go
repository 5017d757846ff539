package sched

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
)

// This file describes live tasks, for deadlock reports and for tools.

// Low level: A State is what a task is doing at one moment. It points to live tasks, and so
// belongs to the loop.
type State struct {
	Status Status

	// Age is the time, on the loop's clock, since a scope was entered or a task first
	// suspended. (That way, a task that never waits costs no reading of the clock.) It is 0
	// once the task has completed.
	Age time.Duration

	Cause error // why the task was canceled, or nil

	// In is the innermost scope that the task is inside, or else the task itself.
	// It is nil if the task has no coroutine. The fields below are set only if In is
	// the task itself; otherwise use In's own State.
	In *Task

	Op      string        // its latest checkpoint, or "Join"
	Parked  bool          // It is waiting in Op. An Awaiting task that is not parked is ready to run.
	Paused  bool          // See [Task.Pause].
	Left    time.Duration // the time until the wait's limit, or Forever
	Awaits  []*Task       // the live tasks whose results it is waiting for
	Holders []*Task       // the tasks that hold what it is waiting for

	// Stack is as from [runtime.Callers]. A task whose Status is Normal has none.
	Stack []uintptr

	inScope bool // In is not the task itself.
}

// Low level: State returns what t is doing. A suspended task's coroutine is resumed just to read
// its own stack, so that waiting has to record nothing. None of the task's code runs.
func (t *Task) State() State {
	state := State{Status: t.status(), Left: Forever}
	now := t.loop.time.now()
	if t.node != nil && t.node.ageStart != never {
		state.Age = time.Duration(now - t.node.ageStart)
	}
	if t.canceled != nil {
		state.Cause = t.canceled.err.Cause
	}
	co := t.coroutine
	if co == nil {
		return state
	}
	state.In = co.innermost
	if !t.isInnermost() {
		state.inScope = true
		return state
	}
	state.Op = co.op.name
	state.Parked = co.isParked()
	state.Stack = co.stack()
	state.Paused = co.resumeItem.innermostPause() != nil
	if state.Parked {
		state.Left = co.timeLeft(now)
		state.Awaits, state.Holders = co.blockingTasks()
	}
	return state
}

// timeLeft returns the time until co's wait reaches its limit, or Forever.
func (co *taskCoroutine) timeLeft(now instant) time.Duration {
	timer := &co.resumeItem
	isSet := timer.kind == workWaitTimeout && (timer.isInTimerHeap() || timer.link.InList())
	if !isSet {
		return Forever
	}
	return time.Duration(max(timer.due-now, 0))
}

// blockingTasks returns the tasks that the parked co awaits, and those that hold its objects.
func (co *taskCoroutine) blockingTasks() (awaited, holders []*Task) {
	if co.op.name == opname.Join {
		awaited = slices.Collect(co.innermost.children)
	}
	for _, o := range co.op.objects {
		if task := o.Task(); task != nil && !task.isCompleted() {
			awaited = append(awaited, task)
		} else if holder := o.Holder(); holder != nil {
			holders = append(holders, holder)
		}
	}
	return awaited, holders
}

// stack returns co's stack, or nil if co is starting a child.
func (co *taskCoroutine) stack() (pcs []uintptr) {
	if running := co.loop.running; running != nil && running.coroutine == co {
		return stacks.Callers()
	}
	if co.fiber.Status() == coro.Suspended {
		co.readStack = func() { pcs = stacks.Callers() }
		co.fiber.Resume()
		co.readStack = nil
	}
	return pcs
}

// String completes a sentence about the task, such as
// "waits in Mutex.Lock at /src/bank.go:18, held by main/audit #3".
func (s State) String() string {
	var text string
	awaits := s.Awaits
	switch {
	case s.Status == Completed:
		return "has completed"
	case s.In == nil:
		return "has no body"
	case s.inScope:
		return "is inside a scope"
	case s.Status == Running:
		text = "is running"
	case s.Status == Normal:
		return "is starting a child"
	case !s.Parked:
		text = "is ready to go on from " + sanitize.Text(s.Op)
	case s.Op == opname.Join:
		text = "waits for its children"
		awaits = nil // A report has a line for each child.
	default:
		text = "waits in " + sanitize.Text(s.Op)
	}
	if position := s.In.userPosition(s.Stack); position != "" {
		text += " at " + position
	}
	if s.Left != Forever {
		text += fmt.Sprint(", ", s.Left, " left")
	}
	if s.Paused {
		text += ", paused"
	}
	return text + listTasks(", for ", awaits) + listTasks(", held by ", s.Holders)
}

// maxListedTasks bounds each list of tasks in a State's text.
const maxListedTasks = 5

// listTasks names the tasks, each after the prefix.
func listTasks(prefix string, tasks []*Task) string {
	var text strings.Builder
	for _, t := range tasks[:min(len(tasks), maxListedTasks)] {
		text.WriteString(prefix + t.pathWithID())
		if t.isCompleted() {
			text.WriteString(", which has already ended")
		}
	}
	if len(tasks) > maxListedTasks {
		fmt.Fprintf(&text, ", and %d more", len(tasks)-maxListedTasks)
	}
	return text.String()
}

// pathWithID distinguishes t from other tasks that have the same path.
func (t *Task) pathWithID() string { return fmt.Sprintf("%v #%d", t, t.ID()) }

// userPosition returns the user's line on t's stack. If there is none, it returns where t's
// function is declared, or "" if that is not the user's either.
func (t *Task) userPosition(stack []uintptr) string {
	if line := stacks.UserLine(stack); line != "" {
		return line
	}
	if frame := stacks.FunctionFrame(t.identity.entry); stacks.IsUser(frame) {
		return stacks.Position(frame.File, frame.Line)
	}
	return ""
}

// Low level: Failures returns the errors that a live task holds, without delivering any of them.
// They are the error of its body, the failures of children that it has not yet received or is
// collecting, and the errors of its cleanups so far. If the body has returned, all of them will
// be in the task's result.
func (t *Task) Failures() (failures []error) {
	if t.isCompleted() {
		return nil
	}
	if t.hasFailed() {
		failures = append(failures, t.result.err)
	}
	if t.extra != nil {
		for _, child := range t.failedChildren() {
			failures = append(failures, child.childError())
		}
		failures = append(failures, t.extra.errsToJoin...)
	}
	return failures
}

// maxDescribedTasks bounds the lines in each of the two parts of describeLiveTasks's report.
const maxDescribedTasks = 100

// describeLiveTasks wraps reason, adding a line for what each live task is waiting for. Tasks
// that wait only for their children come last, because they explain the least.
func (l *Loop) describeLiveTasks(reason error) error {
	var waiting, joining []*Task
	for t := range l.root.subtree {
		if t == &l.root || !t.isInnermost() {
			continue
		}
		if t.coroutine.wait.kind == waitForChild {
			joining = append(joining, t)
		} else {
			waiting = append(waiting, t)
		}
	}

	var text strings.Builder
	for _, part := range [][]*Task{waiting, joining} {
		for _, t := range part[:min(len(part), maxDescribedTasks)] {
			fmt.Fprintf(&text, "\n  %s%s %v", t.pathWithID(), sanitize.Labels(t.Labels()), t.State())
		}
		if len(part) > maxDescribedTasks {
			fmt.Fprintf(&text, "\n  and %d more", len(part)-maxDescribedTasks)
		}
	}
	return fmt.Errorf("%w%s", reason, text.String())
}
