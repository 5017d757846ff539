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
	Err                error
	Token              replay.Token
	OriginalDeviations int    // the deviations of the run before shrinking; set only by Investigate
	Story              string // empty if Err is ErrNondeterministic
	Trace              string // empty if the run was not narrated
}

// Investigate confirms, shrinks and narrates a run that did not pass. If two runs of the same
// choices differ along the way, it returns a finding of [ErrNondeterministic] instead.
func Investigate(runner Runner, found *Result, limits ShrinkLimits) *Finding {
	finding := buildFinding(runner, found, limits)
	finding.OriginalDeviations = costOf(found).deviations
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
	account := story.Story{
		Record:       &failed.Record,
		Narrator:     failed.Narrator,
		HitStepLimit: errtree.Is(failed.Failure.Err, ErrStepLimit),
	}
	return &Finding{
		Err:   failed.Failure.Err,
		Token: replay.NewToken(&failed.Record, runner.Settings().ForVersion(failed.Version)),
		Story: account.String(),
		Trace: failed.Trace,
	}
}

// describeMismatch returns the finding for two runs of the same choices that differ.
func describeMismatch(runner Runner, first, second *Result) *Finding {
	return &Finding{
		Err:   explainMismatch(runner, first, second),
		Token: replay.NewToken(&first.Record, runner.Settings().ForVersion(first.Version)),
		Trace: first.Trace,
	}
}
