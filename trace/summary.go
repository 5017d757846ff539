package trace

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unique"

	"github.com/baton/baton/internal/sanitize"
)

const (
	maxRows      = 12 // in each part of a summary
	maxStretches = 5
)

// unknownFigure stands in a table for a figure that the trace cannot give.
const unknownFigure = "unknown"

// WriteSummary writes, as plain text, where the time went, the longest runs
// without a checkpoint, the failures, and what had not ended.
//
// If only some kinds of event were recorded, a figure that needs the others is left
// out or called unknown, and a note says so.
func (tr *Trace) WriteSummary(w io.Writer) error {
	var text bytes.Buffer
	tl := newTimeline(tr)
	tl.writeTotals(&text)
	tl.writeNotes(&text)
	writeTable(&text, "Time by task name", "running\tready\twaiting\ttasks\tswitches\tname", tl.timeByName())
	writeTable(&text, "Waits", "total\tlongest\tcount\twhere", tl.waitsBySite())
	writeTable(&text, "Longest runs without a checkpoint", "", tl.longestStretches())
	writeTable(&text, "Failures", "", firstRows(tl.failures(), tl.failureRow))
	writeTable(&text, "Not ended when the trace does", "", firstRows(tl.unfinished(), tl.unfinishedRow))
	_, err := text.WriteTo(w)
	return err
}

// firstRows formats only the items that a table shows, since a row may repeat a long name.
func firstRows[T any](items []T, format func(T) string) (rows []string) {
	for _, item := range items[:min(len(items), maxRows)] {
		rows = append(rows, format(item))
	}
	if len(items) > maxRows {
		rows = append(rows, fmt.Sprintf("and %d more", len(items)-maxRows))
	}
	return rows
}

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

func (tl *timeline) writeTotals(text *bytes.Buffer) {
	fmt.Fprintf(text, "%d events over %v", tl.Len(), round(tl.timeAt(tl.Len())-tl.timeAt(0)))
	if dropped := tl.header.Dropped; dropped > 0 {
		fmt.Fprintf(text, ", after %d that were not kept; a task that waited through all of these is missing", dropped)
	}
	text.WriteByte('\n')
	if !tl.known.taskCount {
		text.WriteString("at least ")
	}
	fmt.Fprintf(text, "%d tasks", len(tl.lanes)-1)
	if tl.known.outcomes {
		tl.writeOutcomes(text)
	}
	text.WriteByte('\n')
}

func (tl *timeline) writeOutcomes(text *bytes.Buffer) {
	outcomes := map[string]int{}
	for _, l := range tl.lanes[1:] {
		outcomes[tl.outcome(l)]++
	}
	fmt.Fprintf(text, ": %d succeeded, %d failed, %d canceled, ", outcomes[outcomeSucceeded], outcomes[outcomeFailed], outcomes[outcomeCanceled])
	if !tl.known.taskCount {
		text.WriteString("at least ")
	}
	fmt.Fprintf(text, "%d not ended", outcomes[""])
	if unknown := outcomes[outcomeUnknown]; unknown > 0 {
		fmt.Fprintf(text, ", %d only mentioned", unknown)
	}
}

func (tl *timeline) writeNotes(text *bytes.Buffer) {
	if note := tl.known.note(); note != "" {
		fmt.Fprintln(text, note)
	}
	if tl.header.Dropped > 0 && slices.ContainsFunc(tl.lanes[1:], tl.hasUncountedTime) {
		fmt.Fprintln(text, "For some tasks the trace does not show what they did at first, and that time is not counted.")
	}
}

// hasUncountedTime reports whether l's task began before the trace, and its first span after time had passed.
func (tl *timeline) hasUncountedTime(l *lane) bool {
	if l.firstLive >= 0 && tl.events[l.firstLive].Kind == kindStart || !tl.known.ready {
		return false
	}
	first := tl.Len()
	if len(l.spans) > 0 {
		first = l.spans[0].from
	}
	return tl.wasLive[l.id] && tl.timeAt(first) > tl.timeAt(0)
}

