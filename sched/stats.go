package sched

import (
	"sync/atomic"
	"time"
)

// Stats are a loop's counters. They are plain data, for any goroutine.
type Stats struct {
	Tasks  int // alive, scopes aside
	Timers int // set, and not yet found to be due
	Posts  int // accepted, and not yet run

	// Ready is the tasks that wait only for their turn, and Switches how many turns
	// there have been. To keep a switch cheap, both may be up to 16 turns old while the
	// loop is at work.
	Ready    int
	Switches uint64

	// LongestRun is the longest real time for which a task or callback has held the
	// loop, the one at work included. It is measured only under [WithWatchdog].
	LongestRun time.Duration
}

// Stats returns the loop's counters. It is safe from any goroutine, and does not wait
// for the loop, so it answers during a stall. Each counter is read separately.
func (l *Loop) Stats() Stats {
	c := &l.counters
	stats := Stats{
		Tasks: int(c.tasks.Load()), Timers: int(l.timers.size.Load()), Posts: l.inbox.pending(),
		Ready: int(c.shownReady.Load()), Switches: c.shownSwitches.Load(),
	}
	if l.watchdog != nil {
		stats.LongestRun = l.watchdog.longestRun()
	}
	return stats
}

// counters keep atomic writes out of a switch: publish copies what a switch changes.
type counters struct {
	ready    int // strands whose turn is in the ready queue
	switches uint64

	tasks         atomic.Int64 // those with a coroutine of their own
	shownReady    atomic.Int64
	shownSwitches atomic.Uint64
}

func (c *counters) publish() {
	c.shownReady.Store(int64(c.ready))
	c.shownSwitches.Store(c.switches)
}
