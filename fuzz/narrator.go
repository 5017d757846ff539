package fuzz

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// maxTraced is how many steps before its failure a run's trace reaches back.
const maxTraced = 20_000

// A narrator follows a run that is to be shown. It reads stacks and formats text,
// which a search has no time for.
type narrator struct {
	cast        *cast
	lines       []line
	at          map[*actor]string // each task's latest line
	interrupted map[*actor]bool   // its wait was, and it has yet to go on
	failed      map[*sched.Task]bool
	steps       int
	quiet       bool // the mark under way is its own
	keeping     bool // and belongs in the trace, however early it comes

	trace    strings.Builder
	recorder *trace.Recorder
	expected int
}

// A line is one of a story.
type line struct {
	steps    int // how many had begun
	isStep   bool
	deviates bool
	notable  bool // a fault, a log line or a world's event, which a long story keeps
	time     time.Duration
	actor    *actor
	text, at string
	others   int    // tasks that the same happened to
	other    *actor // whose name ends the text

	// What a deviation went ahead of.
	passed             *actor
	passedOp, passedAt string
}

// newNarrator is told how many steps lead to the failure.
func newNarrator(steps int) *narrator {
	n := &narrator{at: map[*actor]string{}, interrupted: map[*actor]bool{}, failed: map[*sched.Task]bool{}, expected: steps}
	n.recorder = trace.NewRecorder(&n.trace)
	return n
}

func (n *narrator) record(e sched.Event) {
	if (n.keeping || n.expected-maxTraced <= n.steps) && n.steps <= n.expected+maxTraced/10 {
		n.recorder.Observe(e)
	}
}

func (n *narrator) add(a *actor, text, at string) *line {
	n.lines = append(n.lines, line{steps: n.steps, time: n.cast.now, actor: a, text: text, at: at})
	return &n.lines[len(n.lines)-1]
}

func (n *narrator) observe(e *sched.Event) {
	switch a := n.cast.of(e.Task); e.Kind {
	case sched.EventStart:
		if starter := n.cast.running; !e.Task.IsScope() && e.Task.ID() > 1 {
			n.at[starter] = stacks.Here()
			n.add(starter, "starts ", n.at[starter]).other = a
		}
	case sched.EventCheckpoint:
		n.at[a] = stacks.Here()
	case sched.EventSuspend:
		n.suspends(a, e)
	case sched.EventFail, sched.EventEnd:
		if e.Err != nil && !e.Canceled && !n.failed[e.Task] && (e.Kind == sched.EventFail || !e.Task.IsScope()) {
			n.failed[e.Task] = true
			if l := n.add(a, "fails", ""); e.Task.IsScope() {
				l.text = "has its scope fail"
			}
		}
	case sched.EventCancel:
		if parent := e.Task.Parent(); parent != nil && parent.Err() == nil { // the top of what is canceled
			n.cancels(a, e)
		}
	case sched.EventWake:
		n.interrupted[a] = e.Canceled
	case sched.EventCallback:
		if last, frame := len(n.lines)-1, stacks.FunctionFrame(e.Entry); last >= 0 && n.lines[last].text == "runs" && stacks.IsUser(frame) {
			n.lines[last].text, n.lines[last].at = "runs "+shortName(stacks.FunctionName(e.Entry)), stacks.Position(frame.File, frame.Line)
		}
	case sched.EventMark:
		if !n.quiet {
			n.add(a, "log: "+sanitize.Text(e.Op), stacks.Here()).notable = true
		}
	}
}

// cancels gives one line to all the tasks that one act cancels.
func (n *narrator) cancels(a *actor, e *sched.Event) {
	text := "is canceled: " + sanitize.Text(fmt.Sprint(e.Err))
	if e.Task.IsScope() {
		text = "has its scope " + strings.TrimPrefix(text, "is ")
	}
	if last := len(n.lines) - 1; last >= 0 && n.lines[last].text == text {
		n.lines[last].others++
	} else {
		n.add(a, text, "")
	}
}

