package harness

import (
	"slices"
	"time"

	"github.com/baton/baton/fuzz/goroutines/internal/driver"
	"github.com/baton/baton/fuzz/internal/environment"
	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
	"github.com/baton/baton/internal/errtree"
)

// An effort is how far a search goes unless it is told otherwise.
type effort struct {
	runs   int
	steps  int64
	shrink search.ShrinkLimits
}

var (
	effortInOneProcess = effort{runs: 1000, steps: 500_000, shrink: search.ShrinkLimits{Runs: 2000, Time: 30 * time.Second}}
	// Each of these runs starts a process, and each step is a message to it.
	effortPerProcess = effort{runs: 200, steps: 50_000, shrink: search.ShrinkLimits{Runs: 300, Time: 30 * time.Second}}
)

// timeLimit ends a search on the default budget whose runs compute much between their steps. It is
// well above what the budget's steps take, so that it seldom makes a result depend on the machine.
func timeLimit() time.Duration {
	if driver.RaceEnabled {
		return 15 * time.Second // Steps are several times slower.
	}
	return 5 * time.Second
}

// A request is what the user has asked of every search.
type request struct {
	Env  environment.Settings
	Runs int // 0 for the default budget
}

func (r *request) budget(e effort) search.Budget {
	// The run in the default order has been made already.
	budget := search.Budget{MinRuns: r.Env.Share(r.Env.MinRuns) - 1, MinTime: r.Env.MinTime}
	if r.Runs > 0 {
		budget.MaxRuns = r.Env.Share(r.Runs) - 1
		return budget
	}
	budget.MaxRuns = r.Env.Share(e.runs) - 1
	budget.MaxSteps = e.steps
	budget.MaxTime = timeLimit()
	return budget
}

// An exploration is the outcome of a search.
type exploration struct {
	Runs      int
	OutOfTime bool
	Facts     facts // of the run in the default order
	Finding   *search.Finding
}

// explore searches a subject, beginning with the default order.
func explore(runner subjectRunner, req *request, e effort, onProgress func(runs int)) exploration {
	plan := defaultOrder()
	plan.CheckDeterminism = true
	first := search.RunOne(runner, plan)
	result := exploration{Runs: 1}
	switch {
	case first.Failure != nil && errtree.Is(first.Failure.Err, search.ErrStepLimit):
		result.Finding = tooManySteps(first.Failure.Err)
		return result
	case !first.Passed():
		result.Finding = search.Investigate(runner, first, e.shrink)
		return result
	}
	result.Facts = runner.latest()
	hasChoice := slices.ContainsFunc(first.Record.Steps, func(step schedule.Step) bool { return step.Width > 1 })
	if result.Facts.Skipped || !hasChoice && req.Runs == 0 {
		return result
	}

	budget := req.budget(e)
	outcome := search.Search(runner, search.Config{
		Planner:    strategy.ForTests(req.Env.Shard),
		Budget:     budget,
		Shrink:     e.shrink,
		Seeds:      req.Env.SeedsFor,
		OnProgress: func(runs int, _ time.Duration) { onProgress(1 + runs) },
	})
	result.Runs += outcome.Runs
	result.Finding = outcome.Finding
	if result.Finding == nil {
		result.OutOfTime = outcome.Runs < budget.MaxRuns && outcome.Steps < budget.MaxSteps
		result.Finding = checkStillSame(runner, first, e)
		return result
	}
	// Reaching the limit shows a hang only if the subject usually stays far below it.
	if errtree.Is(result.Finding.Err, search.ErrStepLimit) && first.Steps > maxSteps/10 {
		result.Finding = tooManySteps(result.Finding.Err)
	}
	return result
}

// checkStillSame repeats the first run, and returns a finding if the runs since have changed what
// it does.
func checkStillSame(runner search.Runner, first *search.Result, e effort) *search.Finding {
	first.Mismatch = search.RunOne(runner, first.RepeatPlan())
	if !search.Differ(first, first.Mismatch) {
		return nil
	}
	return search.Investigate(runner, first, e.shrink)
}

func tooManySteps(err error) *search.Finding {
	return &search.Finding{Err: unsupported("it takes too many steps", spinningPosition(err.Error()))}
}
