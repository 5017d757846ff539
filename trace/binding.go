package trace

import (
	"time"

	"github.com/baton/baton/sched"
)

// secondLoopMessage is the panic of a Recorder or Ring that is given events from two loops.
const secondLoopMessage = "trace: one recorder observes two loops: give each loop its own"

// A loopBinding ties a Recorder or Ring to the loop of its first event, and is zero until then.
// One trace cannot hold two loops, because their task IDs would collide.
type loopBinding struct {
	loop  *sched.Loop
	start time.Time // when the loop was made, on its own clock, in UTC

	// realStart is start with its monotonic reading. It is set only on the real clock.
	realStart time.Time
}

// bindLoop returns the binding to the loop of e.
func bindLoop(e *sched.Event) loopBinding {
	loop := e.Task.Loop()

	// A loop uses the real clock if its time falls between two readings of that clock.
	before := time.Now()
	now := loop.Now()
	after := time.Now()
	usesRealClock := !now.Before(before) && !now.After(after)

	start := now.Add(-e.Time)
	binding := loopBinding{loop: loop, start: start.UTC()}
	if usesRealClock {
		binding.realStart = start
	}
	return binding
}
