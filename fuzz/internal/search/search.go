package search

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/baton/baton/fuzz/internal/strategy"
)

// maxBatch is the most runs that are planned before the strategy learns the result of any.
const maxBatch = 512

// A Config says what a search tries, and for how long.
type Config struct {
	Planner strategy.Planner
	Budget  Budget
	Shrink  ShrinkLimits

	// Seeds returns the seeds of the generator for a run. Runs are counted from 0.
	Seeds func(run int) (uint64, uint64)

	// OnProgress is called often, until a run fails, with the number of runs so far.
	OnProgress func(runs int, elapsed time.Duration)
}

// An Outcome is what a search found.
type Outcome struct {
	Runs      int      // the number made, up to and including one that failed
	Unsteered int      // the number of passing runs that the default order had to finish
	Finding   *Finding // nil if every run passed

	// These are set only if every run passed.
	Exhausted bool     // the strategy had no run left, and was offered every choice
	Unmet     []string // the Sometimes conditions that no run met, sorted
}

// A searcher is the state of one call of Search.
type searcher struct {
	config Config
	runner Runner
	began  time.Time

	outcome    Outcome
	incomplete bool            // some run or choice was left out, so the search cannot be exhaustive
	sometimes  map[string]bool // whether any run has met each condition
	delays     delayProfile

	ballast *ballast
}

// Search makes runs until one fails, the budget is spent, or the planner has no more to offer.
// It investigates a run that fails.
func Search(runner Runner, config Config) Outcome {
	s := &searcher{config: config, runner: runner, began: time.Now(), sometimes: map[string]bool{}}
	if failed := s.findFailure(); failed != nil {
		s.outcome.Finding = Investigate(runner, failed, config.Shrink)
	} else {
		s.outcome.Unmet = s.unmetConditions()
	}
	runtime.KeepAlive(s.ballast)
	return s.outcome
}

// findFailure returns the first result that did not pass, or nil if the search ends without one.
func (s *searcher) findFailure() *Result {
	onTick := s.reportProgress
	for {
		runsLeft, deadline := s.config.Budget.remaining(s.outcome.Runs, s.began)

		rampUp := s.outcome.Runs/4 + 1 // Batches begin small, so that the strategy learns early.
		size := min(runsLeft, rampUp, maxBatch)
		if runsLeft == 0 {
			size = 1 // This finds out whether the strategy has just been exhausted.
		}
		plans := s.plan(size)
		if len(plans) == 0 {
			s.outcome.Exhausted = !s.incomplete
			return nil
		}
		if runsLeft == 0 {
			return nil
		}

		results := s.runner.RunBatch(Batch{Plans: plans, Deadline: deadline, OnTick: onTick})
		for i := range results {
			s.outcome.Runs++
			if !results[i].Passed() {
				return &results[i]
			}
			plans[i].Picker.Done()
			s.tally(&results[i])
		}
		if len(results) < len(plans) {
			s.incomplete = true // The deadline passed, and the planner will not offer those runs again.
		}

		s.reportProgress(0)
		if s.ballast == nil && time.Since(s.began) > ballastDelay {
			s.ballast = sharedBallast()
		}
	}
}

// A generator is one run's source of random numbers.
type generator struct {
	source rand.PCG
	random rand.Rand
	_      [32]byte // padding, so that two workers do not write to one cache line
}

// plan returns the plans for the next n runs, or as many as the planner has to offer.
func (s *searcher) plan(n int) []Plan {
	plans := make([]Plan, 0, n)
	generators := make([]generator, n)
	for i := range generators {
		run := s.outcome.Runs + i
		g := &generators[i]
		g.source.Seed(s.config.Seeds(run))
		g.random = *rand.New(&g.source)

		picker := s.config.Planner.NextPicker(&g.random)
		if picker == nil {
			break
		}
		plans = append(plans, Plan{
			Picker:              picker,
			Random:              &g.random,
			ExpectedDelayOffers: s.delays.expectedOffers(run),
			CheckDeterminism:    checksDeterminism(run),
		})
	}
	return plans
}

// tally adds a passing run to the totals.
func (s *searcher) tally(result *Result) {
	if result.Incomplete.WideDraw || result.Incomplete.Unsteered {
		s.incomplete = true
	}
	if result.Incomplete.Unsteered {
		s.outcome.Unsteered++
	}
	s.delays.add(result)
	for name, met := range result.Sometimes {
		s.sometimes[name] = s.sometimes[name] || met
	}
}

func (s *searcher) unmetConditions() []string {
	var unmet []string
	for name, met := range s.sometimes {
		if !met {
			unmet = append(unmet, name)
		}
	}
	slices.Sort(unmet)
	return unmet
}

// reportProgress is given the number of runs in the present batch that have been started.
func (s *searcher) reportProgress(started int) {
	s.config.OnProgress(s.outcome.Runs+started, time.Since(s.began))
}
