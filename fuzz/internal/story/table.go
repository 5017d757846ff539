package story

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/baton/baton/fuzz/internal/plural"
	"github.com/baton/baton/internal/sanitize"
)

// maxTextBytes is about the longest that a line's text may be.
const maxTextBytes = 200

// A table lays out lines in columns. It writes to a strings.Builder, so no write can fail.
type table struct {
	text   strings.Builder
	writer *tabwriter.Writer
	names  map[int]string // by actor index
}

// A row holds the cells of one row of a table.
type row struct{ step, time, actor, text, position string }

func newTable(names map[int]string) *table {
	t := &table{names: names}
	t.writer = tabwriter.NewWriter(&t.text, 0, 0, 2, ' ', 0)
	t.addRow(row{step: "  step", time: "time", actor: "task"})
	return t
}

func (t *table) addRow(r row) {
	_, _ = fmt.Fprintf(t.writer, "%s\t%s\t%s\t%s\t%s\n", r.step, r.time, r.actor, r.text, r.position)
}

func (t *table) addEllipsis(text string) { t.addRow(row{step: "  ⋮", text: text}) }

// addLine adds the rows for one line, with the given text in the time column.
func (t *table) addLine(l *line, time string) {
	step := "  "
	if l.deviates {
		step = "> "
	}
	if l.isStep {
		step += strconv.Itoa(l.steps)
	}
	t.addRow(row{
		step:     step,
		time:     time,
		actor:    t.names[l.actor],
		text:     sanitize.Clip(l.text, maxTextBytes) + t.names[l.mentioned],
		position: shortPosition(l.position),
	})
	if l.repeats > 0 {
		t.addRow(row{text: "… and the same for " + plural.Count(l.repeats, "other task")})
	}
	if passed := l.passedOver; passed != nil {
		text := "… ahead of " + t.names[passed.actor] + passed.suffix
		t.addRow(row{text: text, position: shortPosition(passed.position)})
	}
}

// addGap says how many lines are left out, and adds those of them that are highlighted.
func (t *table) addGap(lines []line, highlighted []bool) {
	count := plural.Count(len(lines), "more line")
	if !slices.Contains(highlighted, true) {
		t.addEllipsis(count)
		return
	}
	t.addEllipsis(count + ", with:")
	for i := range lines {
		if highlighted[i] {
			t.addLine(&lines[i], lines[i].time.String())
		}
	}
	t.addEllipsis("")
}

var trailingSpace = regexp.MustCompile(` +\n`)

func (t *table) String() string {
	_ = t.writer.Flush()
	return trailingSpace.ReplaceAllString(t.text.String(), "\n")
}

// shortPosition drops the directory from a source position.
func shortPosition(position string) string {
	if position == "" {
		return ""
	}
	return sanitize.Text(path.Base(position))
}
