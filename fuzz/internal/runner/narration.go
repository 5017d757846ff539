package runner

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/story"
	"github.com/baton/baton/fuzz/internal/strategy"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// A run's trace covers a window of steps around the expected failure.
const (
	tracedStepsBefore = 20_000
	tracedStepsAfter  = 2_000
)

// A narration follows a run that is to be shown to the user. It passes the run's events and steps
// to a story.Narrator, and records the run's trace, in which it marks the deviations. It reads
// stacks and formats text, which is too slow for the other runs.
type narration struct {
	run      *Run
	narrator *story.Narrator
	failed   map[*sched.Task]bool // the tasks and scopes whose failure has been narrated

	trace    strings.Builder
	recorder *trace.Recorder // writes to trace

	// These are true only during a call of mark or markAlways, whose event comes back to the
	// narration's own observers.
	marking       bool // the mark is not one of the scenario's log lines
	markingAlways bool // the mark is recorded even before the trace's window
}

func newNarration(r *Run) *narration {
	n := &narration{run: r, failed: map[*sched.Task]bool{}}
	n.narrator = story.NewNarrator(n)
	n.recorder = trace.NewRecorder(&n.trace)
	return n
}

// HasNarration reports whether the run has a story and a trace, and so has any use for [Run.Log].
func (r *Run) HasNarration() bool { return r.narration != nil }

// Log adds a line to the story and the trace of a narrated run.
func (r *Run) Log(text string) { r.actors.running.task.Mark(text) }

// storyIsOpen reports whether what happens now belongs in a story. A story ends when its run is
// stopped.
func (r *Run) storyIsOpen() bool { return r.narration != nil && !r.Stopped() }

// Now implements [story.Run].
func (n *narration) Now() time.Duration { return n.run.now }

// Actor implements [story.Run].
func (n *narration) Actor(index int) schedule.Actor { return n.run.actors.all[index].describe() }

// observers returns the loop options that attach the run's observers. The recorder comes first,
// because the other observer may add marks, which must follow the event that caused them.
func (n *narration) observers() []sched.LoopOption {
	return []sched.LoopOption{
		sched.WithObserver(n.record),
		sched.WithObserver(func(e sched.Event) { n.run.observe(&e) }),
	}
}

// record adds an event to the trace if it falls within the window.
func (n *narration) record(e sched.Event) {
	offset := n.narrator.Steps() - n.run.plan.ExpectedSteps
	tooEarly := offset < -tracedStepsBefore && !n.markingAlways
	tooLate := offset > tracedStepsAfter
	if !tooEarly && !tooLate {
		n.recorder.Observe(e)
	}
}

// observe passes an event to the narrator. It runs on the stack of whatever caused the event, which
// is how stacks.Here finds the user's line.
func (n *narration) observe(e *sched.Event) {
	const mainTaskID = 1
	actor := n.run.actors.of(e.Task).index
	switch e.Kind {
	case sched.EventStart:
		if !e.Task.IsScope() && e.Task.ID() > mainTaskID {
			n.narrator.Started(n.run.actors.running.index, actor, stacks.Here())
		}
	case sched.EventCheckpoint:
		n.narrator.SetPosition(actor, stacks.Here())
	case sched.EventSuspend:
		n.observeSuspend(actor, e)
	case sched.EventWake:
		n.narrator.Woken(actor, e.Canceled)
	case sched.EventFail, sched.EventEnd:
		n.observeFailure(actor, e)
	case sched.EventCancel:
		n.observeCancel(actor, e)
	case sched.EventCallback:
		if frame := stacks.FunctionFrame(e.Entry); stacks.IsUser(frame) {
			n.narrator.CallbackBegan(stacks.FunctionName(e.Entry), stacks.Position(frame.File, frame.Line))
		}
	case sched.EventMark:
		if !n.marking {
			n.narrator.Logged(actor, e.Op, stacks.Here())
		}
	}
}

