package search

import (
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/story"
	"github.com/baton/baton/internal/errtree"
)

// maxConfirmations is the most times that a shrunk run is repeated before it is reported.
const maxConfirmations = 40

// A Finding is a failing run, ready to be reported.
type Finding struct {
	Err      error
	Token    replay.Token
	Original replay.Token // the run before shrinking; set only by Investigate
	Story    string       // empty if Err is ErrNondeterministic
	Trace    string       // empty if the run was not narrated

	// MismatchAt, if Err is ErrNondeterministic, is the user's line near which two runs differ, or "".
	MismatchAt string
}

// Investigate confirms, shrinks and narrates a run that did not pass. If two runs of the same
// choices differ along the way, it returns a finding of [ErrNondeterministic] instead.
func Investigate(runner Runner, found *Result, limits ShrinkLimits) *Finding {
	finding := buildFinding(runner, found, limits)
	finding.Original = found.token(runner)
	return finding
}

func buildFinding(runner Runner, found *Result, limits ShrinkLimits) *Finding {
	if found.Mismatch != nil {
		return describeMismatch(runner, found, found.Mismatch)
	}
	if found.unrepeatable() {
		return Describe(runner, found)
	}
	repeated := RunOne(runner, found.RepeatPlan())
	if Differ(found, repeated) {
		return describeMismatch(runner, found, repeated)
	}

	sameFailure := newMatcher(found.Failure, repeated.Failure)
	shrunk := shrink(runner, found, sameFailure, limits)
	plan := shrunk.RepeatPlan().withNarration(shrunk.Record.SignificantSteps)
	narrated := RunOne(runner, plan)
	if Differ(shrunk, narrated) {
		return describeMismatch(runner, shrunk, narrated)
	}

	// A token should fail every time. One repetition would not show that; see checksDeterminism.
	mismatch := findMismatch(runner, shrunk, min(maxConfirmations, limits.Runs))
	if mismatch != nil {
		return describeMismatch(runner, shrunk, mismatch)
	}
	return Describe(runner, narrated)
}

// Describe returns the finding for a failed run as it is, without making any more runs.
func Describe(runner Runner, failed *Result) *Finding {
	text := failed.Story
	if !failed.Narrated {
		text = failed.Tell(nil)
	}
	return &Finding{
		Err:   failed.Failure.Err,
		Token: failed.token(runner),
		Story: text,
		Trace: failed.Trace,
	}
}

// describeMismatch returns the finding for two runs of the same choices that differ.
func describeMismatch(runner Runner, first, second *Result) *Finding {
	position, err := explainMismatch(runner, first, second)
	return &Finding{Err: err, Token: first.token(runner), Trace: first.Trace, MismatchAt: position}
}

func (r *Result) token(runner Runner) replay.Token {
	return replay.NewToken(&r.Record, runner.Settings().ForVersion(r.Version))
}

// Tell returns the story of a failed run. The narrator is nil if the run was not narrated.
func (r *Result) Tell(narrator *story.Narrator) string {
	hitStepLimit := errtree.Is(r.Failure.Err, ErrStepLimit)
	return story.Story{Record: &r.Record, Narrator: narrator, HitStepLimit: hitStepLimit}.String()
}
