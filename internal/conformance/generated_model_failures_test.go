package conformance_test

import (
	"errors"
	"strings"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// This file has the part of the model which checks that no failure is lost or delivered twice.

// failureRecords holds what the model knows about errors.
type failureRecords struct {
	injected        []*injectedError
	childErrors     map[*sched.Task]*sched.ChildError // the error that reported each task's failure
	awaitedByParent map[*sched.Task]bool              // The parent got the failure from a wait.
}

func newFailureRecords() failureRecords {
	return failureRecords{
		childErrors:     map[*sched.Task]*sched.ChildError{},
		awaitedByParent: map[*sched.Task]bool{},
	}
}

// An injectedError is an error that the program raises once. It must be handled exactly once,
// unless it stays in the handle of a task.
type injectedError struct{ timesHandled int }

func (*injectedError) Error() string { return "injected error" }

func (x *execution) newInjectedError() error {
	err := new(injectedError)
	x.failures.injected = append(x.failures.injected, err)
	return err
}

// walkErrors calls visit for err and for every error that it wraps.
func walkErrors(err error, visit func(error)) {
	if err == nil {
		return
	}
	visit(err)
	switch wrapper := err.(type) { //nolint:errorlint // this function does the unwrapping
	case interface{ Unwrap() error }:
		walkErrors(wrapper.Unwrap(), visit)
	case interface{ Unwrap() []error }:
		for _, part := range wrapper.Unwrap() {
			walkErrors(part, visit)
		}
	}
}

// injectedErrorsIn returns each occurrence of an injected error in err.
func injectedErrorsIn(err error) []*injectedError {
	var found []*injectedError
	walkErrors(err, func(err error) {
		if injected, ok := err.(*injectedError); ok { //nolint:errorlint // walkErrors unwraps
			found = append(found, injected)
		}
	})
	return found
}

// checkError checks an error that the library gave to the program. Every panic in it must be the
// program's own, and every ChildError must be the only report of its task's failure.
func (x *execution) checkError(err error) {
	walkErrors(err, func(err error) {
		switch err := err.(type) { //nolint:errorlint // walkErrors unwraps
		case *sched.PanicError:
			_, injected := err.Value.(*injectedError)
			x.expect(injected, "%v\n%s", err, err.Stack)
		case *sched.ChildError:
			x.checkChildError(err)
		}
	})
}

func (x *execution) checkChildError(err *sched.ChildError) {
	task := err.Task()
	if first := x.failures.childErrors[task]; first != nil {
		x.expect(first == err, "task %d was reported twice", task.ID())
		return
	}
	x.failures.childErrors[task] = err
	x.expect(!x.failures.awaitedByParent[task], "task %d was reported after its parent had awaited it", task.ID())
	x.expect(!x.tasks.endEvents[task].Canceled, "task %d was reported for a clean cancellation", task.ID())
}

// markHandled records that err has reached its final receiver, which will not pass it on.
func (x *execution) markHandled(err error) {
	x.checkError(err)
	for _, injected := range injectedErrorsIn(err) {
		injected.timesHandled++
	}
}

// handleError is the loop's error handler.
func (x *execution) handleError(err error) {
	if strings.Contains(err.Error(), "failed and was dropped") {
		x.hooks.reported++
	}
	x.markHandled(err)
}

// isResultOf reports whether err is the job's error. It does not read the job's handle, because
// that could count as a delivery.
func (x *execution) isResultOf(job *jobRecord, err error) bool {
	if !x.tasks.ran[job.task()] {
		isRefusal := errors.Is(err, sched.ErrLimit) || errors.Is(err, sched.ErrFinished)
		return isRefusal && !looptest.IsChildError(err)
	}
	return err != nil && x.tasks.endEvents[job.task()].Err == err //nolint:errorlint // it must be the same value
}

// recordRead records that someone read err from the job's handle. Any reader counts as the
// delivery if the job is captured or was refused.
func (x *execution) recordRead(job *jobRecord, err error) {
	refused := !x.tasks.ran[job.task()]
	if x.isResultOf(job, err) && (job.captured || refused) {
		job.delivered = true
	}
}

// needsNoReport reports whether the job's failure may stay in its handle. It may if a read
// delivered it, if the job had no live parent, or if it is captured under a supervisor or Root.
func (x *execution) needsNoReport(job *jobRecord) bool {
	if job.delivered || job.parentHadCompleted {
		return true
	}
	parent := job.task().Parent()
	return job.captured && (x.tasks.supervises[parent] || parent.Parent() == nil)
}

// checkFailures checks, once the loop has closed, that every failure was accounted for.
func (x *execution) checkFailures() {
	keptInHandle := map[*injectedError]bool{}
	for _, job := range x.jobs {
		if !x.needsNoReport(job) {
			continue
		}
		result := x.tasks.endEvents[job.task()].Err
		x.checkError(result)
		for _, injected := range injectedErrorsIn(result) {
			keptInHandle[injected] = true
		}
	}
	for i, injected := range x.failures.injected {
		n := injected.timesHandled
		x.expect(n == 1 || n == 0 && keptInHandle[injected], "injected error %d was handled %d times", i, n)
	}
	for _, job := range x.jobs {
		_, err := job.handle.Result()
		if err == nil || job.handle.Canceled() {
			continue
		}
		reported := x.failures.childErrors[job.task()] != nil
		x.expect(reported || x.needsNoReport(job), "the failure of task %d was lost: %v", job.task().ID(), err)
	}
	for _, task := range x.tasks.calledGoexit {
		err := x.tasks.endEvents[task].Err
		x.expect(errors.Is(err, sched.ErrGoexit), "task %d called Goexit and ended with %v", task.ID(), err)
	}
}
