package executor

import "log/slog"

// Stats is a snapshot of an executor's counters. It is plain data that any goroutine may use. In
// every snapshot,
//
//	Submitted == Pending + Active + Completed + Failed + Canceled
type Stats struct {
	Submitted uint64 // jobs admitted
	Queued    uint64 // jobs that have entered the queue; always equal to Submitted
	Completed uint64 // jobs that succeeded
	Failed    uint64 // jobs that ran and ended with an error
	Canceled  uint64 // jobs that were admitted and never ran, including dropped ones
	Rejected  uint64 // jobs refused

	// CancellationRequested counts the requests to cancel all pending jobs, whether they came from
	// CancelPending, from the shutdown policy or from a context that had ended.
	// CancellationObserved counts only those that came from a context.
	CancellationRequested, CancellationObserved uint64

	BudgetExceeded uint64 // jobs that took longer than Config.Budget

	Pending          int // jobs pending now
	Active           int // jobs running now
	CompletedBacklog int // completions not yet drained

	PeakInflight    int // the most jobs that have been pending or active at once
	PeakOutstanding int // the most jobs that have been pending, active or undrained at once
}

func (c *core[T]) Stats() Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	// c.stats leaves out the counters that can be derived.
	stats := c.stats
	stats.Queued = stats.Submitted
	stats.Pending = c.pending.Len()
	stats.CompletedBacklog = c.backlog.Len()
	return stats
}

// A Rejection reports that a job was refused. It is only for information, and the job is not
// retried. It is plain data that any goroutine may use.
type Rejection struct {
	Policy Overflow
	Reason error // the error that the submitter received

	// Outstanding is the number of jobs that were outstanding, and Capacity is the limit on that
	// number.
	Outstanding, Capacity int

	// These three add up to Outstanding. They distinguish a full queue of pending jobs from
	// completions that are not being drained.
	Pending, Active, CompletedBacklog int
}

// LogValue returns the event's attributes for [log/slog].
func (r Rejection) LogValue() slog.Value {
	return slog.GroupValue(
		slog.String("event", "task_reject"),
		slog.String("policy", r.Policy.String()),
		slog.Any("reason", r.Reason),
		slog.Int("depth", r.Outstanding),
		slog.Int("capacity", r.Capacity),
		slog.Int("pending_depth", r.Pending),
		slog.Int("active_count", r.Active),
		slog.Int("completed_backlog_depth", r.CompletedBacklog),
		slog.Int("admission_capacity", r.Capacity),
	)
}
