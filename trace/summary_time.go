package trace

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unique"

	"github.com/baton/baton/internal/sanitize"
)

// timeRows returns the rows of "Time by task name".
func (sum *summary) timeRows() []string {
	tl := sum.timeline
	known := tl.known
	if !known.running && !known.waiting {
		return nil
	}
	byName := tallies{}
	for _, l := range tl.lanes {
		name := sum.taskName(l)
		if l.isLoop() {
			if !slices.ContainsFunc(l.spans, tl.isCallback) {
				continue
			}
			name = unique.Make("(callbacks)")
		}
		t := byName.ensure(tallyKey{name: name})
		t.count++
		t.switches += l.switches
		for _, s := range l.spans {
			t.times[s.state] += float64(tl.duration(s))
		}
	}
	return byName.rows(func(name tallyKey, t *tally) string {
		return strings.Join([]string{
			ifKnown(known.running, t.formatTime(stateRunning)),
			ifKnown(known.ready, t.formatTime(stateReady)),
			ifKnown(known.waiting, t.formatTime(stateWaiting)),
			ifKnown(known.taskCount, strconv.Itoa(t.count)),
			strconv.Itoa(t.switches),
			name.String(),
		}, "\t")
	})
}

// ifKnown returns figure, or "unknown" if the trace cannot give it.
func ifKnown(known bool, figure string) string {
	if !known {
		return "unknown"
	}
	return figure
}

// waitRows returns the rows of "Waits". Waits are grouped by operation and source line, or by
// operation and task name where the line is not known.
func (sum *summary) waitRows() []string {
	tl := sum.timeline
	bySite := tallies{}
	noName := unique.Make("")
	for _, l := range tl.lanes {
		name := sum.taskName(l)
		for _, s := range l.spans {
			if s.state != stateWaiting {
				continue
			}
			e := sum.trace.events[s.cause]
			var site tallyKey
			if e.Kind == kindSuspend && e.At != "" {
				site = tallyKey{prefix: sanitize.Text(e.Op) + atPosition(e.At), name: noName}
			} else {
				site = tallyKey{prefix: sanitize.Text(e.Op) + " in ", name: name}
			}
			duration := tl.duration(s)
			t := bySite.ensure(site)
			t.times[stateWaiting] += float64(duration)
			t.longest = max(t.longest, duration)
			t.count++
		}
	}
	return bySite.rows(func(site tallyKey, t *tally) string {
		return fmt.Sprintf("%s\t%v\t%d\t%s", t.formatTime(stateWaiting), roundDuration(t.longest), t.count, site)
	})
}

// taskName returns the name of the task of l, as plain text.
func (sum *summary) taskName(l *lane) unique.Handle[string] {
	return unique.Make(sanitize.Text(sum.trace.tasks[l.taskID].Name))
}

// A tally holds the totals for one row of a table.
type tally struct {
	// times holds the nanoseconds spent in each state. They are floats because many tasks that wait
	// for years of virtual time would overflow a Duration.
	times    [numStates]float64
	longest  time.Duration // the longest wait
	count    int           // tasks or waits
	switches int
}

// formatTime returns the total time spent in state.
func (t *tally) formatTime(state laneState) string {
	const year = 365.25 * 24 * float64(time.Hour)
	if t.times[state] > 100*year {
		return fmt.Sprintf("%.0f years", t.times[state]/year)
	}
	return roundDuration(time.Duration(t.times[state])).String()
}

// A tallyKey is the last column of a row: a prefix followed by a task's name. The name is a handle
// so that many keys can share a long one.
type tallyKey struct {
	prefix string
	name   unique.Handle[string]
}

func (k tallyKey) String() string { return k.prefix + k.name.Value() }

func (k tallyKey) compare(other tallyKey) int {
	if k.prefix != other.prefix {
		return cmp.Compare(k.prefix, other.prefix)
	}
	return cmp.Compare(k.name.Value(), other.name.Value())
}

// tallies holds the rows of one table.
type tallies map[tallyKey]*tally

// ensure returns the tally for key, first adding it if it is new.
func (all tallies) ensure(key tallyKey) *tally {
	if all[key] == nil {
		all[key] = new(tally)
	}
	return all[key]
}

// rows formats the tallies, with the most running time first, and then the most waiting time.
func (all tallies) rows(format func(key tallyKey, t *tally) string) []string {
	keys := slices.SortedFunc(maps.Keys(all), func(a, b tallyKey) int {
		timesA, timesB := all[a].times, all[b].times
		return cmp.Or(
			cmp.Compare(timesB[stateRunning], timesA[stateRunning]),
			cmp.Compare(timesB[stateWaiting], timesA[stateWaiting]),
			a.compare(b),
		)
	})
	return formatRows(keys, func(key tallyKey) string { return format(key, all[key]) })
}
