package executor

import "log/slog"

// Stats are an executor's counters, as plain data for any goroutine. At every moment,
//
//	Submitted == Pending + Active + Completed + Failed + Canceled
type Stats struct {
	Submitted uint64 // jobs admitted
	Queued    uint64 // jobs that have entered the queue, as every admitted job does
	Completed uint64 // jobs that succeeded
	Failed    uint64 // jobs that ran and ended in an error
	Canceled  uint64 // jobs that were admitted and never ran, dropped ones too
	Rejected  uint64 // jobs refused

	// CancellationRequested counts the times that the pending jobs were told to go: by
	// CancelPending, by the shutdown policy, or by a context that had ended.
	// CancellationObserved counts those that a context caused.
	CancellationRequested, CancellationObserved uint64

	BudgetExceeded uint64 // jobs that took longer than Config.Budget

	Pending          int // jobs pending now
	Active           int // jobs running now
	CompletedBacklog int // completions not yet drained

	PeakInflight    int // the most jobs that were ever pending or active at once
	PeakOutstanding int // likewise, counting completions not yet drained
}

// A Rejection is the event of a job being refused. It only informs: nothing is retried.
// It is plain data, for any goroutine.
type Rejection struct {
	Policy Overflow
	Reason error // what the submitter was told

	// Outstanding is the jobs outstanding, and Capacity the most that may be. Outstanding is the sum
	// of the three below, which tell a full queue from completions that nobody drains.
	Outstanding, Capacity             int
	Pending, Active, CompletedBacklog int
}

// LogValue gives the event's attributes to [log/slog].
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

func (c *core[T]) Stats() Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	m := c.stats
	m.Queued, m.Pending, m.CompletedBacklog = m.Submitted, c.pending.Len(), c.backlog.Len()
	return m
}
