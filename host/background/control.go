package background

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// A Snapshot is a job at one moment. It is plain data, for any goroutine.
type Snapshot[H any] struct {
	ID             ID
	Name           string
	Status         Status
	Err            error
	Started, Ended time.Time // on the loop's clock; Ended is zero while it runs

	// Recent is the end of its history, oldest first, and Total is how many entries
	// that has had. They are set only by a peek, at a job that has attached one.
	Recent []H
	Total  int
}

func (j *Job[H]) snapshot() Snapshot[H] {
	return Snapshot[H]{ID: j.id, Name: j.name, Status: j.status, Err: j.err, Started: j.started, Ended: j.ended}
}

// NumRunning returns the number of jobs that have not ended.
func (tb *Table[T, H]) NumRunning() int {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	return len(tb.jobs) - tb.finished.Len()
}

// List returns the running jobs and the finished ones that are kept, in order of ID.
// It reads no history.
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

// Peek is [Table.PeekN] with [Config.Recent] entries.
func (tb *Table[T, H]) Peek(id ID) (Snapshot[H], error) { return tb.PeekN(id, tb.config.Recent) }

// PeekN returns a job with the last n entries of its history, or [ErrUnknown]. The
// table is not locked while the history is copied.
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

func (tb *Table[T, H]) find(id ID) (*Job[H], Snapshot[H], error) {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	job := tb.jobs[id]
	if job == nil {
		return nil, Snapshot[H]{}, fmt.Errorf("%w: %d was never spawned, or has been evicted", ErrUnknown, id)
	}
	return job, job.snapshot(), nil
}

// Cancel asks one job to stop, and does not wait. It returns true for a running job,
// false for one that has ended, or [ErrUnknown]. The job is canceled in a later turn
// of the loop, and may yet succeed; its status changes only when it ends.
func (tb *Table[T, H]) Cancel(id ID) (requested bool, err error) {
	job, snapshot, err := tb.find(id)
	if err != nil || snapshot.Status != Running {
		return false, err
	}
	job.stop.Fire()
	return true, nil
}

// CancelAll is [Table.Cancel] for every job that is running now. It may be called
// again, and does not affect later jobs.
func (tb *Table[T, H]) CancelAll() {
	for _, job := range tb.List() {
		_, _ = tb.Cancel(job.ID) // one that has gone meanwhile needs no canceling
	}
}
