package harness

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/baton/baton/fuzz/internal/environment"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/report"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
	"github.com/baton/baton/internal/batontest"
)

// An inquiry is the parent's work on one subject, up to its verdict.
type inquiry struct {
	parent  *parent
	subject *subject
	call    report.Call
	remote  *remoteRunner

	lastProgress time.Time
}

func newInquiry(p *parent, s *subject) *inquiry {
	i := &inquiry{parent: p, subject: s}
	i.call = report.Call{
		Tool:    tool,
		Test:    s.key.Test,
		ID:      report.CallID(tool+" "+s.key.Test, s.key.Bubble),
		Dir:     p.savedRoot(),
		Pattern: patternFor(s.key, userPattern()),
	}
	i.remote = &remoteRunner{rules: s.rules(p.settings.Leaks), start: i.startAlone}
	return i
}

// startAlone starts a child that runs no test but the subject's.
func (i *inquiry) startAlone(j job) (*childProcess, error) {
	j.Target = i.subject.key
	j.Earlier = i.parent.earlierSubjects()
	maps.DeleteFunc(j.Earlier, func(k key, _ treatment) bool {
		return !strings.HasPrefix(j.Target.Test+"/", k.Test+"/")
	})
	return i.parent.launcher.start(i.call.Pattern, j)
}

func (i *inquiry) showProgress(runs int) {
	if time.Since(i.lastProgress) >= time.Second {
		i.lastProgress = time.Now()
		i.parent.records.write(i.subject.key, batontest.Record{Outcome: batontest.Searching, Runs: runs})
	}
}

// decide goes through the stages that the package comment lists.
func (i *inquiry) decide() verdict {
	if token := environment.ReplayToken(); token != "" {
		return i.replayRequested(token)
	}
	i.showProgress(0)
	if v, failed := i.replaySaved(); failed {
		return v
	}
	if v, decided := i.searchInOneChild(); decided {
		return v
	}
	v := i.conclude(explore(i.remote, &i.parent.request, effortPerProcess, i.showProgress))
	v.processPerRun = v.outcome != batontest.NotSearched
	return v
}

// searchInOneChild returns false if the child's runs have affected each other, so that its result
// means nothing.
func (i *inquiry) searchInOneChild() (v verdict, decided bool) {
	c, err := i.startAlone(job{Rules: i.remote.rules, Search: &i.parent.request})
	if err != nil {
		return notSearched(err.Error(), ""), true
	}
	c.onProgress = i.showProgress
	m, ok := c.receive()
	c.close()
	if !ok {
		return verdict{}, false // A run that crashes the child does so again in a process of its own.
	}

	result := *m.Explored
	if result.Finding == nil {
		return i.conclude(result), true
	}
	if asRunError(result.Finding.Err).Kind == kindUnsupported {
		// A later run may have stalled on something that an earlier one left behind.
		return i.conclude(result), result.Runs == 1 || result.Finding.Err.Error() != stalls
	}
	result.Finding = i.confirm(result.Finding)
	if result.Finding == nil {
		return verdict{}, false
	}
	return i.conclude(result), true
}

// confirm returns the finding as a fresh process makes it, or nil if it does not fail there.
func (i *inquiry) confirm(found *search.Finding) *search.Finding {
	if !errors.Is(found.Err, search.ErrNondeterministic) {
		if result := i.failingReplay(found.Token); result != nil {
			finding := search.Describe(i.remote, result)
			finding.Original = found.Original
			return finding
		}
	}
	// The failure may have changed the child's globals, and so have kept it from shrinking.
	if result := i.failingReplay(found.Original); result != nil {
		return search.Investigate(i.remote, result, effortPerProcess.shrink)
	}
	return nil
}

// failingReplay returns the token's run, or nil unless that fits the token and has a failure.
func (i *inquiry) failingReplay(token replay.Token) *search.Result {
	result, err := search.ReplayNarrated(i.remote, token)
	if err != nil || result.Failure == nil || result.Failure.Unrepeatable {
		return nil
	}
	return result
}

