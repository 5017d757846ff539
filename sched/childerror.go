package sched

import (
	"fmt"
	"strings"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/internal/unwind"
)

// A ChildError is a task's failure, as its parent or the error handler gets it. Its text
// gives the task's path, its function's file and line, and its labels. If the task failed
// with an error that it got by awaiting another task, the text gives the same for the task
// where that error began. Any goroutine may read it.
type ChildError struct {
	Name    string // the task's name
	Err     error  // the task's result
	task    *Task
	origins *taskList
}

// Task returns the task that failed, for its [Task.Path], [Task.Source],
// [Task.Labels] and values.
func (e *ChildError) Task() *Task { return e.task }

func (e *ChildError) Error() string {
	// A failure that was only passed up is told once: its path names every level.
	for {
		err := e.Err
		if unwinding, ok := err.(*unwind.Failure); ok { //nolint:errorlint // only a bare one adds nothing
			err = unwinding.Err
		}
		inner, ok := err.(*ChildError) //nolint:errorlint // likewise
		if !ok || inner == nil || inner.task == nil || !inner.task.descendsFrom(e.task) {
			break
		}
		e = inner
	}
	if e.task == nil {
		return fmt.Sprintf("task %s: %v", sanitize.Text(e.Name), e.Err)
	}
	var text strings.Builder
	describeFailed(&text, e.task)
	if e.origins != nil {
		for _, origin := range e.origins.tasks {
			text.WriteString(", from ")
			describeFailed(&text, origin)
		}
	}
	fmt.Fprintf(&text, ": %v", e.Err)
	return text.String()
}

// describeFailed writes a task's path, where its function is, and its labels.
func describeFailed(text *strings.Builder, t *Task) {
	text.WriteString("task " + t.String())
	if frame := stacks.FunctionFrame(t.entry); frame.File != "" && !stacks.IsMachinery(frame) {
		fmt.Fprintf(text, " (%s:%d)", frame.File, frame.Line)
	}
	text.WriteString(sanitize.Labels(t.Labels()))
}

// Unwrap returns Err.
func (e *ChildError) Unwrap() error { return e.Err }
