package executor

import "log/slog"

// Metrics are an executor's counters. At every moment,
//
//	Submitted == QueueDepth + Active + Completed + Failed + Canceled
type Metrics struct {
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

	QueueDepth       int // jobs pending now
	Active           int // jobs running now
	CompletedBacklog int // completions not yet drained

	MaxInflight    int // the most jobs that were ever pending or active at once
	MaxOutstanding int // likewise, counting completions not yet drained
}

// A Rejection is the event of a job being refused. It only informs: nothing is retried.
type Rejection struct {
	Policy Overflow
	Reason error // what Submit returned

	// Depth is the jobs outstanding, and Capacity the most that may be. Depth is the sum
	// of the three below, which tell a full queue from completions that nobody drains.
	Depth, Capacity                   int
	Pending, Active, CompletedBacklog int
}

// LogValue gives the event's attributes to [log/slog].
func (r Rejection) LogValue() slog.Value {
	return slog.GroupValue(
		slog.String("event", "task_reject"),
		slog.String("policy", r.Policy.String()),
		slog.Any("reason", r.Reason),
		slog.Int("depth", r.Depth),
		slog.Int("capacity", r.Capacity),
		slog.Int("pending_depth", r.Pending),
		slog.Int("active_count", r.Active),
		slog.Int("completed_backlog_depth", r.CompletedBacklog),
		slog.Int("admission_capacity", r.Capacity),
	)
}

func (c *core[T]) Metrics() Metrics {
	c.mu.Lock()
	defer c.mu.Unlock()
	m := c.metrics
	m.Queued, m.QueueDepth, m.CompletedBacklog = m.Submitted, c.pending.Len(), c.backlog.Len()
	return m
}