func (tl *timeline) length(s span) time.Duration { return tl.timeAt(s.to) - tl.timeAt(s.from) }

// round keeps about four digits.
func round(d time.Duration) time.Duration {
	unit := time.Nanosecond
	for unit < time.Second && d/unit >= 10_000 {
		unit *= 10
	}
	return d.Round(unit)
}

// A tally is a row of a table. Times are summed as floats, since many tasks that
// wait for years of virtual time would overflow a Duration.
type tally struct {
	times           [waiting + 1]float64
	longest         time.Duration
	count, switches int
}

func (t *tally) time(s state) string {
	const year = 365.25 * 24 * float64(time.Hour)
	if t.times[s] > 100*year {
		return fmt.Sprintf("%.0f years", t.times[s]/year)
	}
	return round(time.Duration(t.times[s])).String()
}

// A rowKey is the last column of a row: a text followed by a task's name. The name is
// a handle so that many keys can share a long one.
type rowKey struct {
	text string
	name unique.Handle[string]
}

func (k rowKey) String() string { return k.text + k.name.Value() }

func (k rowKey) compare(other rowKey) int {
	if k.text != other.text {
		return cmp.Compare(k.text, other.text)
	}
	return cmp.Compare(k.name.Value(), other.name.Value())
}

type tallies map[rowKey]*tally

func (all tallies) of(key rowKey) *tally {
	if all[key] == nil {
		all[key] = new(tally)
	}
	return all[key]
}

// rows formats the tallies, those with the most time first.
func (all tallies) rows(format func(key rowKey, t *tally) string) []string {
	keys := slices.SortedFunc(maps.Keys(all), func(a, b rowKey) int {
		x, y := all[a].times, all[b].times
		return cmp.Or(cmp.Compare(y[running], x[running]), cmp.Compare(y[waiting], x[waiting]), a.compare(b))
	})
	return firstRows(keys, func(key rowKey) string { return format(key, all[key]) })
}

func (tl *timeline) nameOf(l *lane) unique.Handle[string] {
	return unique.Make(sanitize.Text(tl.tasks[l.id].Name))
}

func (tl *timeline) timeByName() []string {
	if !tl.known.running && !tl.known.waiting {
		return nil
	}
	names := tallies{}
	for _, l := range tl.lanes {
		name := tl.nameOf(l)
		if l.id == 0 {
			if !slices.ContainsFunc(l.spans, tl.isCallback) {
				continue
			}
			name = unique.Make("(callbacks)")
		}
		t := names.of(rowKey{name: name})
		t.count++
		t.switches += l.switches
		for _, s := range l.spans {
			t.times[s.state] += float64(tl.length(s))
		}
	}
	return names.rows(func(name rowKey, t *tally) string {
		return strings.Join([]string{
			ifKnown(tl.known.running, t.time(running)),
			ifKnown(tl.known.ready, t.time(ready)),
			ifKnown(tl.known.waiting, t.time(waiting)),
			ifKnown(tl.known.taskCount, strconv.Itoa(t.count)),
			strconv.Itoa(t.switches),
			name.String(),
		}, "\t")
	})
}

func ifKnown(known bool, figure string) string {
	if !known {
		return unknownFigure
	}
	return figure
}

func (tl *timeline) isCallback(s span) bool { return tl.events[s.cause].Kind == kindCallback }

func (tl *timeline) waitsBySite() []string {
	sites := tallies{}
	noName := unique.Make("")
	for _, l := range tl.lanes {
		name := tl.nameOf(l)
		for _, s := range l.spans {
			if s.state != waiting {
				continue
			}
			e := tl.events[s.cause]
			site := rowKey{sanitize.Text(e.Op) + atText(e.At), noName}
			if e.At == "" || e.Kind != kindSuspend {
				site = rowKey{sanitize.Text(e.Op) + " in ", name}
			}
			t := sites.of(site)
			t.times[waiting] += float64(tl.length(s))
			t.longest, t.count = max(t.longest, tl.length(s)), t.count+1
		}
	}
	return sites.rows(func(site rowKey, t *tally) string {
		return fmt.Sprintf("%s\t%v\t%d\t%s", t.time(waiting), round(t.longest), t.count, site)
	})
}

