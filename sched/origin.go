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
	read := s.more().readFailures
	if slices.Contains(read, failed) {
		return
	}
	if len(read) == maxReadFailures {
		// Code that reads many errors usually returns the first or the last.
		const middle = maxReadFailures / 2
		read = slices.Delete(read, middle, middle+1)
	}
	s.extra.readFailures = append(read, failed)
}

// shareReadFailures is for a strand whose task passes its error straight to a task on other.
func (s *strand) shareReadFailures(other *strand) {
	if s.extra != nil {
		for _, failed := range s.extra.readFailures {
			other.noteReadFailure(failed)
		}
	}
}

// recordOrigins finds the tasks in which t's failure began. t's result must be final.
func (t *Task) recordOrigins() {
	var origins []*Task
	all := t.strand.extra.readFailures
	for i, read := range all {
		// If tasks failed with the same error, the latest ones are the likeliest origins.
		later := 0
		for _, other := range all[i+1:] {
			if same(other.err, read.err) {
				later++
			}
		}
		if occurrences(t.err, read.err) <= later {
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

// occurrences counts how often target is among err and the errors that it wraps. It does not
// look at or inside a ChildError, which already says where its failure began.
func occurrences(err, target error) (n int) {
	if _, ok := err.(*ChildError); ok { //nolint:errorlint // this is the walk over the wrapped errors
		return 0
	}
	if same(err, target) {
		return 1
	}
	for _, inner := range errtree.Unwrap(err) {
		n += occurrences(inner, target)
	}
	return n
}
