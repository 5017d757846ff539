package background

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/baton/baton/sched"
)

// keep is the body of the jobs' parent.
func (tb *Table[T, H]) keep(t *sched.Task) error {
	tb.keeper = t
	t.Defer(tb.end)
	return sched.Idle(t)
}

// end runs when every job has completed, which may be before their callbacks have run.
func (tb *Table[T, H]) end(*sched.Task) error {
	for _, id := range slices.Sorted(maps.Keys(tb.handles)) {
		tb.settle(id)
	}
	tb.ended = true
	tb.wake(false)
	return nil
}

// settle records the end of a job, once.
func (tb *Table[T, H]) settle(id ID) {
	h := tb.handles[id]
	if h == nil {
		return
	}
	delete(tb.handles, id)
	outcome := Outcome[T]{ID: id, Status: Succeeded}
	if outcome.Value, outcome.Err = h.Result(); h.Canceled() {
		outcome.Status = Canceled
	} else if outcome.Err != nil {
		outcome.Status = Failed
	}
	now := tb.keeper.Now()

	tb.mu.Lock()
	job := tb.jobs[id]
	job.status, job.err, job.ended, outcome.Name = outcome.Status, outcome.Err, now, job.name
	tb.outcomes = append(tb.outcomes, outcome)
	if tb.finished.Push(id); tb.finished.Len() > tb.config.Keep {
		delete(tb.jobs, tb.finished.Pop())
	}
	tb.mu.Unlock()

	job.unwatch()
	job.unwatch = nil // it holds the result
	tb.wake(true)
}

func (tb *Table[T, H]) wake(completed bool) {
	for !tb.waiters.Empty() {
		tb.waiters.Grant(completed)
	}
}

func (tb *Table[T, H]) undrainedFailures(*sched.Task) error {
	tb.mu.Lock()
	outcomes := slices.Clone(tb.outcomes)
	tb.mu.Unlock()
	var failures []error
	for _, o := range outcomes {
		if o.Status == Failed {
			failures = append(failures, fmt.Errorf("background: job %d, %q, failed and was never drained: %w", o.ID, o.Name, o.Err))
		}
	}
	return errors.Join(failures...)
}
