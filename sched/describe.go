package sched

import (
	"fmt"
	"strings"

	"github.com/baton/baton/internal/sanitize"
)

// maxReported bounds the lines in each of the two parts of a report.
const maxReported = 100

// describe returns reason, with a line for what each live task is waiting for.
// Tasks that wait only for their children come last, as they explain least.
func (l *Loop) describe(reason error) error {
	var waiting, joining []*Task
	for t := range l.root.subtree {
		switch s := t.strand; {
		case s == nil || s.top != t || t == &l.root:
		case s.wait == forChildren:
			joining = append(joining, t)
		default:
			waiting = append(waiting, t)
		}
	}

	var text strings.Builder
	for _, part := range [][]*Task{waiting, joining} {
		for _, t := range part[:min(len(part), maxReported)] {
			fmt.Fprintf(&text, "\n  %s%s %v", numbered(t), sanitize.Labels(t.Labels()), t.State())
		}
		if len(part) > maxReported {
			fmt.Fprintf(&text, "\n  and %d more", len(part)-maxReported)
		}
	}
	return fmt.Errorf("%w%s", reason, text.String())
}
