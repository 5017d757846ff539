package harness

import (
	"bufio"
	"bytes"
	"encoding/gob"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime/debug"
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
	job job

	files          fileList // It is set if the parent has fixtures.
	sharesFixtures bool     // This process has made the same files as its parent, and no others.

	runs atomic.Int64 // how many its search has made
	done atomic.Bool

	fromParent *gob.Decoder
	sendMu     sync.Mutex
	toParent   *gob.Encoder  // guarded by sendMu
	unsent     *bufio.Writer // guarded by sendMu; toParent writes to it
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
	c := &child{fromParent: gob.NewDecoder(in), unsent: bufio.NewWriter(out)}
	c.toParent = gob.NewEncoder(c.unsent)
	exitOn(c.fromParent.Decode(&c.job))
	if c.job.HasFixtures {
		c.files = listFiles()
	}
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
	c.queue(m)
	c.sendMu.Lock()
	defer c.sendMu.Unlock()
	exitOn(c.unsent.Flush())
}

// queue adds a message that can wait until the next one is sent.
func (c *child) queue(m message) {
	c.sendMu.Lock()
	defer c.sendMu.Unlock()
	exitOn(c.toParent.Encode(m))
}

// keepSendingProgress also ends the child soon after its parent has gone. It uses a timer, since a
// check for leaks would find a goroutine.
func (c *child) keepSendingProgress() {
	time.AfterFunc(time.Second, func() {
		c.send(message{Progress: &progress{Runs: int(c.runs.Load())}})
		c.keepSendingProgress()
	})
}

// finish sends the child's last message. The process then goes on to its usual end, so that the
// cleanups of the tests and of TestMain run, unless those would remove the parent's files.
func (c *child) finish(last message) {
	c.done.Store(true)
	c.send(last)
	if c.sharesFixtures {
		os.Exit(1) // Package testing would panic at a status of 0, and the parent ignores this one.
	}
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
	c.sharesFixtures = c.job.HasFixtures && !c.files.hasGrown()
	c.send(message{Reached: true})
	c.keepSendingProgress()
	if c.job.Search == nil && c.job.Run == nil {
		s.t.Cleanup(func() {
			// A test that panics runs its cleanups before it is marked as failed.
			isPanicking := bytes.Contains(debug.Stack(), []byte("\npanic("))
			c.finish(message{Finished: &finished{Failed: s.t.Failed() || isPanicking}})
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
	c.finish(last)
	s.t.SkipNow()
	return true
}

func (c *child) search(runner subjectRunner) *exploration {
	result := explore(runner, c.job.Search, effortInOneProcess, func(runs int) { c.runs.Store(int64(runs)) })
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
	printRunMarker()
	result := search.RunOne(runner, plan)
	printRunMarker()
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
	if !q.hasChoice() {
		p.child.queue(message{Question: q})
		return 0
	}
	p.child.send(message{Question: q})
	exitOn(p.child.fromParent.Decode(&answer))
	return answer
}
