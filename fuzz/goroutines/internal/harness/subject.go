package harness

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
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
	"github.com/baton/baton/internal/virtualtime"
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

// An attempt is one run of a subject. It belongs to that run's loop until the run has ended.
type attempt struct {
	subject *subject
	run     *runner.Run
	test    gohooks.IsolatedTest
	facts   facts
	message string // what Errorf or the like has logged, until it marks the test as failed
}

type attemptKey struct{}

// attemptOf returns the attempt that t belongs to, or nil.
func attemptOf(t *sched.Task) *attempt {
	a, _ := t.Value(attemptKey{}).(*attempt)
	return a
}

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

// errLeak is the failure of a subject that leaves goroutines behind.
var errLeak = errors.New("the test has ended, but has left goroutines behind")

// finish is called when the subject's own goroutine has ended.
func (a *attempt) finish(t *sched.Task, p *driver.Process, leaks bool) error {
	a.facts.Duration = t.Now().Sub(virtualtime.Epoch)

	// A goroutine that was stopped in the middle of its work could leave a global in any state.
	var err error
	switch {
	case a.subject.key.isBubble():
		err = p.Settle(0, driver.NoStepLimit)
	case leaks:
		err = p.Settle(leakTime, settleSteps)
	default:
		err = p.Settle(0, settleSteps)
	}
	left := p.Left()
	a.facts.LeftSome = len(left) > 0
	if err == nil && leaks && len(left) > 0 {
		a.run.StopForHang("leak", fmt.Errorf("%w%s", errLeak, describeTasks(left)))
	}
	return err
}

// describeTasks returns a line for what each task is waiting for.
func describeTasks(tasks []*sched.Task) string {
	const maxListed = 20
	var text strings.Builder
	for _, t := range tasks[:min(len(tasks), maxListed)] {
		fmt.Fprintf(&text, "\n  %v #%d %v", t, t.ID(), t.State())
	}
	if len(tasks) > maxListed {
		fmt.Fprintf(&text, "\n  and %d more", len(tasks)-maxListed)
	}
	return text.String()
}

// fail stops the run for a failed check in the named test.
func (a *attempt) fail(test, message string) {
	a.message = ""
	if !a.run.Stopped() {
		a.facts.FailedTest = test
	}
	a.run.FailCheck(message)
}

var leadingPosition = regexp.MustCompile(`^.*?:\d+: `)

// withoutPosition returns a logged message without the position that package testing has added.
func withoutPosition(text string) string {
	return strings.TrimSuffix(leadingPosition.ReplaceAllString(text, ""), "\n")
}

// defaultOrder returns the plan for the run that has no deviation.
func defaultOrder() search.Plan { return search.Plan{Picker: strategy.Replay(nil)} }

// runOnce runs the subject in the default order, and passes on its output. If that run does not
// pass, it passes on nothing and returns false.
func (s *subject) runOnce() (passed bool) {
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
