package trace

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

// diffContext is how many events are shown before the parting, and from it on.
const diffContext = 4

// Diff finds the first event at which two traces part, and shows it among its
// neighbors, as plain text.
//
// Times count only if the traces began at the same instant, as runs in virtual
// time do. Source lines do not count, so that runs of two revisions can be compared.
func Diff(a, b *Trace) (report string, same bool) {
	mustHave(a != nil && b != nil, "Diff", "trace")
	c := comparison{a: a, b: b, timed: a.header.Start.Equal(b.header.Start), sameTasks: map[uint64]bool{}}
	at := 0
	for at < min(a.Len(), b.Len()) && c.sameEvent(at) {
		at++
	}
	if at == a.Len() && at == b.Len() {
		return fmt.Sprintf("The traces have the same %d events.\n", at), true
	}
	var text strings.Builder
	fmt.Fprintf(&text, "The traces part at step %d.\n", at+1)
	a.writeSteps(&text, ' ', max(at-diffContext, 0), at)
	a.writeSteps(&text, '-', at, at+diffContext)
	b.writeSteps(&text, '+', at, at+diffContext)
	if at < min(a.Len(), b.Len()) && a.fullDescriber().sentence(a.events[at]) == b.fullDescriber().sentence(b.events[at]) {
		fmt.Fprintf(&text, "In full:\n- %s\n+ %s\n", c.inFull(a, at), c.inFull(b, at))
	}
	inA, inB := newCoverage(a), newCoverage(b)
	writeKindsLeftOut(&text, "first", inA, inB)
	writeKindsLeftOut(&text, "second", inB, inA)
	return text.String(), false
}

// writeKindsLeftOut warns that the traces may differ only in what was recorded.
func writeKindsLeftOut(text *strings.Builder, which string, own, other *coverage) {
	kinds := slices.DeleteFunc(slices.Clone(own.missing), func(kind string) bool { return !other.present[kind] })
	if len(kinds) > 0 {
		fmt.Fprintf(text, "The %s trace has no %s events, so the runs may differ only in what was recorded.\n", which, listOf(kinds))
	}
}

type comparison struct {
	a, b  *Trace
	timed bool

	// A task's name and labels are compared once, since they may be far larger than its events.
	sameTasks map[uint64]bool
}

func (c *comparison) sameEvent(i int) bool {
	a, b := c.essence(c.a.events[i]), c.essence(c.b.events[i])
	return reflect.DeepEqual(a, b) && c.sameTask(a.Task)
}

func (c *comparison) sameTask(id uint64) bool {
	if !c.sameTasks[id] {
		c.sameTasks[id] = reflect.DeepEqual(withoutSource(c.a.tasks[id]), withoutSource(c.b.tasks[id]))
	}
	return c.sameTasks[id]
}

// essence returns what counts of an event, apart from its task's identity.
func (c *comparison) essence(whole *event) event {
	e := *whole
	e.About, e.At = nil, ""
	e.Error = sourcePosition.ReplaceAllString(e.Error, "")
	if !c.timed {
		e.Time, e.Limit = 0, min(e.Limit, 1)
	}
	return e
}

// inFull returns what counts of event i and of its task, as JSON.
func (c *comparison) inFull(tr *Trace, i int) []byte {
	e := c.essence(tr.events[i])
	e.About = withoutSource(tr.tasks[e.Task])
	return marshal(e)
}

func withoutSource(about *identity) *identity {
	copied := *about
	copied.Source = ""
	return &copied
}

// sourcePosition matches those that sched puts in errors.
var sourcePosition = regexp.MustCompile(`(?:\(| at )\S*/\S+\.go:\d+`)

func (tr *Trace) writeSteps(text *strings.Builder, sign byte, from, to int) {
	for i := from; i < to; i++ {
		if i == tr.Len() {
			fmt.Fprintf(text, "%c (the trace ends)\n", sign)
			return
		}
		e := tr.events[i]
		fmt.Fprintf(text, "%c step %d, %v: %s\n", sign, i+1, e.Time, tr.fullDescriber().sentence(e))
	}
}
