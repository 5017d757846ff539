package trace

import (
	"runtime/pprof"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/sched"
)

// ProfileLabels is an observer, for [sched.WithObserver], that labels each task's goroutine for
// [runtime/pprof], so that a profile splits by task:
//
//	go tool pprof -tags cpu.pprof
//
// The label "task" is the task's name, and "scope" is the name of its innermost scope. The task's
// own labels are added, and those of the context given to Run or Call are kept. An offloaded
// function has the labels of its task. Only starts and ends cost anything; switches do not. Any
// number of loops may use ProfileLabels.
func ProfileLabels(e sched.Event) {
	t := e.Task
	isFirstRun := e.Kind == sched.EventResume && e.Op == "" // A later resume names an operation.
	switch {
	case isFirstRun, e.Kind == sched.EventStart && t.IsScope():
		labelGoroutine(t)
	case e.Kind == sched.EventEnd && t.IsScope():
		labelGoroutine(t.Parent())
	case e.Kind == sched.EventEnd && e.By == t:
		// The goroutine goes back to a pool, so it must lose the task's labels.
		pprof.SetGoroutineLabels(t.Loop().Root())
	}
}

// labelGoroutine gives the calling goroutine the labels of t, which is a task or a scope.
func labelGoroutine(t *sched.Task) {
	var pairs []string
	for key, value := range t.Labels() {
		pairs = append(pairs, sanitize.Text(key), sanitize.Text(value))
	}
	owner := t
	for owner.IsScope() {
		owner = owner.Parent()
	}
	pairs = append(pairs, "task", sanitize.Text(owner.Name()))
	if owner != t {
		pairs = append(pairs, "scope", sanitize.Text(t.Name()))
	}
	pprof.SetGoroutineLabels(pprof.WithLabels(t, pprof.Labels(pairs...)))
}