func (n *narration) observeSuspend(actor int, e *sched.Event) {
	if e.Limit == 0 {
		return // The task only yields, and the step that resumes it will say so.
	}
	if e.Op == opname.Join {
		n.narrator.SetPosition(actor, "") // The task's function has returned.
		return
	}
	wait := story.Wait{Op: e.Op, Holder: story.NoActor}
	if e.Limit != sched.Forever {
		wait.Limit = e.Limit
	}
	if holder := holderOf(e.Op, e.Objects); holder != nil && holder.Loop() == e.Task.Loop() {
		wait.Holder = n.run.actors.of(holder).index
	}
	n.narrator.Waits(actor, wait)
}

// holderOf returns the one task that a wait for objects depends on, or nil. That is the task being
// awaited, or the holder of the lock.
func holderOf(op string, objects []*sched.Object) *sched.Task {
	if opname.LocksRWMutex(op) && len(objects) > 1 {
		return objects[1].Holder()
	}
	if len(objects) != 1 {
		return nil
	}
	return cmp.Or(objects[0].Task(), objects[0].Holder())
}

// observeFailure narrates the first failure of each task and scope.
func (n *narration) observeFailure(actor int, e *sched.Event) {
	if e.Err == nil || e.Canceled || n.failed[e.Task] {
		return
	}
	switch {
	case !e.Task.IsScope():
		n.failed[e.Task] = true
		n.narrator.TaskFailed(actor)
	case e.Kind == sched.EventFail:
		n.failed[e.Task] = true
		n.narrator.ScopeFailed(actor)
	}
}

// observeCancel narrates a cancellation at the top of the subtree that it affects.
func (n *narration) observeCancel(actor int, e *sched.Event) {
	parent := e.Task.Parent()
	if parent == nil || parent.Err() != nil {
		return
	}
	if e.Task.IsScope() {
		n.narrator.ScopeCanceled(actor, e.Err)
	} else {
		n.narrator.TaskCanceled(actor, e.Err)
	}
}

// picked narrates a step that picked an actor, and sets the step's position.
func (n *narration) picked(step *schedule.Step, byDefault *strategy.Candidate) {
	step.Position = n.narrator.Position(step.ActorIndex)
	n.narrator.Picked(step, byDefault.Index, byDefault.Op)
	if step.Deviates() {
		picked := story.ActorName(n.Actor(step.ActorIndex))
		passedOver := story.ActorName(n.Actor(byDefault.Index))
		n.mark(step.ActorIndex, fmt.Sprintf("deviation: %s goes ahead of %s", picked, passedOver))
	}
}

// drew narrates a draw, unless text is empty, and sets the step's position.
func (n *narration) drew(step *schedule.Step, text string) {
	step.Position = stacks.Here()
	n.narrator.Drew(step, text)
	if text != "" && step.Deviates() {
		n.mark(step.ActorIndex, "deviation: "+text)
	}
}

// fault narrates the latest step, in which a simulated world drew a fault.
func (n *narration) fault(step *schedule.Step, text string) {
	n.narrator.Fault(step, text)
	n.markAlways(step.ActorIndex, "deviation: "+text)
}

func (n *narration) worldEvent(a *actor, text string) {
	n.narrator.WorldEvent(a.index, text)
	n.markAlways(a.index, text)
}

func (n *narration) worldDetail(a *actor, text string) {
	n.narrator.WorldDetail(a.index, text)
	n.mark(a.index, text)
}

// stopped shows in the trace why the run's tasks are being canceled.
func (n *narration) stopped(err error) {
	n.markAlways(schedule.RootIndex, fmt.Sprint("the run has failed: ", err))
}

// mark adds text to the trace, on the actor's task or else on the root task.
func (n *narration) mark(actor int, text string) {
	actors := &n.run.actors
	task := cmp.Or(actors.all[actor].task, actors.root().task)
	n.marking = true
	task.Mark(text)
	n.marking = false
}

// markAlways is like mark, for something whose effect lasts, and that a reader of the trace
// therefore needs even if it happened before the window.
func (n *narration) markAlways(actor int, text string) {
	n.markingAlways = true
	n.mark(actor, text)
	n.markingAlways = false
}
