package trace

import (
	"slices"
	"strings"
)

// A coverage says which figures a trace can give. A recording of every kind of event
// gives them all. The views leave out the others, or call them unknown.
type coverage struct {
	present map[string]bool // the kinds that the trace has
	missing []string        // those that a figure needs, and that may have been left out

	taskCount bool
	outcomes  bool // how each task ended, or that it had not
	scopes    bool
	switches  bool
	running   bool
	ready     bool
	waiting   bool
	callbacks bool // their running time
	stretches bool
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
		rootEnded = rootEnded || e.Kind == kindEnd && e.Task == 0
	}
	if tr.Len() > 0 {
		suspected := suspectedKinds(tr)
		for _, kind := range kindsForFigures {
			// Without resume events, nothing shows whether an absent kind ever happened.
			if !c.present[kind] && (suspected[kind] || !c.present[kindResume]) {
				c.missing = append(c.missing, kind)
			}
		}
	}
	c.outcomes = c.hasAll(kindEnd)
	c.scopes = c.hasAll(kindStart, kindEnd)
	c.switches = c.hasAll(kindSuspend)
	c.running = c.hasAll(kindResume, kindSuspend, kindEnd)
	c.waiting = c.hasAll(kindSuspend, kindWake, kindTimer)
	c.ready = c.waiting && c.hasAll(kindResume)
	c.callbacks = c.running && c.hasAll(kindCallback, kindReturn)
	c.stretches = c.running && c.hasAll(kindCheckpoint)
	c.taskCount = c.running || rootEnded || c.present[kindStart] && tr.header.Dropped == 0
	return c
}

// hasAll reports whether the trace has every event of these kinds that happened.
func (c *coverage) hasAll(kinds ...string) bool {
	return !slices.ContainsFunc(kinds, func(kind string) bool { return slices.Contains(c.missing, kind) })
}

// knows reports whether the trace tells when a task was in state s.
func (c *coverage) knows(s state) bool {
	switch s {
	case ready:
		return c.ready
	case waiting:
		return c.waiting
	}
	return c.running
}

// knowsEveryState reports whether a span begins or ends at every switch.
func (c *coverage) knowsEveryState() bool { return c.callbacks && c.ready }

// note tells a reader what is unknown and why. It is "" if nothing is.
func (c *coverage) note() string {
	var unknown []string
	for _, figure := range []struct {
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
		{c.stretches, "runs without a checkpoint"},
	} {
		if !figure.known {
			unknown = append(unknown, figure.name)
		}
	}
	if len(unknown) == 0 {
		return ""
	}
	return "The trace has no " + listOf(c.missing) + " events, so it does not show " + listOf(unknown) + "."
}

// listOf joins at least one word as in "a, b or c".
func listOf(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
