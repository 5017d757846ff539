package fuzz

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/sanitize"
)

// A story longer than maxLines keeps its last lines, and those around its first
// and last few deviations. Of the rest it picks out the last faults, and the last of the
// log lines and a world's events.
const (
	maxLines      = 60
	lastLines     = 30
	maxDeviations = 5
	around        = 2
	maxNotable    = 20
)

// spinShown is how many steps a story goes on for once only spinning is left.
const spinShown = 4

// story tells a run up to its failure. Without a narrator it has only the steps.
func (res *result) story() string {
	var lines []line
	spins := errtree.Is(res.verdict.err, ErrStepLimit)
	if res.told != nil {
		end := res.length
		if spins {
			end += spinShown
		}
		lines = slices.DeleteFunc(res.told.lines, func(l line) bool { return l.steps > end })
	} else {
		for i, s := range res.steps {
			if s.key == 0 || s.choice != 0 {
				lines = append(lines, line{
					steps: i + 1, isStep: true, deviates: s.choice != 0, notable: s.key != 0, time: s.time, actor: s.actor, text: s.action(),
				})
			}
		}
	}
	if len(lines) == 0 {
		return "  (it failed before its first step)\n"
	}

	t := newTable(lines)
	shown, picked := linesToShow(lines), linesToPick(lines)
	for i := 0; i < len(lines); i++ {
		if gap := slices.Index(shown[i:], true); gap > 0 {
			t.skip(lines[i:i+gap], picked[i:i+gap])
			i += gap
		}
		t.tell(&lines[i], i == 0 || !shown[i-1] || lines[i].time != lines[i-1].time)
	}
	if spins && lines[len(lines)-1].steps < len(res.steps) {
		t.row("  ⋮", "", "", "and so on, to the limit", "")
	}
	return t.String()
}

// A table lays out a story. It writes to a Builder, which cannot fail.
type table struct {
	text   strings.Builder
	writer *tabwriter.Writer
	names  map[*actor]string
}

func newTable(lines []line) *table {
	t := &table{names: namesIn(lines)}
	t.writer = tabwriter.NewWriter(&t.text, 0, 0, 2, ' ', 0)
	t.row("  step", "time", "task", "", "")
	return t
}

func (t *table) row(cells ...string) { _, _ = fmt.Fprintln(t.writer, strings.Join(cells, "\t")) }

func (t *table) tell(l *line, withTime bool) {
	number, time := "  ", ""
	if l.deviates {
		number = "> "
	}
	if l.isStep {
		number += fmt.Sprint(l.steps)
	}
	if withTime {
		time = l.time.String()
	}
	t.row(number, time, t.names[l.actor], sanitize.Clip(l.text, 200)+t.names[l.other], shortPosition(l.at))
	if l.others > 0 {
		t.row("", "", "", "… and the same for "+counted(l.others, "other task"), "")
	}
	if l.passed != nil {
		t.row("", "", "", "… ahead of "+t.names[l.passed]+l.passedOp, shortPosition(l.passedAt))
	}
}

func (t *table) skip(lines []line, picked []bool) {
	if !slices.Contains(picked, true) {
		t.row("  ⋮", "", "", counted(len(lines), "more line"), "")
		return
	}
	t.row("  ⋮", "", "", counted(len(lines), "more line")+", with:", "")
	for i := range lines {
		if picked[i] {
			t.tell(&lines[i], true)
		}
	}
	t.row("  ⋮", "", "", "", "")
}

func (t *table) String() string {
	_ = t.writer.Flush()
	return trailingSpace.ReplaceAllString(t.text.String(), "\n")
}

var trailingSpace = regexp.MustCompile(` +\n`)

func shortPosition(position string) string {
	if position == "" {
		return ""
	}
	return sanitize.Text(path.Base(position))
}

// namesIn numbers the tasks that share a name.
func namesIn(lines []line) map[*actor]string {
	names, bearers := map[*actor]string{nil: ""}, map[string]int{}
	for i := range lines {
		for _, a := range [...]*actor{lines[i].actor, lines[i].other, lines[i].passed} {
			if _, ok := names[a]; !ok {
				names[a] = a.name()
				bearers[names[a]]++
			}
		}
	}
	for a, name := range names {
		if bearers[name] > 1 && a != nil && a.task != nil && a.task.ID() != 0 {
			names[a] = fmt.Sprint(name, " #", a.task.ID())
		}
	}
	return names
}

func linesToShow(lines []line) []bool {
	var deviations []int
	shown := make([]bool, len(lines))
	for i := range lines {
		shown[i] = len(lines) <= maxLines || i >= len(lines)-lastLines
		if lines[i].deviates && !lines[i].notable { // a fault has nothing to do with the lines around it
			deviations = append(deviations, i)
		}
	}
	for n, i := range deviations {
		for j := max(i-around, 0); j <= min(i+around, len(lines)-1); j++ {
			shown[j] = shown[j] || n < maxDeviations || n >= len(deviations)-maxDeviations
		}
	}
	return shown
}

func linesToPick(lines []line) []bool {
	picked, counts := make([]bool, len(lines)), map[bool]int{}
	for i, l := range slices.Backward(lines) {
		if l.notable {
			counts[l.deviates]++
			picked[i] = counts[l.deviates] <= maxNotable
		}
	}
	return picked
}
