package trace

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"
)

// diffContext is how many events Diff shows before the first difference, and how many from it on.
const diffContext = 4

// Diff finds the first event at which two traces differ, and shows it among its neighbors, as plain
// text.
//
// Times count only if the traces began at the same instant, as runs in virtual time do. Source
// lines do not count, so that runs of two revisions can be compared.
func Diff(a, b *Trace) (report string, same bool) {
	requireArg(a != nil && b != nil, "Diff", "trace")
	c := comparison{
		a:             a,
		b:             b,
		compareTimes:  a.header.Start.Equal(b.header.Start),
		matchingTasks: map[uint64]bool{},
	}
	common := c.commonPrefix()
	if common == a.Len() && common == b.Len() {
		return fmt.Sprintf("The traces have the same %d events.\n", common), true
	}
	return c.report(common), false
}

// A comparison is the state of one call of Diff.
type comparison struct {
	a, b         *Trace
	compareTimes bool

	// matchingTasks holds the tasks that are the same in both traces. A task is compared only once,
	// since its name and labels may be far larger than its events.
	matchingTasks map[uint64]bool
}

// commonPrefix returns how many events the traces have in common before they first differ.
func (c *comparison) commonPrefix() int {
	shorter := min(c.a.Len(), c.b.Len())
	for i := range shorter {
		if !c.sameEvent(i) {
			return i
		}
	}
	return shorter
}

func (c *comparison) sameEvent(i int) bool {
	a := c.normalize(c.a.events[i])
	b := c.normalize(c.b.events[i])
	return reflect.DeepEqual(a, b) && c.sameTask(a.Task)
}

func (c *comparison) sameTask(id uint64) bool {
	if !c.matchingTasks[id] {
		c.matchingTasks[id] = reflect.DeepEqual(withoutSource(c.a.tasks[id]), withoutSource(c.b.tasks[id]))
	}
	return c.matchingTasks[id]
}

// errorPosition matches the source positions that package sched puts in the text of errors.
var errorPosition = regexp.MustCompile(`(?:\(| at )\S*/\S+\.go:\d+`)

// normalize returns a copy of original without the parts that do not count. That includes the
// description of its task, which sameTask compares.
func (c *comparison) normalize(original *event) event {
	e := *original
	e.About = nil
	e.At = ""
	e.Error = errorPosition.ReplaceAllString(e.Error, "")
	if !c.compareTimes {
		e.Time = 0
		e.Limit = min(e.Limit, 1) // A yield, a timed wait and an unlimited wait still differ.
	}
	return e
}

func withoutSource(info *taskInfo) *taskInfo {
	copied := *info
	copied.Source = ""
	return &copied
}

// report describes the first difference, which is at event i.
func (c *comparison) report(i int) string {
	var text strings.Builder
	fmt.Fprintf(&text, "The traces first differ at step %d.\n", i+1)
	writeSteps(&text, ' ', c.a, max(i-diffContext, 0), i)
	writeSteps(&text, '-', c.a, i, i+diffContext)
	writeSteps(&text, '+', c.b, i, i+diffContext)
	if c.sentencesHideDifference(i) {
		fmt.Fprintf(&text, "In full:\n- %s\n+ %s\n", c.normalizedJSON(c.a, i), c.normalizedJSON(c.b, i))
	}
	coverageA, coverageB := newCoverage(c.a), newCoverage(c.b)
	writeKindsLeftOut(&text, "first", coverageA, coverageB)
	writeKindsLeftOut(&text, "second", coverageB, coverageA)
	return text.String()
}

// sentencesHideDifference reports whether both traces have an event i, described in the same words.
func (c *comparison) sentencesHideDifference(i int) bool {
	if i >= min(c.a.Len(), c.b.Len()) {
		return false
	}
	return c.a.fullDescriber().sentence(c.a.events[i]) == c.b.fullDescriber().sentence(c.b.events[i])
}

// normalizedJSON returns the parts that count of event i of tr, and of its task.
func (c *comparison) normalizedJSON(tr *Trace, i int) []byte {
	e := c.normalize(tr.events[i])
	e.About = withoutSource(tr.tasks[e.Task])
	return marshal(e)
}

// writeSteps writes a line that begins with sign for each event of tr in the range [from, to).
func writeSteps(text *strings.Builder, sign byte, tr *Trace, from, to int) {
	for i := from; i < to; i++ {
		if i == tr.Len() {
			fmt.Fprintf(text, "%c (the trace ends)\n", sign)
			return
		}
		e := tr.events[i]
		fmt.Fprintf(text, "%c step %d, %v: %s\n", sign, i+1, e.Time, tr.fullDescriber().sentence(e))
	}
}

// writeKindsLeftOut warns if one trace was recorded without kinds of event that the other has.
func writeKindsLeftOut(text *strings.Builder, ordinal string, own, other *coverage) {
	var kinds []string
	for _, kind := range own.missing {
		if other.present[kind] {
			kinds = append(kinds, kind)
		}
	}
	if len(kinds) > 0 {
		fmt.Fprintf(text, "The %s trace has no %s events, so the runs may differ only in what was recorded.\n",
			ordinal, joinWithOr(kinds))
	}
}
