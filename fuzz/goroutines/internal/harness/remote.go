package harness

import (
	"time"

	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
)

// A remoteRunner makes each run in a fresh child. The picker stays in this process, and answers the
// child's questions, so strategies learn and the shrinker works as they do with any other runner.
type remoteRunner struct {
	start func(job) (*childProcess, error)
	rules rules

	// These are about the latest run.
	facts   facts
	printed string // what it wrote to standard output and standard error
}

var _ subjectRunner = (*remoteRunner)(nil)

func (r *remoteRunner) Settings() replay.Settings { return r.rules.Settings }
func (r *remoteRunner) latest() facts             { return r.facts }

func (r *remoteRunner) RunBatch(batch search.Batch) []search.Result {
	var results []search.Result
	for _, plan := range batch.Plans {
		result := r.run(plan)
		if result.Failure == nil && plan.CheckDeterminism {
			repeated := r.run(result.RepeatPlan())
			if search.Differ(&result, &repeated) {
				result.Mismatch = &repeated
			}
		}
		results = append(results, result)
		if !result.Passed() || !batch.Deadline.IsZero() && time.Now().After(batch.Deadline) {
			break
		}
		if batch.OnTick != nil {
			batch.OnTick(len(results))
		}
	}
	return results
}

// run makes one run. A crash leaves no record to replay, so run confirms it by itself, by giving the
// same answers to another child.
func (r *remoteRunner) run(plan search.Plan) search.Result {
	result, deviations := r.runInChild(plan)
	if result.Failure != nil && asRunError(result.Failure.Err).Kind == kindCrash {
		plan.Picker = strategy.Replay(deviations)
		result, _ = r.runInChild(plan)
	}
	return result
}

// runInChild also returns the picker's answers that were not the default.
func (r *remoteRunner) runInChild(plan search.Plan) (_ search.Result, deviations []schedule.Deviation) {
	picker := plan.Picker
	var actors actorStates
	run := &runJob{
		Version:             plan.Version,
		ExpectedDelayOffers: plan.ExpectedDelayOffers,
		Narrate:             plan.Narrate,
		ExpectedSteps:       plan.ExpectedSteps,
		Explores:            plan.Explores(),
	}
	if run.Explores {
		run.Seed = plan.Random.Uint64()
	}
	if picker, ok := picker.(strategy.ActorStatePicker); ok {
		run.WantsActors = true
		picker.Attach(&actors)
	}

	r.facts = facts{}
	r.printed = ""
	c, err := r.start(job{Rules: r.rules, Run: run})
	if err != nil {
		return unrepeatable(unsupported(err.Error(), "")), nil
	}
	for step := 0; ; step++ {
		m, ok := c.receive()
		if !ok {
			c.close()
			crash := describeCrash(c.cmd.ProcessState.String(), c.output.String())
			return unrepeatable(&runError{Kind: kindCrash, Text: crash}), deviations
		}
		if m.Ran != nil {
			c.close()
			r.printed = printedByRun(c.output.String())
			r.facts = m.Ran.Facts
			return m.Ran.Result, deviations
		}
		actors = m.Question.Actors
		choice := answer(picker, m.Question)
		if choice != 0 {
			deviations = append(deviations, schedule.Deviation{Step: step, Choice: choice})
		}
		if m.Question.hasChoice() {
			_ = c.toChild.Encode(choice) // If the child has ended, receive says so.
		}
	}
}

func answer(picker strategy.Picker, q *question) uint64 {
	if len(q.Candidates) == 0 {
		return picker.Draw(q.Draw)
	}
	return uint64(picker.Pick(q.Candidates))
}

func unrepeatable(err error) search.Result {
	return search.Result{Failure: &search.Failure{Err: err, Unrepeatable: true}}
}
