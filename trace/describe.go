package trace

import (
	"fmt"
	"strings"
	"time"

	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/sanitize"
)

const (
	maxBriefName = 80  // the bytes of a task's name that a brief describer shows
	maxExcerpt   = 300 // the bytes of an error or a mark that a description shows
)

// A describer puts events into words. All that it returns is safe to print.
type describer struct {
	title func(id uint64) string // names a task
}

// fullDescriber returns a describer that shows whole names, for a view that describes a few events.
func (tr *Trace) fullDescriber() describer { return describer{title: tr.title} }

// briefDescriber returns a describer that shortens long names, for a view that describes every
// event. An event refers to a task in a few bytes, however long its name is, so with whole names
// the view could be far larger than the file.
func (tr *Trace) briefDescriber() describer {
	titles := map[uint64]string{}
	return describer{title: func(id uint64) string {
		if titles[id] == "" {
			titles[id] = tr.formatTitle(id, briefName)
		}
		return titles[id]
	}}
}

// title returns a task's name and ID, such as "lint #5", as plain text.
func (tr *Trace) title(id uint64) string { return tr.formatTitle(id, sanitize.Text) }

// formatTitle is title with a choice of how the name is shown.
func (tr *Trace) formatTitle(id uint64, showName func(string) string) string {
	info := tr.tasks[id]
	switch {
	case id == rootID:
		return "the loop"
	case info == nil: // Read does not require the task of an operand to have been introduced.
		return fmt.Sprint("#", id)
	}
	return fmt.Sprint(showName(info.Name), " #", id)
}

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

// sentence describes e on one line, with its task and its position in the source but not its time.
func (d describer) sentence(e *event) string {
	return d.title(e.Task) + " " + d.action(e) + atPosition(e.At)
}

// action returns the part of e's sentence that follows the task's title, such as "is canceled".
func (d describer) action(e *event) string {
	op := sanitize.Text(e.Op)
	errText := excerpt(e.Error)
	switch e.Kind {
	case kindStart:
		if e.About != nil && e.About.Scope {
			return "is entered (" + op + ")"
		}
		return "is started" + d.byTask(e)
	case kindEnd:
		return strings.TrimSuffix("ends, "+sanitize.Text(e.Outcome)+": "+errText, ": ")
	case kindCheckpoint:
		return "calls " + d.operation(e)
	case kindSuspend:
		return d.suspendAction(e)
	case kindResume:
		return "runs"
	case kindWake:
		if e.Interrupted {
			return "is interrupted in " + op + d.byTask(e)
		}
		return "is woken from " + op + d.byTask(e)
	case kindTimer:
		return "has its timer fire (" + op + ")"
	case kindCancel:
		return "is canceled" + d.byTask(e) + ": " + errText
	case kindDeliver:
		return "has its failure delivered to " + d.title(e.By) + ": " + errText
	case kindDetach:
		return "is detached" + d.byTask(e)
	case kindCallback:
		return strings.TrimSpace("runs a callback (" + op + ") " + sanitize.Text(e.Text))
	case kindReturn:
		return strings.TrimSuffix("returns from the callback: "+errText, ": ")
	case kindMark:
		return "marks: " + excerpt(e.Text)
	case kindFail:
		return "begins to unwind, having failed: " + errText
	case kindDeadlock:
		return "finds a deadlock"
	}
	return "has an event of the unknown kind " + sanitize.Text(e.Kind)
}

func (d describer) suspendAction(e *event) string {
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

// operation returns e's operation with its operands, such as "Queue.Get on object 1".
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

// byTask returns " by " and the title of the task that was running at e, or "" if none was.
func (d describer) byTask(e *event) string {
	if e.By == 0 {
		return ""
	}
	return " by " + d.title(e.By)
}

// atPosition returns " at file:line", or "" if position is empty.
func atPosition(position string) string {
	if position == "" {
		return ""
	}
	return " at " + sanitize.Text(position)
}

// excerpt returns the start of the first line of text, and marks whatever it leaves out.
func excerpt(text string) string {
	first, _, hasMoreLines := strings.Cut(strings.TrimSpace(text), "\n")
	first = sanitize.Text(sanitize.Clip(first, maxExcerpt))
	if hasMoreLines {
		return first + " …"
	}
	return first
}

// fullText returns the whole of e's error or mark if its excerpt leaves some out, and otherwise "".
func fullText(e *event) string {
	text := strings.TrimSpace(e.Error + e.Text)
	if len(text) > maxExcerpt || strings.Contains(text, "\n") {
		return sanitize.Block(text)
	}
	return ""
}

// roundDuration rounds d to about four significant digits, but to no more than whole seconds.
func roundDuration(d time.Duration) time.Duration {
	unit := time.Nanosecond
	for unit < time.Second && d/unit >= 10_000 {
		unit *= 10
	}
	return d.Round(unit)
}

// joinWithOr joins one or more words as in "a, b or c".
func joinWithOr(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
