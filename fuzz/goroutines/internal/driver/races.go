package driver

import (
	"errors"
	"unsafe"

	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/sched"
)

// This file tells the race detector what is ordered, and fails the run when it reports a race.
//
// Switching between goroutines creates no order that the race detector sees, which is why it finds
// their races though only one runs at a time. But a scenario's own tasks and invariants share
// variables with goroutines as they do with each other, without locks. So whenever one of those
// runs, it is ordered after all that the goroutines have done, and before all that they do next.

// orderWithTasks is called at each event of the given task.
func (g *group) orderWithTasks(task *sched.Task) {
	if !RaceEnabled {
		return
	}
	parent := task.Parent()
	runsNoUserCode := parent == nil || parent.Name() == ScopeName
	if !runsNoUserCode || g.run.HasInvariants() {
		g.orderAfterGoroutines()
		g.taskHasRun = true
	}
}

// orderAfterGoroutines orders the caller after all that the goroutines have done.
func (g *group) orderAfterGoroutines() { raceAcquire(unsafe.Pointer(&g.shared.FromGoroutines)) }

// orderBeforeGoroutine orders what the scenario's tasks have done before the next goroutine to run.
func (g *group) orderBeforeGoroutine() {
	if g.taskHasRun {
		g.taskHasRun = false
		raceRelease(unsafe.Pointer(&g.shared.ToGoroutines))
	}
}

// errRace is the failure for a data race whose report has gone to standard error.
var errRace = errors.New("data race: the race detector's report is on standard error")

// checkRaces fails the run if the race detector has reported a race in the goroutine's last step.
func (r *routine) checkRaces() {
	p := r.process
	count := raceCount()
	if count == p.races || p.group.run == nil {
		return
	}
	p.races = count
	// The detector reports each race once in a process, unless it was started with other settings.
	failure := search.Failure{Err: errRace, Unrepeatable: true}
	if p.config.DescribeRace != nil {
		failure = p.config.DescribeRace()
	}
	p.group.run.NarrateEvent("has made a data race", "")
	p.group.run.Stop(failure)
}
