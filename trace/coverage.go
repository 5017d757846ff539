package trace

import "slices"

// A coverage says which figures can be computed from a trace. A recording of every kind of event
// gives them all, but an observer can be limited to some kinds. The views then leave out the
// figures that need the others, or call them unknown.
type coverage struct {
	present map[string]bool // the kinds that the trace has
	missing []string        // the kinds in kindsForFigures that may have been left out

	// Each of these is true if the figure is known.
	taskCount bool
	outcomes  bool // how each task ended, or that it had not
	scopes    bool // when each scope began and ended
	switches  bool // how often each task suspended
	running   bool // when each task was running
	ready     bool // when each task was ready
	waiting   bool // when each task was waiting
	callbacks bool // when callbacks were running
	intervals bool // how long tasks ran between checkpoints
}

// kindsForFigures are the kinds that figures are computed from. The others are only shown.
var kindsForFigures = []string{
	kindStart, kindEnd, kindCheckpoint, kindSuspend, kindResume, kindWake, kindTimer, kindCallback, kindReturn,
}

func newCoverage(tr *Trace) *coverage {
	c := &coverage{present: map[string]bool{}}
	rootEnded := false
	for _, e := range tr.events {
		c.present[e.Kind] = true
		if e.Kind == kindEnd && e.Task == rootID {
			rootEnded = true
		}
	}
	c.missing = missingKinds(tr, c.present)

	c.outcomes = c.hasAll(kindEnd)
	c.scopes = c.hasAll(kindStart, kindEnd)
	c.switches = c.hasAll(kindSuspend)
	c.running = c.hasAll(kindResume, kindSuspend, kindEnd)
	c.waiting = c.hasAll(kindSuspend, kindWake, kindTimer)
	c.ready = c.waiting && c.hasAll(kindResume)
	c.callbacks = c.running && c.hasAll(kindCallback, kindReturn)
	c.intervals = c.running && c.hasAll(kindCheckpoint)

	// Every task shows up in a trace that has all the runs, all the ends or all the starts.
	hasEveryStart := c.present[kindStart] && tr.header.Dropped == 0
	c.taskCount = c.running || rootEnded || hasEveryStart
	return c
}

// missingKinds returns the kinds in kindsForFigures that may have been left out of tr.
func missingKinds(tr *Trace, present map[string]bool) []string {
	if tr.Len() == 0 {
		return nil
	}
	var missing []string
	suspected := suspectedKinds(tr)
	for _, kind := range kindsForFigures {
		// Without resume events, nothing shows whether an absent kind ever happened.
		if !present[kind] && (suspected[kind] || !present[kindResume]) {
			missing = append(missing, kind)
		}
	}
	return missing
}

// hasAll reports whether the trace has every event of these kinds that happened.
func (c *coverage) hasAll(kinds ...string) bool {
	return !slices.ContainsFunc(kinds, func(kind string) bool { return slices.Contains(c.missing, kind) })
}

// hasState reports whether the trace shows when a task was in the given state.
func (c *coverage) hasState(state laneState) bool {
	switch state {
	case stateReady:
		return c.ready
	case stateWaiting:
		return c.waiting
	}
	return c.running
}

// hasEveryState reports whether a span begins or ends at every switch.
func (c *coverage) hasEveryState() bool { return c.callbacks && c.ready }

// note returns a sentence that says which figures are unknown and why, or "" if all are known.
func (c *coverage) note() string {
	figures := []struct {
		known bool
		name  string
	}{
		{c.taskCount, "the number of tasks"},
		{c.outcomes, "how tasks ended"},
		{c.scopes, "how long scopes lasted"},
		{c.running, "running time"},
		{c.ready, "ready time"},
		{c.waiting, "waits"},
		{c.switches, "switches"},
		{c.callbacks, "the time in callbacks"},
		{c.intervals, "runs without a checkpoint"},
	}
	var unknown []string
	for _, figure := range figures {
		if !figure.known {
			unknown = append(unknown, figure.name)
		}
	}
	if len(unknown) == 0 {
		return ""
	}
	return "The trace has no " + joinWithOr(c.missing) + " events, so it does not show " + joinWithOr(unknown) + "."
}
