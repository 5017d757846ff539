package runner

import (
	"sync"

	"github.com/baton/baton/fuzz/internal/schedule"
)

// A stepLog holds the steps of a run. It also decides who reports the run's result, which is
// whoever closes the log first: the worker when the run ends, or a goroutine that abandons it.
//
// Only the loop changes steps and actors, and it holds mu to do so. So the loop may read them
// without mu, and once the log is closed they are final and any goroutine may.
type stepLog struct {
	mu        sync.Mutex
	steps     []schedule.Step
	actors    []*actor // the run's actors as of its latest step, for a goroutine that abandons it
	heartbeat int      // grows for as long as the run makes progress
	closed    bool
}

// len returns the number of steps so far. Only the loop may call it.
func (l *stepLog) len() int { return len(l.steps) }

// add appends a step, which was taken by one of actors. It returns false if the log is closed.
func (l *stepLog) add(step *schedule.Step, actors []*actor) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return false
	}
	l.steps = append(l.steps, *step)
	l.actors = actors
	l.heartbeat++
	return true
}

// beat shows the watchdog that the run is making progress, without adding a step.
func (l *stepLog) beat() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.heartbeat++
}

func (l *stepLog) readHeartbeat() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.heartbeat
}

// close makes the log final. It returns true to exactly one caller, which must report the result.
func (l *stepLog) close() (wasOpen bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	wasOpen = !l.closed
	l.closed = true
	return wasOpen
}
