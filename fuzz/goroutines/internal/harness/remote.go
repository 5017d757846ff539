package harness

import (
	"time"

	"github.com/baton/baton/fuzz/internal/replay"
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

func (r *remoteRunner) run(plan search.Plan) search.Result {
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
		return unrepeatable(unsupported(err.Error(), ""))
	}
	for {
		m, ok := c.receive()
		if !ok {
			c.close()
			return unrepeatable(&runError{Kind: kindCrash, Text: describeCrash(c.cmd.ProcessState.String(), c.output.String())})
		}
		if m.Ran != nil {
			c.close()
			r.printed = printedByRun(c.output.String())
			r.facts = m.Ran.Facts
			return m.Ran.Result
		}
		actors = m.Question.Actors
		choice := answer(picker, m.Question)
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
