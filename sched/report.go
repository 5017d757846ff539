package sched

import (
	"fmt"
	"slices"
	"strings"
)

const (
	maxReported = 100 // lines in each of the two parts of a report
	maxHolders  = 5   // tasks that one line waits for
)

// describe returns reason, with a line for what each live task is waiting for.
// Tasks that wait only for their children come last, as they explain least.
// It runs on the driver.
func (l *Loop) describe(reason error) error {
	var waiting, joining []*strand
	var visit func(t *Task)
	visit = func(t *Task) {
		switch s := t.strand; {
		case s == nil || s.top != t || t == &l.root:
		case s.wait == forChildren:
			joining = append(joining, s)
		default:
			waiting = append(waiting, s)
		}
		for child := range t.children.all {
			visit(child)
		}
	}
	visit(&l.root)

	var text strings.Builder
	for _, part := range [][]*strand{waiting, joining} {
		for _, s := range part[:min(len(part), maxReported)] {
			text.WriteString("\n  " + s.describe())
		}
		if len(part) > maxReported {
			fmt.Fprintf(&text, "\n  and %d more", len(part)-maxReported)
		}
	}
	return fmt.Errorf("%w%s", reason, text.String())
}

func (s *strand) describe() string {
	text := numbered(s.top) + labelText(s.top)
	switch s.wait {
	case forChildren:
		text += " waits for its children"
	case notWaiting:
		text += " is ready to go on from " + printable(s.op)
	default:
		text += " waits in " + printable(s.op)
	}
	if line := s.line(); line != "" {
		text += " at " + line
	}
	return text + holdersText(s.objects)
}

// holdersText names the tasks that stand in the way of an operation on objects.
func holdersText(objects []*Object) string {
	objects = slices.DeleteFunc(slices.Clone(objects), func(o *Object) bool {
		return o == nil || o.holder == nil || o.task() != nil && o.holder.phase == completed
	})
	var text strings.Builder
	for _, o := range objects[:min(len(objects), maxHolders)] {
		switch {
		case o.task() != nil:
			fmt.Fprintf(&text, ", for %s", numbered(o.holder))
		case o.holder.phase == completed:
			fmt.Fprintf(&text, ", held by %s, which has already ended", numbered(o.holder))
		default:
			fmt.Fprintf(&text, ", held by %s", numbered(o.holder))
		}
	}
	if len(objects) > maxHolders {
		fmt.Fprintf(&text, ", and %d more", len(objects)-maxHolders)
	}
	return text.String()
}

// line returns where in the user's code s is suspended. It wakes s to read its
// own stack, so that a park has to record nothing.
func (s *strand) line() (line string) {
	s.probe = func() { line = userLine() }
	s.fiber.Resume()
	s.probe = nil
	if line != "" {
		return line
	}
	if file, n := s.top.Source(); file != "" {
		return position(file, n)
	}
	return ""
}

// numbered tells apart tasks that have the same path.
func numbered(t *Task) string { return fmt.Sprintf("%v #%d", t, t.id) }
