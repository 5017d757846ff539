package fuzz

import (
	"fmt"

	"github.com/baton/baton/fuzz/internal/plural"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/search"
)

// A Report is the outcome of a search. Any goroutine may read it.
type Report struct {
	// Runs counts the runs that this shard made, up to and including one that failed. It does not
	// count repetitions, or the runs made in shrinking.
	Runs int

	// Exhausted is set if no run failed, the strategy had no run left to try in this shard, and no
	// choice was skipped because of a draw with too many values, the step limit or the time limit.
	Exhausted bool

	// Failure is nil if no run failed.
	Failure *Failure

	// Unsteered counts the runs that came so near [MaxSteps] that their last steps were taken in
	// the default order, and so were not searched.
	Unsteered int

	// Unmet names the [Sim.Sometimes] conditions that no run met. It is nil if there are none, or
	// if a run failed.
	Unmet error
}

// Search runs fn in one order after another, in virtual time, until a run fails or the options'
// limits are reached. It shrinks the failure. An invalid option gives a Failure with [ErrInvalid].
// Nothing cancels a search, so bound it with [Runs] or [For].
//
// Unlike [Explore], Search reads no environment variable and no file. Its only output is a line of
// progress on standard error every 10 seconds.
func Search(fn Scenario, opts ...Option) Report {
	c := newConfig(opts)
	if err := c.validate(fn); err != nil {
		return Report{Failure: &Failure{Err: err}}
	}
	pool := c.newPool(fn)
	defer pool.Close()
	return c.search(pool, "")
}

// search searches with the given runner. It names the test, if there is one, in lines of progress.
func (c *config) search(runner search.Runner, test string) Report {
	progress := &progressPrinter{test: test, seed: c.seed}
	outcome := search.Search(runner, search.Config{
		Planner:    startStrategy(c.strategy, c.shard),
		Budget:     c.budget(),
		Shrink:     c.shrink,
		Seeds:      c.seedsFor,
		OnProgress: progress.update,
	})

	report := Report{Runs: outcome.Runs, Exhausted: outcome.Exhausted, Unsteered: outcome.Unsteered}
	if outcome.Finding != nil {
		report.Failure = newFailure(outcome.Finding)
		report.Failure.Run = outcome.Runs
	}
	if len(outcome.Unmet) > 0 {
		report.Unmet = fmt.Errorf("fuzz: in %s, none met the Sometimes conditions %q",
			plural.Count(outcome.Runs, "run"), outcome.Unmet)
	}
	return report
}

// Replay makes the one run that a token stands for, and returns its error, which is nil if the run
// now passes. The token supplies its own [MaxSteps], [Jitter] and [Delays], unless opts set others.
// A token that begins with b1_ never has delays. Spaces, quotes and line breaks in the token are
// ignored. A token that cannot be read gives [ErrInvalid].
//
// If fn's steps up to the failure are no longer those that the token recorded, the error is
// [ErrStale], whatever the run did. Edits that leave tasks and checkpoints alone do not cause that.
// A nil error shows only that this one order passes, so search again before you trust a fix.
func Replay(token string, fn Scenario, opts ...Option) error {
	parsed, err := replay.Parse(token)
	if err != nil {
		return invalidToken{err}
	}
	recorded := []Option{MaxSteps(parsed.Settings.MaxSteps), Jitter(parsed.Settings.Jitter), Delays(parsed.Settings.Delays)}
	c := newConfig(append(recorded, opts...))
	if err := c.validate(fn); err != nil {
		return err
	}
	pool := c.newPool(fn)
	defer pool.Close()

	result, err := search.Replay(pool, parsed)
	if err != nil {
		return err
	}
	if result.Failure != nil {
		return result.Failure.Err
	}
	return nil
}
