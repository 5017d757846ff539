package driver

import (
	"unsafe"

	"github.com/baton/baton/sched"
)

// Switching between goroutines creates no order that the race detector sees, which is why it finds
// their races though only one runs at a time. But a scenario's own tasks and invariants share
// variables with goroutines as they do with each other, without locks. So whenever one of those
// runs, it is ordered after all that the goroutines have done, and before all that they do next.

// orderWithTasks is called at each event of the given task.
func (g *group) orderWithTasks(task *sched.Task) {
	if !raceEnabled {
		return
	}
	parent := task.Parent()
	runsNoUserCode := parent == nil || parent.Name() == ScopeName
	if !runsNoUserCode || g.run.HasInvariants() {
		g.orderAfterGoroutines()
		g.taskHasRun = true
	}
}

func (g *group) orderAfterGoroutines() { raceAcquire(unsafe.Pointer(&g.shared.FromGoroutines)) }

func (g *group) orderBeforeGoroutine() {
	if g.taskHasRun {
		g.taskHasRun = false
		raceRelease(unsafe.Pointer(&g.shared.ToGoroutines))
	}
}
