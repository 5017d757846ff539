package harness

import (
	"encoding/gob"
	"fmt"
	"math/rand/v2"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
)

// childVariable tells a child where its pipes are.
const childVariable = "BATONTEST_CHILD"

// A child is the role of a process that has been started for one job.
type child struct {
	job  job
	done atomic.Bool

	fromParent *gob.Decoder
	sendMu     sync.Mutex
	toParent   *gob.Encoder // guarded by sendMu
}

// connectToParent returns nil if this process is not a child.
func connectToParent() *child {
	address := os.Getenv(childVariable)
	if address == "" {
		return nil
	}
	_ = os.Unsetenv(childVariable) // A process that the test starts is not a child of this kind.
	in, out, err := openPipes(address)
	exitOn(err)
	c := &child{fromParent: gob.NewDecoder(in), toParent: gob.NewEncoder(out)}
	exitOn(c.fromParent.Decode(&c.job))
	return c
}

// exitOn ends a child that has lost its parent, and so has nobody to work for.
func exitOn(err error) {
	if err != nil {
		_, _ = fmt.Fprintln(os.Stderr, "batontest: this process cannot reach the one that started it:", err)
		os.Exit(2)
	}
}

func (c *child) send(m message) {
	c.sendMu.Lock()
	defer c.sendMu.Unlock()
	exitOn(c.toParent.Encode(m))
}

func (c *child) handle(s *subject) bool {
	switch treatment := c.job.Earlier[s.key]; {
	case c.done.Load():
		s.t.SkipNow()
	case s.key == c.job.Target:
		return c.doJob(s)
	case treatment == notAtAll:
		s.t.SkipNow()
	case treatment == controlled, treatment == 0 && s.key.isBubble():
		return s.runOnce()
	}
	return false
}

func (c *child) doJob(s *subject) (handled bool) {
	c.send(message{Reached: true})
	if c.job.Search == nil && c.job.Run == nil {
		s.t.Cleanup(func() {
			c.done.Store(true)
			c.send(message{Finished: true})
		})
		return false
	}

	runner := newLocalRunner(s, c.job.Rules, openRaceLog(c.job.RaceLog))
	var last message
	if c.job.Search != nil {
		last.Explored = c.search(runner)
	} else {
		last.Ran = c.run(runner, c.job.Run)
	}
	runner.Close()
	c.done.Store(true)
	c.send(last)
	// The process goes on to its usual end, so that the cleanups of the tests and of TestMain run.
	s.t.SkipNow()
	return true
}

func (c *child) search(runner subjectRunner) *exploration {
	// Sending progress also shows the child when its parent has gone.
	lastSent := time.Now()
	result := explore(runner, c.job.Search, effortInOneProcess, func(runs int) {
		if time.Since(lastSent) >= time.Second {
			lastSent = time.Now()
			c.send(message{Progress: runs})
		}
	})
	if finding := result.Finding; finding != nil {
		// The parent gets the story and the trace from the run that confirms the failure.
		result.Finding = &search.Finding{Err: asRunError(finding.Err), Token: finding.Token, Original: finding.Original}
	}
	return &result
}

func (c *child) run(runner subjectRunner, job *runJob) *ranMessage {
	plan := search.Plan{
		Picker:              &parentPicker{child: c, sendsActors: job.WantsActors},
		Version:             job.Version,
		ExpectedDelayOffers: job.ExpectedDelayOffers,
		Narrate:             job.Narrate,
		ExpectedSteps:       job.ExpectedSteps,
	}
	if job.Explores {
		plan.Random = rand.New(rand.NewPCG(job.Seed, 0))
	}
	result := search.RunOne(runner, plan)
	if failure := result.Failure; failure != nil {
		failure.Err = asRunError(failure.Err)
		failure.Signature.Cause = nil
		if failure.Signature.TaskErr != nil {
			failure.Signature.TaskErr = &runError{Text: fmt.Sprint(failure.Signature.TaskErr)}
		}
	}
	ran := &ranMessage{Result: *result}
	if result.Failure == nil || !result.Failure.Unrepeatable { // Otherwise the run may still be going.
		ran.Facts = runner.latest()
	}
	return ran
}

// A parentPicker asks the parent for each step.
type parentPicker struct {
	child       *child
	sendsActors bool
	actors      strategy.ActorStates
	known       int // the number of actors that the picker can have heard of
}

var _ strategy.ActorStatePicker = (*parentPicker)(nil)

func (p *parentPicker) Attach(actors strategy.ActorStates) { p.actors = actors }
func (p *parentPicker) Draw(d strategy.Draw) uint64        { return p.ask(&question{Draw: d}) }
func (p *parentPicker) Done()                              {}

func (p *parentPicker) Pick(candidates []strategy.Candidate) int {
	for _, c := range candidates {
		p.known = max(p.known, c.Index+1)
	}
	return int(p.ask(&question{Candidates: candidates}))
}

func (p *parentPicker) ask(q *question) (answer uint64) {
	if p.sendsActors {
		for i := range p.known {
			q.Actors = append(q.Actors, actorState{Point: p.actors.Point(i), Ended: p.actors.Ended(i)})
		}
	}
	p.child.send(message{Question: q})
	exitOn(p.child.fromParent.Decode(&answer))
	return answer
}
