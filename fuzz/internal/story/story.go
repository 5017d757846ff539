// Package story describes a failing run in words, as a table with a line for each thing that
// happened:
//
//	  step  time  task
//	        0s    scenario  starts reader              bank_test.go:12
//	              reader    sleeps for 1s              bank_test.go:13
//	              scenario  starts writer              bank_test.go:16
//	              writer    sleeps for 1s              bank_test.go:17
//	> 1     1s    writer    returns from Sleep         bank_test.go:17
//	                        … ahead of reader's Sleep  bank_test.go:13
//	              writer    fails
//
// The steps of a run say too little for that: they have no source positions, waits or log lines,
// which a search cannot afford to collect. So the run that is to be shown is made once more with a
// [Narrator], which is notified of each event and keeps the lines. That is a narrated run. A run
// that cannot be made again, such as one that stalled, gets a plainer story from its steps alone.
//
// A [Story] then cuts the lines off at the failure, abridges them if they are many, and lays them
// out. All text that comes from the scenario is sanitized, so that it cannot act on a terminal.
package story

import (
	"slices"
	"time"

	"github.com/baton/baton/fuzz/internal/schedule"
)

// spinningSteps is how many steps a story goes on for once the run does nothing but spin.
const spinningSteps = 4

// A Story is the account of one failed run.
type Story struct {
	Record       *schedule.Record
	Narrator     *Narrator // nil if the run was not narrated
	HitStepLimit bool
}

// NoActor stands in place of an actor's index where there is no actor.
const NoActor = -1

// A line is one event of a story. It refers to actors by index. Their names are added only when
// the table is laid out, since that is when it is known which names are ambiguous.
type line struct {
	steps     int // the number of steps that had begun, including this line's if it is one
	time      time.Duration
	actor     int
	text      string
	mentioned int    // the actor whose name completes text, or NoActor
	position  string // "file:line" in the user's code, or ""

	isStep   bool
	deviates bool
	notable  bool // a fault, a log line or a world's event, which an abridged story tries to keep
	omitted  bool // see Narrator.Omit

	repeats    int         // the number of other tasks to which the same happened
	passedOver *passedOver // set if the line picks an actor out of turn
}

// isFault reports whether the line is a deviation in a simulated world: a fault, or one of the
// world's callbacks running out of turn.
func (l *line) isFault() bool { return l.notable && l.deviates }

// passedOver describes the actor that a deviation went ahead of.
type passedOver struct {
	actor    int
	suffix   string // follows the actor's name, as in "'s Sleep"
	position string
}

// String returns the story as a table of plain text.
func (s Story) String() string {
	lines := s.lines()
	if len(lines) == 0 {
		return "  (it failed before its first step)\n"
	}

	t := newTable(uniqueNames(lines, s.Record.Actors))
	shown := linesToShow(lines)
	highlighted := linesToHighlight(lines)
	for i := 0; i < len(lines); i++ {
		// The last line is always shown, so every gap has an end.
		gap := slices.Index(shown[i:], true)
		if gap > 0 {
			t.addGap(lines[i:i+gap], highlighted[i:i+gap])
			i += gap
		}
		timeIsNew := i == 0 || gap > 0 || lines[i].time != lines[i-1].time
		if timeIsNew {
			t.addLine(&lines[i], lines[i].time.String())
		} else {
			t.addLine(&lines[i], "")
		}
	}
	if s.HitStepLimit && lines[len(lines)-1].steps < len(s.Record.Steps) {
		t.addEllipsis("and so on, to the limit")
	}
	return t.String()
}

// lines returns all the lines of the story, before it is abridged.
func (s Story) lines() []line {
	if s.Narrator == nil {
		return linesFromSteps(s.Record)
	}
	lastStep := s.Record.SignificantSteps
	if s.HitStepLimit {
		lastStep += spinningSteps
	}
	return slices.DeleteFunc(slices.Clone(s.Narrator.lines), func(l line) bool {
		return l.steps > lastStep || l.omitted && !l.deviates
	})
}

// linesFromSteps returns the lines for a run that was not narrated.
func linesFromSteps(record *schedule.Record) []line {
	var lines []line
	for i := range record.Steps {
		step := &record.Steps[i]
		if step.IsFaultDraw() && !step.Deviates() {
			continue // There was no fault or delay.
		}
		lines = append(lines, line{
			steps:     i + 1,
			time:      step.Time,
			actor:     step.ActorIndex,
			text:      action(step, record.Actors[step.ActorIndex]),
			mentioned: NoActor,
			isStep:    true,
			deviates:  step.Deviates(),
			notable:   step.IsFaultDraw(),
		})
	}
	return lines
}
