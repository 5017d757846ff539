package background

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// A Snapshot is the state of a job at one moment. It is plain data that any goroutine may use.
type Snapshot[H any] struct {
	ID             ID
	Name           string
	Status         Status
	Err            error
	Started, Ended time.Time // on the loop's clock; Ended is zero while the job runs

	// Recent holds the latest entries of the job's history, oldest first, and Total is the number
	// of entries ever added. Only Peek and PeekN set these fields, and only if the job has attached
	// a history.
	Recent []H
	Total  int
}

// snapshot returns the job's state without its history. The table's mutex must be held.
func (j *Job[H]) snapshot() Snapshot[H] {
	return Snapshot[H]{ID: j.id, Name: j.name, Status: j.status, Err: j.err, Started: j.started, Ended: j.ended}
}

// NumRunning returns the number of jobs that have not ended.
func (tb *Table[T, H]) NumRunning() int {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	return len(tb.jobs) - tb.finished.Len()
}

// List returns the running jobs and the finished jobs that have not been evicted, in order of ID.
// It does not read their histories.
func (tb *Table[T, H]) List() []Snapshot[H] {
	tb.mu.Lock()
	list := make([]Snapshot[H], 0, len(tb.jobs))
	for _, job := range tb.jobs {
		list = append(list, job.snapshot())
	}
	tb.mu.Unlock()
	slices.SortFunc(list, func(a, b Snapshot[H]) int { return cmp.Compare(a.ID, b.ID) })
	return list
}

// Peek is like [Table.PeekN], with [Config.Recent] as the number of entries.
func (tb *Table[T, H]) Peek(id ID) (Snapshot[H], error) { return tb.PeekN(id, tb.config.Recent) }

// PeekN returns a snapshot of a job with the last n entries of its history. It returns [ErrUnknown]
// if the table has no such job. The table is not locked while the history is copied.
func (tb *Table[T, H]) PeekN(id ID, n int) (Snapshot[H], error) {
	if n < 0 {
		return Snapshot[H]{}, fmt.Errorf("background: cannot peek at %d entries: the count must not be negative", n)
	}
	job, snapshot, err := tb.find(id)
	if err != nil {
		return snapshot, err
	}
	if history := job.history.Load(); history != nil {
		snapshot.Recent, snapshot.Total = (*history).Last(n)
	}
	return snapshot, nil
}

// find returns a job together with its snapshot, which must be taken while the table is locked.
func (tb *Table[T, H]) find(id ID) (*Job[H], Snapshot[H], error) {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	job := tb.jobs[id]
	if job == nil {
		return nil, Snapshot[H]{}, fmt.Errorf("%w: %d was never spawned, or has been evicted", ErrUnknown, id)
	}
	return job, job.snapshot(), nil
}

// Cancel asks one job to stop, and does not wait for it. It returns true if the job was running,
// false if the job has ended, and [ErrUnknown] if the table has no such job. The job is canceled in
// a later turn of the loop, and may still succeed. Its status changes only when it ends.
func (tb *Table[T, H]) Cancel(id ID) (requested bool, err error) {
	job, snapshot, err := tb.find(id)
	if err != nil || snapshot.Status != Running {
		return false, err
	}
	job.cancelRequested.Fire()
	return true, nil
}

// CancelAll calls [Table.Cancel] for every job that is running now. It does not affect jobs that
// are spawned later, and may be called more than once.
func (tb *Table[T, H]) CancelAll() {
	for _, job := range tb.List() {
		_, _ = tb.Cancel(job.ID) // The only error is for a job that has since ended and been evicted.
	}
}
