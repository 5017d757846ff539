package background

import (
	"maps"
	"slices"
	"weak"

	"github.com/baton/baton/sched"
)

// supervisorBody returns the body of the supervisor, a daemon child of the owner that is the parent
// of every job. The supervisor does nothing but close the table when it ends.
//
// The supervisor lasts as long as the owner, so it holds the table weakly. That lets the garbage
// collector free the outcomes and histories of a table that the program has dropped. Running jobs
// and waiting tasks both keep the table alive, so a table that has been freed needs no closing.
func supervisorBody[T, H any](table weak.Pointer[Table[T, H]]) func(*sched.Task) error {
	return func(t *sched.Task) error {
		table.Value().supervisor = t // New still holds the table, because a child starts at once.
		t.Defer(func(*sched.Task) error {
			if tb := table.Value(); tb != nil {
				tb.close()
			}
			return nil
		})
		return sched.Idle(t)
	}
}

// close is called once every job has completed. Their OnDone callbacks may not have run yet, so
// close records the remaining outcomes itself.
func (tb *Table[T, H]) close() {
	for _, id := range slices.Sorted(maps.Keys(tb.running)) {
		tb.recordOutcome(id)
	}
	tb.closed = true
	tb.wakeAll(tableClosed)
}

// recordOutcome makes the outcome of a completed job available, and wakes the tasks in Wait. It
// does nothing if the outcome has already been recorded.
func (tb *Table[T, H]) recordOutcome(id ID) {
	h := tb.running[id]
	if h == nil {
		return
	}
	delete(tb.running, id)
	outcome := Outcome[T]{ID: id}
	outcome.Value, outcome.Err = h.Result()
	switch {
	case h.Canceled():
		outcome.Status = Canceled
	case outcome.Err != nil:
		outcome.Status = Failed
	default:
		outcome.Status = Succeeded
	}
	now := tb.supervisor.Now() // The clock may be the user's, so read it before locking.

	tb.mu.Lock()
	job := tb.jobs[id]
	job.status = outcome.Status
	job.err = outcome.Err
	job.ended = now
	outcome.Name = job.name
	tb.outcomes = append(tb.outcomes, outcome)
	if outcome.Status == Failed {
		tb.failures.add(failure{id: id, name: job.name, err: outcome.Err})
	}
	tb.finished.Push(id)
	if tb.finished.Len() > tb.config.Keep {
		evicted := tb.finished.Pop()
		delete(tb.jobs, evicted)
	}
	tb.mu.Unlock()

	job.stopCancelCallback()
	job.stopCancelCallback = nil // The callback refers to h, which would keep the result in memory.
	tb.wakeAll(jobEnded)
}

func (tb *Table[T, H]) wakeAll(reason wakeReason) {
	for !tb.waiters.Empty() {
		tb.waiters.Grant(reason)
	}
}
