package sched

import (
	"fmt"
	"slices"
	"strings"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
)

func entryOf[F any](fn F) uintptr { return stacks.EntryOf(fn) }

// ID returns the task's number. A loop numbers its tasks and scopes from 1, in
// the order that they start; Root has 0.
func (t *Task) ID() uint64 { return t.id }

// Name returns the name given by the [Name] option, or else that of the task's
// function, such as "main.fetch".
func (t *Task) Name() string {
	if t.name != "" {
		return t.name
	}
	return stacks.FunctionName(t.entry)
}

// Parent returns the task that t is a child or scope of, or nil for Root.
func (t *Task) Parent() *Task {
	t.loop.moves.Lock()
	defer t.loop.moves.Unlock()
	return t.parent
}

// IsScope reports whether t runs on its parent's coroutine.
func (t *Task) IsScope() bool { return t.scope }

// Path returns the names from t's top-level ancestor down to t, joined by "/".
func (t *Task) Path() string { return pathOf(t.lineage()) }

// String returns the task's path for a reader: quoted if it is not plain text,
// and without its middle if it is very long.
func (t *Task) String() string {
	const ends = 16
	tasks := t.lineage()
	if skipped := len(tasks) - 2*ends; skipped > 1 {
		return sanitize.Text(fmt.Sprintf("%s/(%d more)/%s", pathOf(tasks[:ends]), skipped, pathOf(tasks[len(tasks)-ends:])))
	}
	return sanitize.Text(pathOf(tasks))
}

// lineage returns t's ancestors below Root, then t.
func (t *Task) lineage() []*Task {
	l, tasks := t.loop, []*Task{t}
	l.moves.Lock()
	defer l.moves.Unlock()
	for t = t.parent; t != nil && t != &l.root; t = t.parent {
		tasks = append(tasks, t)
	}
	slices.Reverse(tasks)
	return tasks
}

func pathOf(tasks []*Task) string {
	names := make([]string, len(tasks))
	for i, t := range tasks {
		names[i] = t.Name()
	}
	return strings.Join(names, "/")
}

// Source returns where the task's function is declared, or "" if that is unknown.
func (t *Task) Source() (file string, line int) {
	frame := stacks.FunctionFrame(t.entry)
	return frame.File, frame.Line
}

func (t *Task) descendsFrom(ancestor *Task) bool {
	for t = t.Parent(); t != nil; t = t.Parent() {
		if t == ancestor {
			return true
		}
	}
	return false
}
