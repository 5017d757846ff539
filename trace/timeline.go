package trace

import (
	"slices"
	"time"

	"github.com/baton/baton/internal/opname"
)

// A timeline is a trace arranged for display, with a lane for each task and arrows between lanes.
// The summary, the Chrome export and the HTML page are all made from it.
//
// A position in a timeline is the index of an event. Whatever is still going on when the trace ends
// reaches to the position trace.Len().
type timeline struct {
	trace  *Trace
	known  *coverage
	lanes  []*lane          // in depth-first order of the task tree, beginning with the loop's own
	laneOf map[uint64]*lane // by task or scope; a scope shares the lane of its task
	arrows []arrow          // in order of their events

	// wasLive holds the tasks and scopes that were live at some event. Others are only mentioned,
	// and may have ended before the trace began.
	wasLive map[uint64]bool
}

// An arrow is a wake, a cancellation or a failure that goes from one lane to another.
type arrow struct {
	source, target *lane
	from           int // where it leaves source, which is before to if that task has ended
	to             int // the event that it stands for
}

// loopLane returns the lane of the root task, which also shows the loop's callbacks.
func (tl *timeline) loopLane() *lane { return tl.lanes[0] }

// taskLanes returns every lane but the loop's.
func (tl *timeline) taskLanes() []*lane { return tl.lanes[1:] }

// A timeline has these outcomes as well as those of the file format.
const (
	outcomeNotEnded = ""        // the trace ends before the task does
	outcomeUnknown  = "unknown" // the trace only mentions the task, or may lack its end
)

// outcome returns how the task of l ended.
func (tl *timeline) outcome(l *lane) string {
	switch {
	case l.hasEnded():
		return tl.trace.events[l.end].Outcome
	case !tl.known.outcomes:
		return outcomeUnknown
	case len(l.spans) > 0:
		return outcomeNotEnded
	case l.firstLive != noEvent && !tl.known.hasEveryState():
		return outcomeNotEnded // The task was live, and its spans were dropped as unknown.
	}
	return outcomeUnknown
}

// unfinished returns the lanes that are live at the end, with the likeliest cause of a hang first.
// That is the running lane. Those that only wait for their children come last.
func (tl *timeline) unfinished() []*lane {
	var running, others, joining []*lane
	for _, l := range tl.lanes {
		final := tl.finalSpan(l)
		isIdleLoop := l.isLoop() && final.state == stateAbsent
		if l.hasEnded() || tl.outcome(l) != outcomeNotEnded || isIdleLoop {
			continue
		}
		switch {
		case final.state == stateRunning:
			running = append(running, l)
		case final.state == stateWaiting && tl.trace.events[final.cause].Op == opname.Join:
			joining = append(joining, l)
		default:
			others = append(others, l)
		}
	}
	return slices.Concat(running, others, joining)
}

// finalSpan returns the span of l that reaches the end of the trace. If there is none, it returns a
// span in stateAbsent that begins where l is first known to be live.
func (tl *timeline) finalSpan(l *lane) span {
	end := tl.trace.Len()
	if n := len(l.spans); n > 0 && l.spans[n-1].to == end {
		return l.spans[n-1]
	}
	since := max(l.firstLive, 0)
	return span{state: stateAbsent, from: since, to: end, cause: since}
}

// duration returns how long s lasted on the loop's clock.
func (tl *timeline) duration(s span) time.Duration { return tl.trace.timeBetween(s.from, s.to) }

// isCallback reports whether s begins with the start of a callback.
func (tl *timeline) isCallback(s span) bool { return tl.trace.events[s.cause].Kind == kindCallback }