// conclude returns the verdict for a search whose finding, if it has one, comes from a fresh process.
func (i *inquiry) conclude(result exploration) verdict {
	finding := result.Finding
	if finding == nil {
		v := passed(result.Runs, result.Facts)
		v.outOfTime = result.OutOfTime
		return v
	}

	v := i.failed(fmt.Sprintf("run %d of seed %d failed", result.Runs, i.parent.request.Env.Seed), finding)
	v.runs = result.Runs
	v.isNew = true
	switch err := asRunError(finding.Err); {
	case err.Kind == kindUnsupported:
		return notSearched(err.Text, err.Position)
	case err.Kind == kindNondeterministic:
		return notSearched("its order is nondeterministic: two runs with the same choices differ", finding.MismatchAt)
	case err.Kind == kindCrash && result.Runs == 1:
		firstLine, _, _ := strings.Cut(err.Text, "\n")
		return notSearched(firstLine, userPosition(err.Text))
	case err.Kind == kindCrash:
		v.failure = report.Failure{Err: err}
	case err.Kind == kindFailure && v.failure.Deviations == 0 && i.failsOnlyWhenSearched():
		return notSearched("it passes as usual, but in no order of the search, so it depends on something "+
			"outside: a goroutine, an earlier test or the real clock", userPosition(err.Text))
	}
	return v
}

// failed returns the verdict for a finding of the remote runner's latest runs.
func (i *inquiry) failed(headline string, finding *search.Finding) verdict {
	failure := report.FailureOf(finding)
	failure.Printed = i.remote.printed
	return verdict{
		outcome:    batontest.Failed,
		runs:       1,
		headline:   headline,
		failure:    failure,
		failedTest: i.remote.latest().FailedTest,
	}
}

// failsOnlyWhenSearched reports whether the failure of the default order comes from how the subject
// is run, and not from the order. That is so if other orders fail too, but a run as usual passes.
func (i *inquiry) failsOnlyWhenSearched() bool {
	duration := i.remote.latest().Duration
	const orders = 16
	for n := range orders {
		random := rand.New(rand.NewPCG(i.parent.request.Env.SeedsFor(n)))
		result := search.RunOne(i.remote, search.Plan{Picker: strategy.POS().NextPicker(random), Random: random})
		if result.Failure == nil && passesEveryTime(i.remote, result) {
			return false
		}
	}

	// This child runs the earlier tests too.
	c, err := i.parent.launcher.start(userPattern(), job{Target: i.subject.key, Earlier: i.parent.earlierSubjects()})
	if err != nil {
		return false
	}
	c.killTimer.Reset(stallLimit + min(duration, time.Minute))
	m, ok := c.receive()
	c.close()
	return ok && !m.Finished.Failed
}

// passesEveryTime reports whether a run that has passed did so because of its order. It may instead
// have passed because a goroutine from outside happened to act meanwhile.
func passesEveryTime(runner search.Runner, passed *search.Result) bool {
	const repeats = 5
	for range repeats {
		if search.Differ(passed, search.RunOne(runner, passed.RepeatPlan())) {
			return false
		}
	}
	return true
}

// reportFailure fails the subject's test or, as go test would, the subtest that failed a check.
func (i *inquiry) reportFailure(v verdict) {
	fail := func(t *testing.T) {
		if v.isNew {
			i.call.SaveAndFail(plainT{t}, v.headline, v.failure)
		} else {
			i.call.Fail(plainT{t}, v.headline, v.failure)
		}
	}
	t := i.subject.t
	if subtest, ok := strings.CutPrefix(v.failedTest, t.Name()+"/"); ok && !i.subject.key.isBubble() {
		passed := t.Run(subtest, fail)
		if !passed {
			return
		}
	}
	fail(t)
}
