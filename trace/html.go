package trace

import (
	"crypto/sha256"
	_ "embed" // the page's parts
	"encoding/base64"
	"html"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/internal/sanitize"
)

var (
	//go:embed page/page.html
	pageMarkup string
	//go:embed page/page.css
	pageStyle string
	//go:embed page/model.js
	modelScript string
	//go:embed page/chart.js
	chartScript string
	//go:embed page/details.js
	detailsScript string
	//go:embed page/controls.js
	controlsScript string
)

// WriteHTML writes the timeline as one page that needs no network: a lane for each
// task, nested as the tree, on an axis of time or of steps. title heads it.
func (tr *Trace) WriteHTML(w io.Writer, title string) error {
	// A browser reads every line end as LF before it checks the hash.
	script := strings.ReplaceAll(modelScript+chartScript+detailsScript+controlsScript, "\r\n", "\n")
	hash := sha256.Sum256([]byte(script))
	// Not html/template, which would keep a program's linker from dropping unused methods.
	_, err := strings.NewReplacer(
		"{{title}}", html.EscapeString(sanitize.Text(title)),
		"{{hash}}", base64.StdEncoding.EncodeToString(hash[:]),
		"/*style*/", pageStyle,
		"{{data}}", string(marshal(newPageData(newTimeline(tr)))),
		"/*script*/", script,
	).WriteString(w, pageMarkup)
	return err
}

// pageData is the timeline as page/model.js reads it. Events are in columns, and
// texts are indexes into Texts, which keeps a long trace small.
type pageData struct {
	Warnings   []string      `json:"warnings,omitempty"`
	End        time.Duration `json:"end"`
	Unfinished []int         `json:"unfinished,omitempty"` // an event for each such task
	Dropped    uint64        `json:"dropped"`
	Texts      []string      `json:"texts"`

	// These say what a recording of only some kinds of event cannot show.
	Note          string   `json:"note,omitempty"`
	UnknownStates []string `json:"unknownStates,omitempty"`
	MayLackTasks  bool     `json:"mayLackTasks,omitempty"`
	LacksSpans    bool     `json:"lacksSpans,omitempty"`

	Times []time.Duration `json:"times,omitempty"`
	Kinds []int           `json:"kinds,omitempty"`
	Task  []int           `json:"task,omitempty"` // indexes into Tasks
	Ops   []int           `json:"ops,omitempty"`
	Says  []int           `json:"says,omitempty"`
	Rest  []int           `json:"rest,omitempty"`
	At    []int           `json:"at,omitempty"`

	Tasks  []pageTask `json:"tasks"`
	Lanes  []pageLane `json:"lanes"`
	Arrows [][4]int   `json:"arrows,omitempty"` // source row, target row, from, to

	textIndex map[string]int
}

type pageTask struct {
	Title  string `json:"title"`
	Row    int    `json:"row"`
	Parent int    `json:"parent"` // -1 for Root
	Labels int    `json:"labels"`
	Source int    `json:"source"`
}

type pageLane struct {
	Task    int      `json:"task"`
	Depth   int      `json:"depth"`
	Outcome string   `json:"outcome"`
	Spans   [][4]int `json:"spans,omitempty"`  // state, from, to, cause
	Scopes  [][4]int `json:"scopes,omitempty"` // task, from, to, depth
}

func (d *pageData) text(text string) int {
	i, ok := d.textIndex[text]
	if !ok {
		i = len(d.Texts)
		d.textIndex[text], d.Texts = i, append(d.Texts, text)
	}
	return i
}

func (d *pageData) setCoverage(known *coverage) {
	d.Note = known.note()
	d.MayLackTasks = !known.taskCount
	d.LacksSpans = !known.knowsEveryState()
	for _, s := range []state{running, ready, waiting} {
		if !known.knows(s) {
			d.UnknownStates = append(d.UnknownStates, s.String())
		}
	}
}

func newPageData(tl *timeline) *pageData {
	d := &pageData{Warnings: tl.Warnings, End: tl.timeAt(tl.Len()), Dropped: tl.header.Dropped, textIndex: map[string]int{}}
	d.setCoverage(tl.known)
	ids, index := slices.Sorted(maps.Keys(tl.laneOf)), map[uint64]int{}
	for i, id := range ids {
		index[id] = i
	}
	for _, id := range ids {
		about := tl.tasks[id]
		d.Tasks = append(d.Tasks, pageTask{
			Title: tl.title(id), Row: tl.laneOf[id].row, Parent: index[about.Parent],
			Labels: d.text(strings.TrimSpace(sanitize.Labels(about.Labels))), Source: d.text(sanitize.Text(about.Source)),
		})
	}
	d.Tasks[0].Parent = -1

	for _, l := range tl.lanes {
		lane := pageLane{Task: index[l.id], Depth: l.depth, Outcome: sanitize.Text(tl.outcome(l))}
		for _, s := range l.spans {
			lane.Spans = append(lane.Spans, [4]int{int(s.state), s.from, s.to, s.cause})
		}
		for _, s := range l.scopes {
			lane.Scopes = append(lane.Scopes, [4]int{index[s.id], s.from, s.to, s.depth})
		}
		d.Lanes = append(d.Lanes, lane)
	}
	words := tl.briefDescriber()
	for _, e := range tl.events {
		kind, op := e.Kind, sanitize.Clip(e.Op, maxSentence)
		if tl.isFailure(e) {
			kind = outcomeFailed
		} else if e.Outcome == outcomeFailed || e.Kind == kindFail {
			kind = "error" // one that may yet be handled
		}
		d.Rest = append(d.Rest, d.text(e.rest()))
		d.Times, d.Task = append(d.Times, e.Time), append(d.Task, index[e.Task])
		d.Kinds, d.Ops = append(d.Kinds, d.text(kind)), append(d.Ops, d.text(sanitize.Text(op)))
		d.Says, d.At = append(d.Says, d.text(words.describe(e))), append(d.At, d.text(sanitize.Text(e.At)))
	}
	for _, l := range tl.unfinished() {
		d.Unfinished = append(d.Unfinished, tl.finalSpan(l).cause)
	}
	for _, a := range tl.arrows {
		d.Arrows = append(d.Arrows, [4]int{a.source.row, a.target.row, a.from, a.to})
	}
	return d
}
