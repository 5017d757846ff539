package trace

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// maxRows is the most rows that a table of a summary shows.
const maxRows = 12

// WriteSummary writes, as plain text, where the time went, the longest runs without a checkpoint,
// the failures, and what had not ended.
//
// If only some kinds of event were recorded, a figure that needs the others is left out or called
// unknown, and a note says so.
func (tr *Trace) WriteSummary(w io.Writer) error {
	sum := summary{trace: tr, timeline: newTimeline(tr)}
	var text bytes.Buffer
	sum.writeTotals(&text)
	sum.writeNotes(&text)
	writeTable(&text, "Time by task name", "running\tready\twaiting\ttasks\tswitches\tname", sum.timeRows())
	writeTable(&text, "Waits", "total\tlongest\tcount\twhere", sum.waitRows())
	writeTable(&text, "Longest runs without a checkpoint", "", sum.intervalRows())
	writeTable(&text, "Failures", "", formatRows(sum.failures(), sum.failureRow))
	writeTable(&text, "Not ended when the trace does", "", formatRows(sum.timeline.unfinished(), sum.unfinishedRow))
	_, err := text.WriteTo(w)
	return err
}

// A summary computes the parts of a trace's summary. A row of a table is a string in which tabs
// separate the columns.
type summary struct {
	trace    *Trace
	timeline *timeline
}

// writeTotals writes one line that counts the events, and one that counts the tasks.
func (sum *summary) writeTotals(text *bytes.Buffer) {
	tr := sum.trace
	known := sum.timeline.known
	fmt.Fprintf(text, "%d events over %v", tr.Len(), roundDuration(tr.timeBetween(0, tr.Len())))
	if dropped := tr.header.Dropped; dropped > 0 {
		fmt.Fprintf(text, ", after %d that were not kept; a task that waited through all of these is missing", dropped)
	}
	text.WriteByte('\n')

	if !known.taskCount {
		text.WriteString("at least ")
	}
	fmt.Fprintf(text, "%d tasks", len(sum.timeline.taskLanes()))
	if known.outcomes {
		sum.writeOutcomes(text)
	}
	text.WriteByte('\n')
}

// writeOutcomes continues the line that counts the tasks with how many had each outcome.
func (sum *summary) writeOutcomes(text *bytes.Buffer) {
	tl := sum.timeline
	counts := map[string]int{}
	for _, l := range tl.taskLanes() {
		counts[tl.outcome(l)]++
	}
	fmt.Fprintf(text, ": %d succeeded, %d failed, %d canceled, ",
		counts[outcomeSucceeded], counts[outcomeFailed], counts[outcomeCanceled])
	if !tl.known.taskCount {
		text.WriteString("at least ")
	}
	fmt.Fprintf(text, "%d not ended", counts[outcomeNotEnded])
	if unknown := counts[outcomeUnknown]; unknown > 0 {
		fmt.Fprintf(text, ", %d only mentioned", unknown)
	}
}

// writeNotes says what the trace does not show.
func (sum *summary) writeNotes(text *bytes.Buffer) {
	if note := sum.timeline.known.note(); note != "" {
		fmt.Fprintln(text, note)
	}
	if sum.trace.header.Dropped > 0 && slices.ContainsFunc(sum.timeline.taskLanes(), sum.hasUncountedTime) {
		fmt.Fprintln(text, "For some tasks the trace does not show what they did at first, and that time is not counted.")
	}
}

// hasUncountedTime reports whether the task of l began before the trace did, and time passed in the
// trace before the task's first span.
func (sum *summary) hasUncountedTime(l *lane) bool {
	tr := sum.trace
	tl := sum.timeline
	startsInTrace := l.firstLive != noEvent && tr.events[l.firstLive].Kind == kindStart
	if startsInTrace || !tl.known.ready {
		return false
	}
	firstSpanAt := tr.Len()
	if len(l.spans) > 0 {
		firstSpanAt = l.spans[0].from
	}
	return tl.wasLive[l.taskID] && tr.timeAt(firstSpanAt) > tr.timeAt(0)
}

// formatRows returns a row for each of the first maxRows items, and then one that counts the rest.
// It does not format the rest, since each row may repeat a long name.
func formatRows[T any](items []T, format func(T) string) []string {
	var rows []string
	for _, item := range items[:min(len(items), maxRows)] {
		rows = append(rows, format(item))
	}
	if len(items) > maxRows {
		rows = append(rows, fmt.Sprintf("and %d more", len(items)-maxRows))
	}
	return rows
}

// writeTable writes rows in aligned columns, or nothing if there are none. heading may be empty.
func writeTable(text *bytes.Buffer, title, heading string, rows []string) {
	if len(rows) == 0 {
		return
	}
	if heading != "" {
		rows = slices.Insert(rows, 0, heading)
	}
	// Writing to a Buffer cannot fail.
	table := tabwriter.NewWriter(text, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintf(table, "\n%s\n  %s\n", title, strings.Join(rows, "\n  "))
	_ = table.Flush()
}
