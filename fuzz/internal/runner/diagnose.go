package runner

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"

	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// diagnose returns the failure of a run whose loop has returned err, or nil if the run passed.
//
// It also returns how many steps led to the failure. The later steps are unwinding or spinning,
// which a fixed scenario would not have, so a token must not depend on them.
func (r *Run) diagnose(err error) (failure *search.Failure, significantSteps int) {
	switch {
	case r.Stopped():
		failure = r.teardown.failure
		significantSteps = cmp.Or(r.teardown.spinningFrom, r.log.len())
		if failure.Signature.Hang != nil {
			r.addEarlierError(failure, err)
		}
	case err != nil:
		signature, origin := signatureOf(err)
		failure = &search.Failure{Err: err, Signature: signature}
		significantSteps = r.stepsBeforeFailureOf(origin)
	default:
		return nil, r.log.len()
	}

	// A token has to hold every deviation, even one that came after the failure.
	for i := significantSteps; i < r.log.len(); i++ {
		if r.log.steps[i].Deviates() {
			significantSteps = i + 1
		}
	}
	return failure, significantSteps
}

// stepsBeforeFailureOf returns how many steps had been taken when a task's error arose. It uses
// the main task if the given one is nil, or belongs to another loop.
func (r *Run) stepsBeforeFailureOf(task *sched.Task) int {
	if task == nil || task.Loop() != r.main.Loop() {
		task = r.main
	}
	if failure := r.actors.of(task).failure; failure != nil {
		return failure.aroseAt
	}
	return r.log.len()
}

// addEarlierError keeps a hang from hiding the error that led to it. If a task had failed before
// the hang, and its error was never handled and so is part of loopErr, it adds that error to hang.
func (r *Run) addEarlierError(hang *search.Failure, loopErr error) {
	for _, earlier := range r.teardown.earlierErrs {
		if errtree.Is(loopErr, earlier) {
			signature, _ := signatureOf(earlier)
			hang.Err = whileUnwinding(hang.Err, earlier)
			hang.Signature.Site += signature.Site
			hang.Signature.Cause = signature.Cause
			hang.Signature.TaskErr = signature.TaskErr
			return
		}
	}
}

// whileUnwinding returns an error which says that err arose while the run was unwinding from
// an earlier one.
func whileUnwinding(err, earlier error) error {
	return fmt.Errorf("%w\nThat came while it was unwinding from: %w", err, earlier)
}

var sourcePosition = regexp.MustCompile(`\S+\.go:\d+`)

// signatureOf follows an error that a task returned down to its cause. It also returns the
// descendant in which the error began, or nil if it began in the task itself.
//
// Each level overwrites what the levels above it have found. So the deepest ChildError gives the
// origin and the site, and the deepest ChildError or joined error gives TaskErr. A panic ends the
// walk, and its line is the site.
func signatureOf(err error) (signature search.Signature, origin *sched.Task) {
	signature.TaskErr = err
	// An error may be a nil pointer whose methods panic. What has been found by then is returned.
	defer func() { _ = recover() }()
	for next := err; next != nil; next = unwrapFailure(next) {
		signature.Cause = next
		switch e := next.(type) { //nolint:errorlint // This loop does the unwrapping.
		case interface{ Unwrap() []error }:
			signature.TaskErr = cmp.Or(unwrapFailure(next), next)
		case *sched.ChildError:
			signature.TaskErr = e.Err
			origin = e.Task()
			if origin != nil {
				signature.Site = stacks.Position(origin.Source())
			}
		case *sched.PanicError:
			// The position of a goroutine's panic is in the error that wraps this one.
			signature.Site = sourcePosition.FindString(e.Error() + " " + signature.TaskErr.Error())
			return signature, origin
		}
	}
	return signature, origin
}

// unwrapFailure returns the error that err wraps. Of several, it returns the first that is not a
// bare cancellation, since those are only consequences of the failure.
func unwrapFailure(err error) error {
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok {
		return errors.Unwrap(err)
	}
	for _, part := range joined.Unwrap() {
		if _, canceled := part.(*sched.CanceledError); !canceled { //nolint:errorlint // A wrapped one is not skipped.
			return part
		}
	}
	return nil
}
