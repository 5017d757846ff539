package trace

import (
	"fmt"
	"strings"
	"time"

	"github.com/baton/baton/internal/plain"
)

// The file format. Stored traces depend on every name here: docs/formats.md
// describes them, and a change of meaning needs a new version.
const (
	formatName = "baton-trace"
	version    = 1
)

type header struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	Start   time.Time     `json:"start,omitzero"`
	Dropped uint64        `json:"dropped,omitempty"`
	Until   time.Duration `json:"until,omitempty"`
}

const (
	kindStart      = "start"
	kindEnd        = "end"
	kindCheckpoint = "checkpoint"
	kindSuspend    = "suspend"
	kindResume     = "resume"
	kindWake       = "wake"
	kindTimer      = "timer"
	kindCancel     = "cancel"
	kindDeliver    = "deliver"
	kindDetach     = "detach"
	kindCallback   = "callback"
	kindReturn     = "return"
	kindMark       = "mark"
	kindDeadlock   = "deadlock"
	kindFail       = "fail"
	kindTask       = "task" // no event: it introduces a task whose start is not in the trace

	outcomeSucceeded = "succeeded"
	outcomeCanceled  = "canceled"
	outcomeFailed    = "failed"

	opJoin = "Join"

	noLimit time.Duration = -1
)

// An event is a line after the header.
type event struct {
	Time        time.Duration `json:"ns"`
	Kind        string        `json:"kind"`
	Task        uint64        `json:"task"`
	By          uint64        `json:"by,omitempty"`
	Op          string        `json:"op,omitempty"`
	About       *identity     `json:"about,omitempty"`
	On          []operand     `json:"on,omitempty"`
	More        int           `json:"more,omitempty"`
	Limit       time.Duration `json:"limit,omitempty"`
	Interrupted bool          `json:"interrupted,omitempty"`
	Outcome     string        `json:"outcome,omitempty"`
	Error       string        `json:"error,omitempty"`
	Text        string        `json:"text,omitempty"`
	At          string        `json:"at,omitempty"`
}

type identity struct {
	Name   string            `json:"name"`
	Parent uint64            `json:"parent"`
	Scope  bool              `json:"scope,omitempty"`
	Labels map[string]string `json:"labels,omitempty"`
	Source string            `json:"source,omitempty"`
}

// An operand is what an operation touches: a task, or an object and its holder.
type operand struct {
	Task   uint64 `json:"task,omitempty"`
	Object uint64 `json:"object,omitempty"`
	Holder uint64 `json:"holder,omitempty"`
}

// describe completes a sentence about e's task, as one line of plain text.
func (tr *Trace) describe(e *event) string {
	op, err := plain.Text(e.Op), firstLine(e.Error)
	switch e.Kind {
	case kindStart:
		if e.About != nil && e.About.Scope {
			return "is entered (" + op + ")"
		}
		return "is started" + tr.by(e)
	case kindEnd:
		return strings.TrimSuffix("ends, "+plain.Text(e.Outcome)+": "+err, ": ")
	case kindCheckpoint:
		return "calls " + tr.operation(e)
	case kindSuspend:
		return tr.describeWait(e)
	case kindResume:
		return "runs"
	case kindWake:
		if e.Interrupted {
			return "is interrupted in " + op + tr.by(e)
		}
		return "is woken from " + op + tr.by(e)
	case kindTimer:
		return "has its timer fire (" + op + ")"
	case kindCancel:
		return "is cancelled" + tr.by(e) + ": " + err
	case kindDeliver:
		return "has its failure delivered to " + tr.title(e.By) + ": " + err
	case kindDetach:
		return "is detached" + tr.by(e)
	case kindCallback:
		return strings.TrimSpace("runs a callback (" + op + ") " + plain.Text(e.Text))
	case kindReturn:
		return strings.TrimSuffix("returns from the callback: "+err, ": ")
	case kindMark:
		return "marks: " + firstLine(e.Text)
	case kindFail:
		return "begins to unwind, having failed: " + err
	case kindDeadlock:
		return "finds a deadlock"
	}
	return "has an event of the unknown kind " + plain.Text(e.Kind)
}

func firstLine(text string) string {
	first, _, more := strings.Cut(strings.TrimSpace(text), "\n")
	if first = plain.Text(plain.Clip(first, maxSentence)); more {
		return first + " …"
	}
	return first
}

const maxSentence = 300

// rest returns the whole of an event's error or mark, if describe could not.
func (e *event) rest() string {
	if text := strings.TrimSpace(e.Error + e.Text); len(text) > maxSentence || strings.Contains(text, "\n") {
		return plain.Block(text)
	}
	return ""
}

// isFailure reports whether e is one of a task, a callback or the whole loop.
func (tr *Trace) isFailure(e *event) bool {
	return e.Outcome == outcomeFailed && !tr.tasks[e.Task].Scope || e.Kind == kindReturn && e.Error != "" || e.Kind == kindDeadlock
}

func (tr *Trace) describeWait(e *event) string {
	switch {
	case e.Limit == 0:
		return "gives way in " + tr.operation(e)
	case e.Op == opJoin:
		return "waits for its children"
	case e.Limit > 0:
		return fmt.Sprintf("waits in %s for up to %v", tr.operation(e), e.Limit)
	}
	return "waits in " + tr.operation(e)
}

func (tr *Trace) operation(e *event) string {
	var operands []string
	for _, o := range e.On {
		switch {
		case o.Object == 0:
			operands = append(operands, tr.title(o.Task))
		case o.Holder != 0:
			operands = append(operands, fmt.Sprintf("object %d (held by %s)", o.Object, tr.title(o.Holder)))
		default:
			operands = append(operands, fmt.Sprint("object ", o.Object))
		}
	}
	if e.More > 0 {
		operands = append(operands, fmt.Sprint(e.More, " more"))
	}
	if len(operands) == 0 {
		return plain.Text(e.Op)
	}
	return plain.Text(e.Op) + " on " + strings.Join(operands, ", ")
}

func (tr *Trace) by(e *event) string {
	if e.By == 0 {
		return ""
	}
	return " by " + tr.title(e.By)
}

// sentence tells all of an event but its time.
func (tr *Trace) sentence(e *event) string {
	return tr.title(e.Task) + " " + tr.describe(e) + atText(e.At)
}

func atText(position string) string {
	if position == "" {
		return ""
	}
	return " at " + plain.Text(position)
}