// A stretch is a task's own running time between two of its checkpoints, or a callback's.
type stretch struct {
	length time.Duration
	lane   *lane
	from   string // where it began, as plain text
	to     int
}

func (tl *timeline) longestStretches() (rows []string) {
	if !tl.known.stretches {
		return nil
	}
	var longest []stretch
	for _, l := range tl.lanes {
		s := stretch{lane: l}
		for _, run := range l.spans {
			if tl.isCallback(run) {
				e := tl.events[run.cause]
				s.from = strings.TrimSpace(sanitize.Text(e.Text) + atText(e.At))
			}
			for i := run.from + 1; run.state == running && i <= run.to; i++ {
				s.length, s.to = s.length+tl.timeAt(i)-tl.timeAt(i-1), i
				if i < tl.Len() && tl.laneOf[tl.events[i].Task] == l && endsStretch(tl.events[i], l) {
					longest = keepLongest(longest, s)
					s = stretch{lane: l, from: sanitize.Text(tl.events[i].At)}
				}
			}
		}
		longest = keepLongest(longest, s)
	}
	for _, s := range longest {
		row := fmt.Sprintf("%v\tuntil the trace ends: %s is still running", round(s.length), tl.title(s.lane.id))
		if s.to < tl.Len() {
			row = fmt.Sprintf("%v\tuntil step %d: %s", round(s.length), s.to+1, tl.fullDescriber().sentence(tl.events[s.to]))
		}
		if s.from != "" {
			row += ", since " + s.from
		}
		rows = append(rows, row)
	}
	if len(rows) == 0 && tl.Len() > 0 && tl.known.callbacks {
		return []string{"none took any time on the loop's clock; in virtual time only waiting does"}
	}
	return rows
}

func endsStretch(e *event, l *lane) bool {
	return e.Kind == kindCheckpoint || e.Kind == kindSuspend || e.Kind == kindReturn || e.Kind == kindEnd && e.Task == l.id
}

func keepLongest(longest []stretch, s stretch) []stretch {
	i := len(longest)
	for i > 0 && longest[i-1].length < s.length {
		i--
	}
	if s.length == 0 || i == maxStretches {
		return longest
	}
	return slices.Insert(longest, i, s)[:min(len(longest)+1, maxStretches)]
}

// failures returns indexes of events. It leaves out a task that only passes on the failure of a child.
func (tl *timeline) failures() (indexes []int) {
	delivered := map[*lane]string{}
	for i, e := range tl.events {
		if e.Kind == kindDeliver {
			delivered[tl.laneOf[e.By]] = e.Error
		}
		child, passesOn := delivered[tl.laneOf[e.Task]]
		if !tl.isFailure(e) || e.Kind == kindEnd && passesOn && strings.HasSuffix(e.Error, child) {
			continue
		}
		indexes = append(indexes, i)
	}
	return indexes
}

func (tl *timeline) failureRow(i int) string {
	e := tl.events[i]
	row := fmt.Sprintf("step %d\t%v\t%s", i+1, round(e.Time), tl.fullDescriber().sentence(e))
	if rest := sanitize.Clip(e.rest(), 4*maxName); rest != "" {
		row += strings.NewReplacer("\n", "\n  \t\t  ", "\t", "  ").Replace("\n" + rest) // in the last column
	}
	return row
}

func (tl *timeline) unfinishedRow(l *lane) string {
	s := tl.finalSpan(l)
	e := tl.events[s.cause]
	doing := "is " + s.state.String()
	switch s.state {
	case absent:
		doing = "is live; what it is doing is unknown"
	case running:
		doing += "; the last event: " + tl.fullDescriber().sentence(tl.events[tl.Len()-1])
	case waiting:
		doing = tl.fullDescriber().describe(e) + atText(e.At)
	}
	return fmt.Sprintf("since step %d\tfor %v\t%s %s", s.from+1, round(tl.length(s)), tl.title(l.id), doing)
}
