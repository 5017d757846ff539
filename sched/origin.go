package sched

import (
	"slices"

	"github.com/baton/baton/internal/errtree"
)

// Await returns a task's error as it is, so the error cannot say where it began. Instead
// each coroutine remembers the failed tasks whose results it has read. If its own task then
// fails with one of those errors, the task that was read is an origin of that failure.

// maxReadFailures bounds what a coroutine remembers, so that a task which handles failures
// forever does not grow.
const maxReadFailures = 16

// A taskList puts a slice behind a pointer, so that ChildError is comparable.
type taskList struct{ tasks []*Task }

// noteReadFailure remembers that code on s has read the result of the failed task.
func (s *strand) noteReadFailure(failed *Task) {
	// Of the tasks that failed with the same error, the latest is the likeliest origin.
	read := slices.DeleteFunc(s.more().readFailures, func(t *Task) bool { return same(t.err, failed.err) })
	if len(read) == maxReadFailures {
		// Code that reads many errors usually returns the first or the last.
		const middle = maxReadFailures / 2
		read = slices.Delete(read, middle, middle+1)
	}
	s.extra.readFailures = append(read, failed)
}

// recordOrigins finds the tasks in which t's failure began. t's result must be final.
func (t *Task) recordOrigins() {
	var origins []*Task
	for _, read := range t.strand.extra.readFailures {
		if !wraps(t.err, read.err) {
			continue
		}
		if earlier := read.origins(); earlier != nil {
			origins = append(origins, earlier.tasks...)
		} else {
			origins = append(origins, read)
		}
	}
	if len(origins) > 0 {
		origins = slices.Compact(origins)
		t.more().origins = &taskList{origins[:min(len(origins), maxReadFailures)]}
	}
}

// origins returns nil if t's failure began in t.
func (t *Task) origins() *taskList {
	if t.extra == nil {
		return nil
	}
	return t.extra.origins
}

// wraps reports whether target is err or is wrapped by it. It does not look at or inside a
// ChildError, which already says where its failure began.
func wraps(err, target error) bool {
	if _, ok := err.(*ChildError); ok { //nolint:errorlint // this is the walk over the wrapped errors
		return false
	}
	if same(err, target) {
		return true
	}
	return slices.ContainsFunc(errtree.Unwrap(err), func(inner error) bool { return wraps(inner, target) })
}
