package executor

func (c *core[T]) TrySubmit(job Job[T]) (id uint64, err error) {
	mustHave(job.Work != nil, "TrySubmit", "Work")
	var dropped []entry[T]
	c.mu.Lock()
	switch {
	case c.closed:
		return 0, c.rejectAndUnlock(ErrClosed)
	case c.outstandingLocked() < c.capacity:
		// There is room for the job.
	case c.config.Overflow.dropsOldest() && c.pending.Len() > 0:
		dropped = c.removeOldestLocked(1)
	case c.config.Overflow == FailFast:
		return 0, c.rejectAndUnlock(ErrCapacityExceeded)
	default:
		return 0, c.rejectAndUnlock(ErrFull)
	}
	id = c.admitLocked(job)
	c.mu.Unlock()
	reportCanceled(dropped, ErrDropped)
	return id, nil
}

// submitIfRoom is TrySubmit for a submitter that can wait. If the executor is full, it ignores the
// overflow policy, changes nothing, and returns done == false. Otherwise the job has been either
// admitted or refused with ErrClosed.
func (c *core[T]) submitIfRoom(job Job[T]) (id uint64, done bool, err error) {
	c.mu.Lock()
	if c.closed {
		return 0, true, c.rejectAndUnlock(ErrClosed)
	}
	defer c.mu.Unlock()
	if c.outstandingLocked() >= c.capacity {
		return 0, false, nil
	}
	return c.admitLocked(job), true, nil
}

// admitLocked makes a job pending, and wakes whoever will run it.
func (c *core[T]) admitLocked(job Job[T]) (id uint64) {
	stats := &c.stats
	stats.Submitted++
	id = stats.Submitted
	c.pending.Push(entry[T]{job: job, id: id})
	stats.PeakInflight = max(stats.PeakInflight, c.inflightLocked())
	stats.PeakOutstanding = max(stats.PeakOutstanding, c.outstandingLocked())
	if c.mode == runOnPool {
		c.wakeWorkerLocked()
		c.updateHoldLocked()
	} else {
		c.notifyLocked()
	}
	return id
}

// rejectAndUnlock counts a rejection, unlocks mu, sends the event and returns reason. It unlocks
// before the send, which panics if the user has closed the channel.
func (c *core[T]) rejectAndUnlock(reason error) error {
	c.stats.Rejected++
	event := Rejection{
		Policy:           c.config.Overflow,
		Reason:           reason,
		Outstanding:      c.outstandingLocked(),
		Capacity:         c.capacity,
		Pending:          c.pending.Len(),
		Active:           c.stats.Active,
		CompletedBacklog: c.backlog.Len(),
	}
	c.mu.Unlock()
	select {
	case c.config.Rejections <- event:
	default:
	}
	return reason
}
