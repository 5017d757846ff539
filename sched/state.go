package sched

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
)

// maxHolders bounds the tasks that a State's text names.
const maxHolders = 5

// A State is what a task is doing at one moment. It points to live tasks, and so belongs
// to the loop.
type State struct {
	Status Status

	// Age is the time, on the loop's clock, since a scope was entered or a task first
	// suspended. A task that never waits is spared the reading of the clock. It is 0
	// once the task has completed.
	Age time.Duration

	Cause error // why it was canceled, or nil

	// In is the innermost scope that the task is inside, or else the task itself.
	// It is nil if the task has no coroutine. The fields below are set only if In is
	// the task itself; otherwise ask In.
	In *Task

	Op      string        // its latest checkpoint, or "Join"
	Parked  bool          // it is waiting in Op; otherwise an Awaiting task is ready to go on
	Paused  bool          // see [Task.Pause]
	Left    time.Duration // until the wait's limit, or Forever
	Awaits  []*Task       // the live tasks whose results it is waiting for
	Holders []*Task       // the tasks that hold what it is waiting for

	// Stack is as from [runtime.Callers]. A task whose Status is Normal has none.
	Stack []uintptr

	inScope bool
}

// State returns what t is doing. A suspended task is woken to read its own stack,
// so that waiting has to record nothing; none of its code runs.
func (t *Task) State() State {
	state, s := State{Status: t.status(), Left: Forever}, t.strand
	now := t.loop.time.now()
	if t.born != never {
		state.Age = time.Duration(now - t.born)
	}
	if t.canceled != nil {
		state.Cause = t.canceled.err.Cause
	}
	if s == nil {
		return state
	}
	if state.In, state.inScope = s.top, s.top != t; state.inScope {
		return state
	}
	state.Op, state.Parked, state.Stack = s.op, s.wait != notWaiting, s.stack()
	if state.Paused = s.turn.pause() != nil; !state.Parked {
		return state
	}
	if s.turn.kind == sleepStep && (s.turn.slot != 0 || s.turn.link.in != nil) {
		state.Left = time.Duration(max(s.turn.when-now, 0))
	}
	if s.op == opname.Join {
		for child := range s.top.children.all {
			state.Awaits = append(state.Awaits, child)
		}
	}
	for _, o := range s.objects {
		if task := o.Task(); task != nil && task.phase != completed {
			state.Awaits = append(state.Awaits, task)
		} else if holder := o.Holder(); holder != nil {
			state.Holders = append(state.Holders, holder)
		}
	}
	return state
}

// String completes a sentence about the task, such as
// "waits in Mutex.Lock at /src/bank.go:18, held by main/audit #3".
func (s State) String() string {
	var text string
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
		text, s.Awaits = "waits for its children", nil
	default:
		text = "waits in " + sanitize.Text(s.Op)
	}
	if line := s.In.line(s.Stack); line != "" {
		text += " at " + line
	}
	if s.Left != Forever {
		text += fmt.Sprint(", ", s.Left, " left")
	}
	if s.Paused {
		text += ", paused"
	}
	return text + listTasks(", for ", s.Awaits) + listTasks(", held by ", s.Holders)
}

func listTasks(lead string, tasks []*Task) string {
	var text strings.Builder
	for _, t := range tasks[:min(len(tasks), maxHolders)] {
		text.WriteString(lead + numbered(t))
		if t.phase == completed {
			text.WriteString(", which has already ended")
		}
	}
	if len(tasks) > maxHolders {
		fmt.Fprintf(&text, ", and %d more", len(tasks)-maxHolders)
	}
	return text.String()
}

// numbered tells apart tasks that have the same path.
func numbered(t *Task) string { return fmt.Sprintf("%v #%d", t, t.id) }

// line returns the user's line on t's stack or, with none, where t's function is.
func (t *Task) line(stack []uintptr) string {
	if line := stacks.UserLine(stack); line != "" {
		return line
	}
	if frame := stacks.FunctionFrame(t.entry); stacks.IsUser(frame) {
		return stacks.Position(frame.File, frame.Line)
	}
	return ""
}

func (s *strand) stack() (pcs []uintptr) {
	if running := s.loop.running; running != nil && running.strand == s {
		return stacks.Callers()
	}
	if s.fiber.Status() == coro.Suspended {
		s.probe = func() { pcs = stacks.Callers() }
		s.fiber.Resume()
		s.probe = nil
	}
	return pcs
}

// Failures returns the errors that a live task holds, and delivers none of them: that of
// its body, those of children that it has yet to be told of or is collecting, and those of
// its cleanups so far. Once its body has returned, all will be in its result.
func (t *Task) Failures() (failures []error) {
	if t.phase == completed {
		return nil
	}
	if t.outcome == failed {
		failures = append(failures, t.err)
	}
	if x := t.extra; x != nil {
		for _, child := range t.failedChildren() {
			failures = append(failures, child.childError())
		}
		failures = append(failures, x.errs...)
	}
	return failures
}

// Children yields t's live children and its scope, oldest first. If the body of the loop
// over it lets tasks run, it leaves out those that start meanwhile, or end or are detached.
func (t *Task) Children() iter.Seq[*Task] {
	return func(yield func(*Task) bool) {
		for _, child := range slices.Collect(t.children.all) {
			if child.link.in == &t.children && !yield(child) {
				return
			}
		}
	}
}