func (n *narrator) suspends(a *actor, e *sched.Event) {
	if e.Limit == 0 {
		return // the step that resumes it says enough
	}
	if e.Op == opname.Join {
		n.at[a] = ""
		return
	}
	wait, other := "waits", (*actor)(nil)
	if holder := holderOf(e.Objects); holder != nil && holder.Loop() == e.Task.Loop() {
		wait, other = "waits for ", n.cast.of(holder)
	} else if e.Limit != sched.Forever {
		wait = fmt.Sprint("waits up to ", e.Limit)
	}
	if last := len(n.lines) - 1; last >= 0 && n.lines[last].actor == a && n.lines[last].text == "calls "+sanitize.Text(e.Op) {
		n.lines[last].text += ", and " + wait
	} else if e.Op == opname.Sleep && e.Limit != sched.Forever {
		n.add(a, fmt.Sprint("sleeps for ", e.Limit), n.at[a])
	} else {
		n.add(a, "calls "+sanitize.Text(e.Op)+", and "+wait, n.at[a])
	}
	n.lines[len(n.lines)-1].other = other
}

func holderOf(objects []*sched.Object) *sched.Task {
	if len(objects) != 1 {
		return nil
	}
	return cmp.Or(objects[0].Task(), objects[0].Holder())
}

func (n *narrator) step(s *step, usual *Candidate) {
	s.at = n.at[s.actor]
	l := n.addStep(s, s.action())
	if n.interrupted[s.actor] {
		l.text, n.interrupted[s.actor] = "returns, interrupted, from "+sanitize.Text(s.op), false
	}
	if l.deviates {
		if l.passed, l.passedAt = usual.actor, n.at[usual.actor]; usual.actor.role == "" {
			l.passedOp = "'s " + sanitize.Text(usual.Op)
		}
		n.mark(s.actor, fmt.Sprintf("deviation: %s goes ahead of %s", s.actor.name(), usual.actor.name()))
	}
}

// draw leaves out a choice whose text is "".
func (n *narrator) draw(s *step, text string) {
	if s.at = stacks.Here(); text == "" {
		n.steps++
	} else if n.addStep(s, text).deviates {
		n.mark(s.actor, "deviation: "+text)
	}
}

// explain gives a line to the latest draw, which had none.
func (n *narrator) explain(s *step, text string) {
	n.steps--
	n.addStep(s, sanitize.Text(text)).notable = true
	n.markForGood(s.actor, "deviation: "+text)
}

// note tells of an event in a simulated world. One in a callback is all that the callback did.
func (n *narrator) note(a *actor, text string, detail bool) {
	if last := len(n.lines) - 1; last >= 0 && n.lines[last].text == "runs" {
		n.lines[last].actor, n.lines[last].text = a, sanitize.Text(text)
	} else {
		n.add(a, sanitize.Text(text), "")
	}
	if n.lines[len(n.lines)-1].notable = !detail; detail {
		n.mark(a, text)
	} else {
		n.markForGood(a, text)
	}
}

func (n *narrator) markForGood(a *actor, text string) {
	n.keeping = true
	n.mark(a, text)
	n.keeping = false
}

func (n *narrator) addStep(s *step, text string) *line {
	n.steps++
	l := n.add(s.actor, text, s.at)
	l.isStep, l.deviates, l.time = true, s.choice != 0, s.time
	return l
}

// mark shows a deviation in the timeline.
func (n *narrator) mark(a *actor, text string) {
	n.quiet = true
	cmp.Or(a.task, n.cast.actors[0].task).Mark(text)
	n.quiet = false
}

func (s *step) action() string {
	op := sanitize.Text(s.op)
	switch {
	case s.draw:
		return fmt.Sprintf("draws %d in %s", s.choice, op)
	case s.op == opname.Go:
		return "goes on"
	case s.op == opname.Deadline:
		return "passes"
	case s.actor.role != "":
		return "runs"
	case s.op == opname.Join:
		return "has no more children"
	case s.resumes || s.op == opname.Yield || s.op == opname.Sleep:
		return "returns from " + op
	}
	return "calls " + op
}

func (a *actor) name() string {
	switch {
	case a.role == opname.Deadline:
		return "deadline of " + shortName(a.task.Name())
	case a.role == opname.Post || a.role == opname.AfterFunc:
		return "(" + a.role + ")"
	case a.task == nil || a.task.ID() == 0:
		return "(the loop)"
	}
	name := shortName(a.task.Name())
	if host := shortName(a.task.Labels()[choices.HostLabel]); host != "" && host != name {
		return host + "/" + name
	}
	return name
}

var closureName = regexp.MustCompile(`^[\w%-]+\.(?:.*\.)?(\w+\.func[\d.]+)$|^fuzz\.(scenario)$`)

// shortName drops the package, and the callers that it was inlined in, from a closure's name.
func shortName(name string) string {
	if parts := closureName.FindStringSubmatch(name); parts != nil {
		name = parts[1] + parts[2]
	}
	return sanitize.Text(sanitize.Clip(name, 60))
}
