package trace

import (
	"fmt"
	"strings"

	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/sanitize"
)

// A describer puts events into words.
type describer struct {
	title func(id uint64) string
}

// fullDescriber gives whole names. It is for a view that describes a few events.
func (tr *Trace) fullDescriber() describer { return describer{title: tr.title} }

// briefDescriber shortens long names. It is for a view that describes every event,
// because an event refers to a task in a few bytes, however long the name is.
func (tr *Trace) briefDescriber() describer {
	titles := map[uint64]string{}
	return describer{title: func(id uint64) string {
		if titles[id] == "" {
			titles[id] = tr.titleWith(id, briefName)
		}
		return titles[id]
	}}
}

// title names a task for a reader, as plain text.
func (tr *Trace) title(id uint64) string { return tr.titleWith(id, sanitize.Text) }

func (tr *Trace) titleWith(id uint64, show func(string) string) string {
	switch about := tr.tasks[id]; {
	case id == 0:
		return "the loop"
	case about == nil:
		return fmt.Sprint("#", id)
	default:
		return fmt.Sprint(show(about.Name), " #", id)
	}
}

const maxBriefName = 80

// briefName returns name as plain text that takes about maxBriefName bytes at most.
// It measures the name as JSON, where an escaped byte takes up to six.
func briefName(name string) string {
	for limit := maxBriefName; ; limit /= 2 {
		brief := sanitize.Text(sanitize.Clip(name, limit))
		if len(marshal(brief)) <= maxBriefName+len(`""`+cutMark) {
			return brief
		}
	}
}

// describe completes a sentence about e's task, as one line of plain text.
func (d describer) describe(e *event) string {
	op, err := sanitize.Text(e.Op), firstLine(e.Error)
	switch e.Kind {
	case kindStart:
		if e.About != nil && e.About.Scope {
			return "is entered (" + op + ")"
		}
		return "is started" + d.by(e)
	case kindEnd:
		return strings.TrimSuffix("ends, "+sanitize.Text(e.Outcome)+": "+err, ": ")
	case kindCheckpoint:
		return "calls " + d.operation(e)
	case kindSuspend:
		return d.describeWait(e)
	case kindResume:
		return "runs"
	case kindWake:
		if e.Interrupted {
			return "is interrupted in " + op + d.by(e)
		}
		return "is woken from " + op + d.by(e)
	case kindTimer:
		return "has its timer fire (" + op + ")"
	case kindCancel:
		return "is canceled" + d.by(e) + ": " + err
	case kindDeliver:
		return "has its failure delivered to " + d.title(e.By) + ": " + err
	case kindDetach:
		return "is detached" + d.by(e)
	case kindCallback:
		return strings.TrimSpace("runs a callback (" + op + ") " + sanitize.Text(e.Text))
	case kindReturn:
		return strings.TrimSuffix("returns from the callback: "+err, ": ")
	case kindMark:
		return "marks: " + firstLine(e.Text)
	case kindFail:
		return "begins to unwind, having failed: " + err
	case kindDeadlock:
		return "finds a deadlock"
	}
	return "has an event of the unknown kind " + sanitize.Text(e.Kind)
}

func firstLine(text string) string {
	first, _, more := strings.Cut(strings.TrimSpace(text), "\n")
	first = sanitize.Text(sanitize.Clip(first, maxSentence))
	if more {
		return first + " …"
	}
	return first
}

const maxSentence = 300

// rest returns the whole of an event's error or mark, if describe could not.
func (e *event) rest() string {
	if text := strings.TrimSpace(e.Error + e.Text); len(text) > maxSentence || strings.Contains(text, "\n") {
		return sanitize.Block(text)
	}
	return ""
}

func (d describer) describeWait(e *event) string {
	switch {
	case e.Limit == 0:
		return "gives way in " + d.operation(e)
	case e.Op == opname.Join:
		return "waits for its children"
	case e.Limit > 0:
		return fmt.Sprintf("waits in %s for up to %v", d.operation(e), e.Limit)
	}
	return "waits in " + d.operation(e)
}

func (d describer) operation(e *event) string {
	var operands []string
	for _, o := range e.On {
		switch {
		case o.Object == 0:
			operands = append(operands, d.title(o.Task))
		case o.Holder != 0:
			operands = append(operands, fmt.Sprintf("object %d (held by %s)", o.Object, d.title(o.Holder)))
		default:
			operands = append(operands, fmt.Sprint("object ", o.Object))
		}
	}
	if e.More > 0 {
		operands = append(operands, fmt.Sprint(e.More, " more"))
	}
	if len(operands) == 0 {
		return sanitize.Text(e.Op)
	}
	return sanitize.Text(e.Op) + " on " + strings.Join(operands, ", ")
}

func (d describer) by(e *event) string {
	if e.By == 0 {
		return ""
	}
	return " by " + d.title(e.By)
}

// sentence tells all of an event but its time.
func (d describer) sentence(e *event) string {
	return d.title(e.Task) + " " + d.describe(e) + atText(e.At)
}

func atText(position string) string {
	if position == "" {
		return ""
	}
	return " at " + sanitize.Text(position)
}
