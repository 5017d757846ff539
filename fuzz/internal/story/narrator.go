package story

import (
	"fmt"
	"time"

	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/sanitize"
)

// A Run is what a [Narrator] needs to look up in the run that it follows.
type Run interface {
	// Now returns the virtual time since the run began.
	Now() time.Duration
	// Actor describes the actor that has the given index.
	Actor(index int) schedule.Actor
}

// A Narrator collects the lines of a story while a run is made. Its methods take actors by index,
// and source positions as "file:line". It is not safe for concurrent use.
//
// Every step of the run must be reported, by Picked or Drew, so that the lines are numbered as the
// steps are.
type Narrator struct {
	run   Run
	lines []line
	steps int // the number that have begun

	positions   map[int]string // each actor's latest position
	interrupted map[int]bool   // whether the actor's wait was interrupted, until its next step
	notBegun    map[int]bool   // see GoroutineCreated
	omitted     map[int]bool   // see Omit
}

// NewNarrator returns a narrator for a run that has not yet begun.
func NewNarrator(run Run) *Narrator {
	return &Narrator{
		run:         run,
		positions:   map[int]string{},
		interrupted: map[int]bool{},
		notBegun:    map[int]bool{},
		omitted:     map[int]bool{},
	}
}

// Steps returns the number of steps that have been reported.
func (n *Narrator) Steps() int { return n.steps }

// Position returns the actor's latest position, or "" if it has none.
func (n *Narrator) Position(actor int) string { return n.positions[actor] }

// SetPosition sets the position that the actor's next lines show.
func (n *Narrator) SetPosition(actor int, position string) { n.positions[actor] = position }

// add appends a line. The result is valid until the next call.
func (n *Narrator) add(actor int, text, position string) *line {
	n.lines = append(n.lines, line{
		steps:     n.steps,
		time:      n.run.Now(),
		actor:     actor,
		text:      text,
		mentioned: NoActor,
		position:  position,
		omitted:   n.omitted[actor],
	})
	return &n.lines[len(n.lines)-1]
}

// addStep appends the line for the latest step.
func (n *Narrator) addStep(step *schedule.Step, text string) *line {
	l := n.add(step.ActorIndex, text, step.Position)
	l.time = step.Time
	l.isStep = true
	l.deviates = step.Deviates()
	return l
}

// lastLineWithText returns the last line if it has the given text, and otherwise nil. An event
// that continues that line extends it, instead of adding another.
func (n *Narrator) lastLineWithText(text string) *line {
	if last := len(n.lines) - 1; last >= 0 && n.lines[last].text == text {
		return &n.lines[last]
	}
	return nil
}

// Picked reports a step that picked an actor. By default the step would have gone to defaultActor,
// to make the operation defaultOp.
func (n *Narrator) Picked(step *schedule.Step, defaultActor int, defaultOp string) {
	text := action(step, n.run.Actor(step.ActorIndex))
	if n.interrupted[step.ActorIndex] {
		n.interrupted[step.ActorIndex] = false
		text = "returns, interrupted, from " + sanitize.Text(step.Op)
	}
	if n.notBegun[step.ActorIndex] {
		delete(n.notBegun, step.ActorIndex)
		text = "begins"
	}
	n.steps++
	l := n.addStep(step, text)
	if !step.Deviates() {
		return
	}
	l.passedOver = &passedOver{actor: defaultActor, position: n.positions[defaultActor]}
	if n.notBegun[defaultActor] {
		defaultOp = "start"
	}
	if n.run.Actor(defaultActor).PseudoOp == "" {
		l.passedOver.suffix = "'s " + sanitize.Text(defaultOp)
	}
}

// Drew reports a step that drew a number. If text is empty, the step gets no line.
func (n *Narrator) Drew(step *schedule.Step, text string) {
	n.steps++
	if text != "" {
		n.addStep(step, text)
	}
}

// Fault gives a line to the latest step, a simulated world's draw that was reported without one.
func (n *Narrator) Fault(step *schedule.Step, text string) {
	l := n.addStep(step, sanitize.Text(text))
	l.notable = true
}

// WorldEvent reports an event in a simulated world. An abridged story tries to keep it.
func (n *Narrator) WorldEvent(actor int, text string) {
	l := n.addWorldLine(actor, text)
	l.notable = true
}

