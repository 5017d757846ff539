package trace

import (
	"fmt"
	"strings"

	"github.com/baton/baton/internal/sanitize"
)

// maxFailureText is the most bytes of a long error that a summary shows under its row.
const maxFailureText = 4 << 10

// failures returns the indexes of the events that "Failures" lists. It leaves out a task that only
// passes on the failure of a child.
func (sum *summary) failures() []int {
	laneOf := sum.timeline.laneOf
	var indexes []int
	lastDelivered := map[*lane]string{} // the text of the last error that reached each lane
	for i, e := range sum.trace.events {
		if e.Kind == kindDeliver {
			lastDelivered[laneOf[e.By]] = e.Error
		}
		if !sum.trace.isFailure(e) {
			continue
		}
		childError, hasChildError := lastDelivered[laneOf[e.Task]]
		passesOnChildError := e.Kind == kindEnd && hasChildError && strings.HasSuffix(e.Error, childError)
		if !passesOnChildError {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// failureRow returns the row of "Failures" for event i. A long error follows on lines of its own.
func (sum *summary) failureRow(i int) string {
	e := sum.trace.events[i]
	row := fmt.Sprintf("step %d\t%v\t%s", i+1, roundDuration(e.Time), sum.trace.fullDescriber().sentence(e))
	if text := sanitize.Clip(fullText(e), maxFailureText); text != "" {
		// Each line skips two columns, and the error's own tabs must not start new ones.
		intoLastColumn := strings.NewReplacer("\n", "\n  \t\t  ", "\t", "  ")
		row += intoLastColumn.Replace("\n" + text)
	}
	return row
}

// unfinishedRow returns the row of "Not ended when the trace does" for l.
func (sum *summary) unfinishedRow(l *lane) string {
	tr := sum.trace
	words := tr.fullDescriber()
	final := sum.timeline.finalSpan(l)
	var doing string
	switch final.state {
	case stateAbsent:
		doing = "is live; what it is doing is unknown"
	case stateRunning:
		doing = "is running; the last event: " + words.sentence(tr.events[tr.Len()-1])
	case stateWaiting:
		cause := tr.events[final.cause]
		doing = words.action(cause) + atPosition(cause.At)
	default:
		doing = "is " + final.state.String()
	}
	duration := roundDuration(sum.timeline.duration(final))
	return fmt.Sprintf("since step %d\tfor %v\t%s %s", final.from+1, duration, tr.title(l.taskID), doing)
}
