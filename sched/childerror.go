package sched

import (
	"fmt"
	"strings"

	"github.com/baton/baton/internal/plain"
	"github.com/baton/baton/internal/stacks"
)

// A ChildError is a task's failure, as its parent or the error handler gets it. Its text
// gives the task's path, its function's file and line, and its labels. Any goroutine may
// read it.
type ChildError struct {
	Name string // the task's name
	Err  error  // the task's result
	task *Task
}

// Task returns the task that failed, for its [Task.Path], [Task.Source],
// [Task.Labels] and values.
func (e *ChildError) Task() *Task { return e.task }

func (e *ChildError) Error() string {
	// A failure that was only passed up is told once: its path names every level.
	for {
		err := e.Err
		if unwinding, ok := err.(*unwindingError); ok { //nolint:errorlint // only a bare one adds nothing
			err = unwinding.failure
		}
		inner, ok := err.(*ChildError) //nolint:errorlint // likewise
		if !ok || inner.task == nil || !inner.task.descendsFrom(e.task) {
			break
		}
		e = inner
	}
	if e.task == nil {
		return fmt.Sprintf("task %s: %v", plain.Text(e.Name), e.Err)
	}
	var text strings.Builder
	text.WriteString("task " + e.task.String())
	if frame := stacks.FunctionFrame(e.task.entry); frame.File != "" && !stacks.IsMachinery(frame) {
		fmt.Fprintf(&text, " (%s:%d)", frame.File, frame.Line)
	}
	fmt.Fprintf(&text, "%s: %v", plain.Labels(e.task.Labels()), e.Err)
	return text.String()
}

// Unwrap returns Err.
func (e *ChildError) Unwrap() error { return e.Err }
