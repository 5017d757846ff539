package search

import (
	"fmt"

	"github.com/baton/baton/fuzz/internal/plural"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/strategy"
)

// Replay makes a run with the token's version and deviations. If that run does not take the steps
// that the token recorded, the error matches [ErrStale]. The result is returned in either case.
func Replay(runner Runner, token replay.Token) (*Result, error) {
	result := RunOne(runner, replayPlan(token))
	return result, checkFit(token, result)
}

// ReplayNarrated is like [Replay], but makes a narrated run.
func ReplayNarrated(runner Runner, token replay.Token) (*Result, error) {
	plan := replayPlan(token).withNarration(token.SignificantSteps)
	result := RunOne(runner, plan)
	return result, checkFit(token, result)
}

func replayPlan(token replay.Token) Plan {
	return Plan{Picker: strategy.Replay(token.Deviations), Version: token.Settings.Version}
}

func checkFit(token replay.Token, result *Result) error {
	if token.Fits(&result.Record) {
		return nil
	}
	// The run's own error is not wrapped, so that it cannot be mistaken for the replayed failure.
	outcome := "passed"
	if result.Failure != nil {
		outcome = fmt.Sprint("failed with: ", result.Failure.Err)
	}
	return fmt.Errorf("%w: the first %s differed from what was recorded, so the code or the options have changed, "+
		"or the scenario is not deterministic. The run that was made instead %s",
		ErrStale, plural.Count(token.SignificantSteps, "step"), outcome)
}