// WorldDetail reports a minor event in a simulated world. An abridged story may leave it out.
func (n *Narrator) WorldDetail(actor int, text string) {
	l := n.addWorldLine(actor, text)
	l.notable = false
}

func (n *Narrator) addWorldLine(actor int, text string) *line {
	// If the event happens in one of the world's callbacks, it is all that the callback does, so
	// it takes over the callback's line.
	if l := n.lastLineWithText(runsCallback); l != nil {
		l.actor = actor
		l.text = sanitize.Text(text)
		return l
	}
	return n.add(actor, sanitize.Text(text), "")
}

// CallbackBegan names the user's function that the latest step runs as a callback.
func (n *Narrator) CallbackBegan(function, position string) {
	if l := n.lastLineWithText(runsCallback); l != nil {
		l.text = runsCallback + " " + shortName(function)
		l.position = position
	}
}

// Started reports that starter has started the task child.
func (n *Narrator) Started(starter, child int, position string) {
	n.positions[starter] = position
	l := n.add(starter, "starts ", position)
	l.mentioned = child
}

// A Wait describes why an actor has suspended.
type Wait struct {
	Op     string
	Holder int           // the actor that holds what is waited for, or NoActor
	Limit  time.Duration // the longest that the wait can last, or 0 if it has no limit
}

// Waits reports that the actor has begun to wait.
func (n *Narrator) Waits(actor int, wait Wait) {
	calls := beginning(wait.Op)
	andWaits := ", and waits"
	if wait.Holder != NoActor {
		andWaits += " for "
	} else if wait.Limit != 0 {
		andWaits += fmt.Sprint(" up to ", wait.Limit)
	}

	l := n.lastLineWithText(calls)
	switch {
	case l != nil && l.actor == actor:
		l.text += andWaits
	case wait.Op == opname.Sleep && wait.Limit != 0:
		l = n.add(actor, fmt.Sprint("sleeps for ", wait.Limit), n.positions[actor])
	default:
		l = n.add(actor, calls+andWaits, n.positions[actor])
	}
	l.mentioned = wait.Holder
}

// Woken reports that the actor's wait has ended, and whether that was by an interruption.
func (n *Narrator) Woken(actor int, interrupted bool) { n.interrupted[actor] = interrupted }

// TaskCanceled reports that the actor's task has been canceled.
func (n *Narrator) TaskCanceled(actor int, cause error) { n.addCanceled(actor, "is canceled: ", cause) }

// ScopeCanceled reports that one of the actor's scopes has been canceled.
func (n *Narrator) ScopeCanceled(actor int, cause error) {
	n.addCanceled(actor, "has its scope canceled: ", cause)
}

// addCanceled gives a single line to all the tasks that are canceled together for one cause.
func (n *Narrator) addCanceled(actor int, prefix string, cause error) {
	text := prefix + sanitize.Text(fmt.Sprint(cause))
	if l := n.lastLineWithText(text); l != nil {
		l.repeats++
		return
	}
	n.add(actor, text, "")
}

// TaskFailed reports that the actor's task has failed.
func (n *Narrator) TaskFailed(actor int) { n.add(actor, "fails", "") }

// ScopeFailed reports that one of the actor's scopes has failed.
func (n *Narrator) ScopeFailed(actor int) { n.add(actor, "has its scope fail", "") }

// Event reports something else that the actor does, such as failing a check.
func (n *Narrator) Event(actor int, text, position string) { n.add(actor, text, position) }

// GoroutineCreated reports that the actor stands for a goroutine, which its next step begins.
func (n *Narrator) GoroutineCreated(actor int) { n.notBegun[actor] = true }

// TimerFired reports that the latest step fires a goroutine's timer, which was set at position.
func (n *Narrator) TimerFired(position string) {
	if l := n.lastLineWithText(runsCallback); l != nil {
		l.actor = schedule.RootIndex
		l.text = "fires a timer"
		l.position = position
	}
}

// Omit leaves the actor's later lines out of the story, unless they are deviations.
func (n *Narrator) Omit(actor int) { n.omitted[actor] = true }

// Logged reports a line that the actor has logged.
func (n *Narrator) Logged(actor int, text, position string) {
	l := n.add(actor, "log: "+sanitize.Text(text), position)
	l.notable = true
}
