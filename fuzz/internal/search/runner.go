package search

import (
	"math/rand/v2"
	"time"

	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/story"
	"github.com/baton/baton/fuzz/internal/strategy"
)

// A Runner makes runs of one scenario.
type Runner interface {
	// RunBatch starts the batch's runs in order, until one fails or the deadline passes, and waits
	// for those that it started. It returns their results, of which there is at least one.
	RunBatch(batch Batch) []Result
	// Settings returns the settings with which runs are made. A plan may ask for an older version,
	// and [replay.Settings.ForVersion] then gives the settings of its run.
	Settings() replay.Settings
}

// A Batch is some runs that do not depend on each other, and so may be made at the same time.
type Batch struct {
	Plans    []Plan
	Deadline time.Time // zero if there is none

	// OnTick, if it is not nil, is called periodically on the goroutine that called RunBatch, with
	// the number of runs that have been started.
	OnTick func(started int)
}

// A Plan says how to make one run.
type Plan struct {
	Picker strategy.Picker

	// Version is the version of the run. If it is 0, the run has that of the runner's settings.
	Version replay.Version

	// Random supplies the suggested value of each draw. It is nil in a run that is derived from
	// an earlier one, to repeat or shrink it. See [Plan.Explores].
	Random *rand.Rand

	// ExpectedDelayOffers is the [Result.DelayOffers] of a similar run, or 0 if none is known.
	// It affects only which delays are suggested.
	ExpectedDelayOffers int

	// KeepRecord asks for the result's Record even if the run passes.
	KeepRecord bool

	// CheckDeterminism asks for the run to be repeated if it passes. See [Result.Mismatch].
	CheckDeterminism bool

	// Narrate asks for the result's Narrator and Trace. The trace is limited to the steps around
	// ExpectedSteps, which is the Record.SignificantSteps that the run is expected to have.
	Narrate       bool
	ExpectedSteps int
}

// Explores reports whether the run tries a new order, for a search or for an input of fuzz.Fuzz.
// The picker of such a run may starve a task, so the default order takes over from it near the
// step limit. Any other run must follow its picker to the end.
func (p Plan) Explores() bool { return p.Random != nil }

// A Result is a finished run. It shares no memory with a later run.
type Result struct {
	Failure *Failure // nil if the run passed

	// Version is the version of the run. Any run that repeats or shrinks it must have the same.
	Version replay.Version

	// Mismatch is set if the run passed, but did something else when it was repeated to check for
	// determinism. It is the result of that repetition.
	Mismatch *Result

	// Record is empty if the run passed and its plan needed no record.
	Record schedule.Record

	Incomplete Incompleteness
	Sometimes  map[string]bool // whether the run met each condition that it declared

	DelayOffers int // the number of places in the run at which a task could have been slow
	Delays      int // the number of those at which it was

	// These are set only for a narrated run that came to its end.
	Narrator *story.Narrator
	Trace    string
}

// Incompleteness says why a run's picker could not have tried every choice. A search with such a
// run is not exhaustive.
type Incompleteness struct {
	WideDraw  bool // a draw had too many values to enumerate
	Unsteered bool // the run came so near the step limit that the default order took over
}

// Passed reports whether the run neither failed nor proved to be nondeterministic.
func (r *Result) Passed() bool { return r.Failure == nil && r.Mismatch == nil }

// unrepeatable reports whether the run failed in a way that rules out making it again.
func (r *Result) unrepeatable() bool { return r.Failure != nil && r.Failure.Unrepeatable }

// RunOne makes a single run, and keeps its record.
func RunOne(runner Runner, plan Plan) *Result {
	plan.KeepRecord = true
	results := runner.RunBatch(Batch{Plans: []Plan{plan}})
	return &results[0]
}

// RepeatPlan returns the plan for a run that makes the same choices as r.
func (r *Result) RepeatPlan() Plan {
	return Plan{Picker: strategy.Replay(r.Record.Deviations()), Version: r.Version, KeepRecord: true}
}

// withNarration returns a copy of p that asks for a narrated run.
func (p Plan) withNarration(expectedSteps int) Plan {
	p.Narrate = true
	p.ExpectedSteps = expectedSteps
	return p
}
