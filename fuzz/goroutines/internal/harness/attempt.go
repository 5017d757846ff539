package harness

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/baton/baton/fuzz/goroutines/internal/driver"
	"github.com/baton/baton/fuzz/internal/runner"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/virtualtime"
	"github.com/baton/baton/sched"
)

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
