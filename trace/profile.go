package trace

import (
	"runtime/pprof"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/sched"
)

// ProfileLabels is an observer, for [sched.WithObserver], that labels each task's
// goroutine for [runtime/pprof], so that a profile splits by task:
//
//	go tool pprof -tags cpu.pprof
//
// The label "task" is the task's name, and "scope" that of its innermost scope.
// The task's own labels are added, and those of the context given to Run or Call
// are kept. An offloaded function has its task's. The cost falls on starts and
// ends, not on switches. Any number of loops may use it.
func ProfileLabels(e sched.Event) {
	switch t := e.Task; {
	case e.Kind == sched.EventResume && e.Op == "", e.Kind == sched.EventStart && t.IsScope():
		label(t) // only a task's first resume is from no operation
	case e.Kind == sched.EventEnd && t.IsScope():
		label(t.Parent())
	case e.Kind == sched.EventEnd && e.By == t:
		pprof.SetGoroutineLabels(t.Loop().Root()) // the goroutine goes back to a pool
	}
}

func label(t *sched.Task) {
	var pairs []string
	for key, value := range t.Labels() {
		pairs = append(pairs, sanitize.Text(key), sanitize.Text(value))
	}
	base := t
	for base.IsScope() {
		base = base.Parent()
	}
	if pairs = append(pairs, "task", sanitize.Text(base.Name())); base != t {
		pairs = append(pairs, "scope", sanitize.Text(t.Name()))
	}
	pprof.SetGoroutineLabels(pprof.WithLabels(t, pprof.Labels(pairs...)))
}
