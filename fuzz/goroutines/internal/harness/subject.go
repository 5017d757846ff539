package harness

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/fuzz/goroutines/internal/driver"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/runner"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/fuzz/internal/strategy"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

const (
	maxSteps   = 100_000
	stallLimit = 5 * time.Second

	// testDelays is the fuzz.Delays of a whole test. A bubble has none, since synctest promises that
	// time stands still while a goroutine can run.
	testDelays = time.Millisecond

	// When a whole test has returned, its other goroutines get so many steps in which to block or to
	// end. With -leaks they also get some time.
	settleSteps = 10_000
	leakTime    = time.Minute
)

// A key identifies a subject in every process.
type key struct {
	Test   string
	Bubble int // which of the test's calls of synctest.Test it is, from 1, or 0 for the whole test
}

func (k key) isBubble() bool { return k.Bubble > 0 }

// inBubble returns the words that tell one of a test's bubbles from the others in a message.
func (k key) inBubble() string {
	if !k.isBubble() {
		return ""
	}
	return fmt.Sprint(" in bubble ", k.Bubble)
}

// A subject is a function that is to be searched: a test, or the argument of a synctest.Test.
type subject struct {
	key key
	t   *testing.T
	fn  func(*testing.T)
}

// position returns where the subject's function is declared.
func (s *subject) position() string {
	frame := stacks.FunctionFrame(stacks.EntryOf(s.fn))
	return stacks.Position(frame.File, frame.Line)
}

// rules are what decides a subject's steps and failures, besides its code.
type rules struct {
	Settings replay.Settings
	Leaks    bool // Goroutines that are left are a failure.
}

func (s *subject) rules(leaks bool) rules {
	r := rules{Settings: replay.Settings{Version: replay.Latest, MaxSteps: maxSteps}, Leaks: leaks}
	if s.key.isBubble() {
		r.Leaks = true
	} else {
		r.Settings.Delays = testDelays
	}
	return r
}

// facts are what a run shows of a subject, besides its result.
type facts struct {
	Skipped    bool
	LeftSome   bool          // Some goroutines had not ended.
	Duration   time.Duration // in virtual time
	FailedTest string        // the test or subtest that failed a check, if any
}

// A subjectRunner makes runs of a subject, in this process or in others.
type subjectRunner interface {
	search.Runner
	// latest returns the facts of the latest run.
	latest() facts
}

// A localRunner makes runs in this process. It must be closed.
type localRunner struct {
	*runner.Pool
	subject *subject
	rules   rules
	races   *raceLog // nil unless the race detector's reports can be read
	attempt *attempt // the latest
}

func newLocalRunner(s *subject, rules rules, races *raceLog) *localRunner {
	r := &localRunner{subject: s, rules: rules, races: races, attempt: new(attempt)}
	r.Pool = runner.NewPool(runner.Config{
		Scenario:   r.scenario,
		MainTask:   mainTask,
		Settings:   rules.Settings,
		Workers:    1,
		Engine:     coro.Direct,
		StallLimit: stallLimit,
	})
	return r
}

func mainTask(t *sched.Task) error { return runner.Main(t) }

func (r *localRunner) latest() facts { return r.attempt.facts }

func (r *localRunner) scenario(t *sched.Task, run *runner.Run) error {
	s := r.subject
	a := &attempt{subject: s, run: run, test: gohooks.Isolate(s.t, s.fn, s.key.isBubble())}
	r.attempt = a
	run.OmitFromStory(t)

	config := driver.Config{
		Alone: true,
		Entry: stacks.EntryOf(s.fn),
		// The shield lets a test that has failed a check go on for a while, so that its cleanups run.
		ScopeOptions: []sched.Option{sched.Shielded(), sched.Value(attemptKey{}, a)},
		AfterMain:    func(p *driver.Process) error { return a.finish(t, p, r.rules.Leaks) },
	}
	if r.races != nil {
		r.races.skipToEnd()
		config.DescribeRace = r.races.describe
	}
	if !s.key.isBubble() {
		config.MaxStepsAtOneTime = maxSteps / 4
	}

	err := driver.Run(t, func() error {
		a.test.Run()
		return nil
	}, config)
	if err == sched.ErrGoexit { //nolint:errorlint // Only the first goroutine's own exit is not wrapped.
		err = nil // That is how FailNow and SkipNow end a test.
	}
	if err == nil {
		a.facts.Skipped = a.test.Skipped()
	}
	return err
}

// defaultOrder returns the plan for the run that has no deviation.
func defaultOrder() search.Plan { return search.Plan{Picker: strategy.Replay(nil)} }

// runOnceMu keeps the runs of parallel tests apart. If one waited for a global lock that another held,
// it would take that for a deadlock, or would let time pass.
var runOnceMu sync.Mutex

// runOnce runs the subject in the default order, and passes on its output. If that run does not
// pass, it passes on nothing and returns false.
func (s *subject) runOnce() (passed bool) {
	runOnceMu.Lock()
	defer runOnceMu.Unlock()
	r := newLocalRunner(s, s.rules(false), nil)
	result := search.RunOne(r, defaultOrder())
	r.Close()
	if result.Failure != nil {
		return false
	}
	r.attempt.test.CopyOutput()
	if r.latest().Skipped && !s.key.isBubble() {
		s.t.SkipNow()
	}
	return true
}
