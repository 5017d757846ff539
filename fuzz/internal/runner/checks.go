package runner

import (
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// checks holds the conditions that a scenario has declared. None is ever removed.
type checks struct {
	invariants []invariant
	checking   bool            // an invariant is running, so the events that it causes start no check
	sometimes  map[string]bool // whether each condition has been met
}

type invariant struct {
	name  string
	check func() error
}

// Sometimes declares a condition that some run of the search must meet.
func (r *Run) Sometimes(name string, met bool) {
	if r.checks.sometimes == nil {
		r.checks.sometimes = map[string]bool{}
	}
	r.checks.sometimes[name] = r.checks.sometimes[name] || met
}

// AddInvariant adds a function for checkInvariants to call.
func (r *Run) AddInvariant(name string, check func() error) {
	r.checks.invariants = append(r.checks.invariants, invariant{name: name, check: check})
}

// checkInvariants stops the run if an invariant is broken.
func (r *Run) checkInvariants() {
	c := &r.checks
	if len(c.invariants) == 0 || c.checking {
		return
	}
	c.checking = true
	// An invariant may add another, or stop the run with an assertion.
	for i := 0; i < len(c.invariants) && !r.Stopped(); i++ {
		if err := r.callInvariant(c.invariants[i].check); err != nil {
			name := c.invariants[i].name
			r.stop(&search.Failure{
				Err:       fmt.Errorf("the invariant %q is broken: %w", name, err),
				Signature: search.Signature{Site: "invariant " + name},
			})
		}
	}
	c.checking = false
}

// callInvariant calls check, and turns a panic into an error. If check calls runtime.Goexit,
// callInvariant abandons the run and blocks forever.
func (r *Run) callInvariant(check func() error) (err error) {
	returned := false
	defer func() {
		if value := recover(); value != nil {
			err = &sched.PanicError{Value: value, Stack: debug.Stack()}
		} else if !returned {
			r.abandonCrashed(nil)
			// If the Goexit went on, the loop would drop the run's observer. Without its observer
			// the run could not be ended, and might spin forever.
			select {}
		}
	}()
	err = check()
	returned = true
	return err
}

// assertionSite begins the Signature.Site of a failed assertion.
const assertionSite = "assertion "

// FailAssertion is FailCheck for a message that does not say where it comes from.
func (r *Run) FailAssertion(message string) { r.FailCheck(stacks.Here() + ": " + message) }

// FailCheck stops the run, and attributes the failure to the user's code on the caller's stack.
// If more checks fail before the loop next chooses what to run, their messages are added.
func (r *Run) FailCheck(message string) {
	err := errors.New(dropLibraryFrames(message))
	if r.Stopped() {
		failure := r.teardown.failure
		if r.teardown.picks == 0 && strings.HasPrefix(failure.Signature.Site, assertionSite) {
			failure.Err = errors.Join(failure.Err, err)
		}
		return
	}
	if r.storyIsOpen() {
		r.narration.narrator.Event(r.actors.running.index, "fails a check", stacks.Here())
	}
	// The site includes all the user's callers, since several checks may share one helper.
	r.stop(&search.Failure{Err: err, Signature: search.Signature{Site: assertionSite + stacks.UserCalls()}})
}

// errorTraceLine matches a continuation line of testify's "Error Trace", and captures the file.
var errorTraceLine = regexp.MustCompile(`\n\t +\t+(\S.*\.(?:go|s)):\d+`)

// dropLibraryFrames removes the frames that are not the user's from a message of testify's.
func dropLibraryFrames(message string) string {
	message = errorTraceLine.ReplaceAllStringFunc(message, func(line string) string {
		file := errorTraceLine.FindStringSubmatch(line)[1]
		if stacks.IsUser(runtime.Frame{File: file}) {
			return line
		}
		return ""
	})
	return strings.TrimRight(message, "\n")
}
