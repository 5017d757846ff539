package trace

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/internal/sanitize"
)

// pageData is the timeline as page/model.js reads it. To keep the page of a long trace small, the
// events are stored by column, and a repeated string is stored once.
type pageData struct {
	Warnings   []string      `json:"warnings,omitempty"`
	End        time.Duration `json:"end"`
	Unfinished []int         `json:"unfinished,omitempty"` // an event for each task that had not ended
	Dropped    uint64        `json:"dropped"`
	Texts      []string      `json:"texts"`

	// These say what a recording of only some kinds of event cannot show.
	Note          string   `json:"note,omitempty"`
	UnknownStates []string `json:"unknownStates,omitempty"`
	MayLackTasks  bool     `json:"mayLackTasks,omitempty"`
	LacksSpans    bool     `json:"lacksSpans,omitempty"`

	// Each of these has one entry for each event.
	Times       []time.Duration `json:"times,omitempty"`
	Kinds       []textIndex     `json:"kinds,omitempty"`
	TaskIndexes []int           `json:"taskIndexes,omitempty"`
	Ops         []textIndex     `json:"ops,omitempty"`
	Actions     []textIndex     `json:"actions,omitempty"`
	FullTexts   []textIndex     `json:"fullTexts,omitempty"`
	SourceLines []textIndex     `json:"sourceLines,omitempty"`

	Tasks  []pageTask `json:"tasks"` // tasks and scopes, in order of ID
	Lanes  []pageLane `json:"lanes"`
	Arrows [][4]int   `json:"arrows,omitempty"` // source row, target row, from, to
}

// A textIndex is the index of a string in pageData.Texts.
type textIndex int

// A pageTask is a task or scope.
type pageTask struct {
	Title  string    `json:"title"`
	Row    int       `json:"row"`
	Parent int       `json:"parent"` // an index in pageData.Tasks, or -1 for Root
	Labels textIndex `json:"labels"`
	Source textIndex `json:"source"`
}

// A pageLane is a lane. It refers to tasks and scopes by their indexes in pageData.Tasks.
type pageLane struct {
	Task    int      `json:"task"`
	Depth   int      `json:"depth"`
	Outcome string   `json:"outcome"`
	Spans   [][4]int `json:"spans,omitempty"`  // state, from, to, cause
	Scopes  [][4]int `json:"scopes,omitempty"` // task, from, to, depth
}

// The page draws errors with two kinds of event that the file format does not have.
const (
	pageKindFailed = "failed" // an event for which Trace.isFailure is true
	pageKindError  = "error"  // an error that may yet be handled
)

// A pageBuilder fills in the pageData for one timeline.
type pageBuilder struct {
	timeline    *timeline
	data        *pageData
	textIndexes map[string]textIndex
	taskIndexes map[uint64]int // by the ID of a task or scope
}

func newPageData(tl *timeline) *pageData {
	tr := tl.trace
	b := pageBuilder{
		timeline:    tl,
		data:        &pageData{Warnings: tr.Warnings, End: tr.timeAt(tr.Len()), Dropped: tr.header.Dropped},
		textIndexes: map[string]textIndex{},
		taskIndexes: map[uint64]int{},
	}
	b.addCoverage()
	b.addTasks()
	b.addLanes()
	b.addEvents()
	for _, l := range tl.unfinished() {
		b.data.Unfinished = append(b.data.Unfinished, tl.finalSpan(l).cause)
	}
	for _, a := range tl.arrows {
		b.data.Arrows = append(b.data.Arrows, [4]int{a.source.row, a.target.row, a.from, a.to})
	}
	return b.data
}

// intern returns the index of text, first adding it to the page's texts if it is new.
func (b *pageBuilder) intern(text string) textIndex {
	index, ok := b.textIndexes[text]
	if !ok {
		index = textIndex(len(b.data.Texts))
		b.textIndexes[text] = index
		b.data.Texts = append(b.data.Texts, text)
	}
	return index
}

func (b *pageBuilder) addCoverage() {
	known := b.timeline.known
	b.data.Note = known.note()
	b.data.MayLackTasks = !known.taskCount
	b.data.LacksSpans = !known.hasEveryState()
	for _, state := range []laneState{stateRunning, stateReady, stateWaiting} {
		if !known.hasState(state) {
			b.data.UnknownStates = append(b.data.UnknownStates, state.String())
		}
	}
}

// addTasks also fills in b.taskIndexes, which addLanes and addEvents need.
func (b *pageBuilder) addTasks() {
	tl := b.timeline
	ids := slices.Sorted(maps.Keys(tl.laneOf))
	for i, id := range ids {
		b.taskIndexes[id] = i
	}
	for _, id := range ids {
		info := tl.trace.tasks[id]
		task := pageTask{
			Title:  tl.trace.title(id),
			Row:    tl.laneOf[id].row,
			Parent: b.taskIndexes[info.Parent],
			Labels: b.intern(strings.TrimSpace(sanitize.Labels(info.Labels))),
			Source: b.intern(sanitize.Text(info.Source)),
		}
		if id == rootID {
			task.Parent = -1
		}
		b.data.Tasks = append(b.data.Tasks, task)
	}
}

func (b *pageBuilder) addLanes() {
	for _, l := range b.timeline.lanes {
		out := pageLane{
			Task:    b.taskIndexes[l.taskID],
			Depth:   l.depth,
			Outcome: sanitize.Text(b.timeline.outcome(l)),
		}
		for _, s := range l.spans {
			out.Spans = append(out.Spans, [4]int{int(s.state), s.from, s.to, s.cause})
		}
		for _, scope := range l.scopes {
			out.Scopes = append(out.Scopes, [4]int{b.taskIndexes[scope.id], scope.from, scope.to, scope.depth})
		}
		b.data.Lanes = append(b.data.Lanes, out)
	}
}

func (b *pageBuilder) addEvents() {
	tr := b.timeline.trace
	data := b.data
	words := tr.briefDescriber()
	for _, e := range tr.events {
		data.Times = append(data.Times, e.Time)
		data.TaskIndexes = append(data.TaskIndexes, b.taskIndexes[e.Task])
		data.FullTexts = append(data.FullTexts, b.intern(fullText(e)))
		data.Kinds = append(data.Kinds, b.intern(pageKind(tr, e)))
		data.Ops = append(data.Ops, b.intern(sanitize.Text(sanitize.Clip(e.Op, maxExcerpt))))
		data.Actions = append(data.Actions, b.intern(words.action(e)))
		data.SourceLines = append(data.SourceLines, b.intern(sanitize.Text(e.At)))
	}
}

// pageKind returns the kind that the page draws e as.
func pageKind(tr *Trace, e *event) string {
	switch {
	case tr.isFailure(e):
		return pageKindFailed
	case e.Outcome == outcomeFailed || e.Kind == kindFail:
		return pageKindError
	}
	return e.Kind
}
