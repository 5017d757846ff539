package trace

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/internal/sanitize"
)

// maxIntervals is the most rows that "Longest runs without a checkpoint" shows.
const maxIntervals = 5

// A checkpointInterval is a task's run from one of its checkpoints to the next, or the run of a
// callback. It may cover several spans, since the time spent in starting a child does not count.
type checkpointInterval struct {
	lane     *lane
	duration time.Duration
	began    string // where it began in the source, as plain text, or ""
	end      int    // the event that ends it
}

// intervalRows returns the rows of "Longest runs without a checkpoint".
func (sum *summary) intervalRows() []string {
	known := sum.timeline.known
	if !known.intervals {
		return nil
	}
	var longest longestIntervals
	for _, l := range sum.timeline.lanes {
		sum.measureIntervals(l, &longest)
	}
	if len(longest) == 0 && sum.trace.Len() > 0 && known.callbacks {
		return []string{"none took any time on the loop's clock; in virtual time only waiting does"}
	}
	return formatRows(longest, sum.intervalRow)
}

// measureIntervals offers each interval of l to longest.
func (sum *summary) measureIntervals(l *lane, longest *longestIntervals) {
	tr := sum.trace
	current := checkpointInterval{lane: l}
	for _, s := range l.spans {
		if sum.timeline.isCallback(s) {
			callback := tr.events[s.cause]
			current.began = strings.TrimSpace(sanitize.Text(callback.Text) + atPosition(callback.At))
		}
		if s.state != stateRunning {
			continue
		}
		for i := s.from + 1; i <= s.to; i++ {
			current.duration += tr.timeBetween(i-1, i)
			current.end = i
			if i < tr.Len() && sum.endsInterval(tr.events[i], l) {
				longest.offer(current)
				current = checkpointInterval{lane: l, began: sanitize.Text(tr.events[i].At)}
			}
		}
	}
	longest.offer(current)
}

// endsInterval reports whether e ends the current interval of l.
func (sum *summary) endsInterval(e *event, l *lane) bool {
	if sum.timeline.laneOf[e.Task] != l {
		return false
	}
	switch e.Kind {
	case kindCheckpoint, kindSuspend, kindReturn:
		return true
	case kindEnd:
		return e.Task == l.taskID // The end of a scope is not a checkpoint.
	}
	return false
}

func (sum *summary) intervalRow(interval checkpointInterval) string {
	tr := sum.trace
	var until string
	if interval.end < tr.Len() {
		until = fmt.Sprintf("step %d: %s", interval.end+1, tr.fullDescriber().sentence(tr.events[interval.end]))
	} else {
		until = "the trace ends: " + tr.title(interval.lane.taskID) + " is still running"
	}
	row := fmt.Sprintf("%v\tuntil %s", roundDuration(interval.duration), until)
	if interval.began != "" {
		row += ", since " + interval.began
	}
	return row
}

// longestIntervals holds up to maxIntervals intervals, longest first.
type longestIntervals []checkpointInterval

// offer adds interval if it took any time and is among the longest. An earlier offer wins a tie.
func (longest *longestIntervals) offer(interval checkpointInterval) {
	list := *longest
	i := len(list)
	for i > 0 && list[i-1].duration < interval.duration {
		i--
	}
	if interval.duration == 0 || i == maxIntervals {
		return
	}
	list = slices.Insert(list, i, interval)
	*longest = list[:min(len(list), maxIntervals)]
}
