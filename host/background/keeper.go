package background

import (
	"maps"
	"slices"
	"weak"

	"github.com/baton/baton/sched"
)

// keep returns the body of the jobs' parent. That task lasts as long as the owner, so it
// holds the table weakly, which lets a dropped table's outcomes and histories be freed.
// A running job and a waiting task both refer to the table, so a table that has been
// freed had nothing left to end.
func keep[T, H any](table weak.Pointer[Table[T, H]]) func(*sched.Task) error {
	return func(t *sched.Task) error {
		table.Value().keeper = t // New still holds the table, since a child starts at once.
		t.Defer(func(*sched.Task) error {
			tb := table.Value()
			if tb != nil {
				tb.end()
			}
			return nil
		})
		return sched.Idle(t)
	}
}

// end runs when every job has completed, which may be before their callbacks have run.
func (tb *Table[T, H]) end() {
	for _, id := range slices.Sorted(maps.Keys(tb.handles)) {
		tb.settle(id)
	}
	tb.ended = true
	tb.wake(false)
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
	if outcome.Status == Failed {
		tb.failures.add(failure{id: id, name: job.name, err: outcome.Err})
	}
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
