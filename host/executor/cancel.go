package executor

import (
	"fmt"
	"log/slog"
)

// Canceling pending jobs takes two steps, because no user code may run while the lock is held.
// The jobs are removed under the lock, and reportCanceled calls their Done functions afterward.

func (c *core[T]) CancelPending() int { return c.cancelPending(nil) }

// cancelPending cancels every pending job, and returns how many there were. If the reason is that
// a context has ended, cause is that context's cause. Otherwise it is nil.
func (c *core[T]) cancelPending(cause error) int {
	c.mu.Lock()
	if cause != nil {
		c.stats.CancellationObserved++
	}
	canceled := c.removeAllLocked()
	c.mu.Unlock()
	reportCanceled(canceled, canceledBy(cause))
	return len(canceled)
}

// canceledBy returns an error that matches ErrCanceled and, if it is not nil, cause.
func canceledBy(cause error) error {
	if cause == nil {
		return ErrCanceled
	}
	return fmt.Errorf("%w: %w", ErrCanceled, cause)
}

// removeAllLocked is removeOldestLocked for every pending job. It counts as one request to cancel.
func (c *core[T]) removeAllLocked() []entry[T] {
	c.stats.CancellationRequested++
	removed := c.removeOldestLocked(c.pending.Len())
	c.notifyLocked()
	return removed
}

// removeOldestLocked removes the n oldest pending jobs and counts them as canceled. The caller
// must unlock, and then pass the result to reportCanceled.
func (c *core[T]) removeOldestLocked(n int) []entry[T] {
	removed := make([]entry[T], n)
	for i := range removed {
		removed[i] = c.pending.Pop()
		c.pending.Trim()
	}
	c.stats.Canceled += uint64(n)
	return removed
}

// reportCanceled calls the Done functions of jobs that will never run, with reason as the error.
func reportCanceled[T any](entries []entry[T], reason error) {
	defer func() {
		// Entries remain only if a Done function has called runtime.Goexit.
		if len(entries) > 0 {
			reportCanceled(entries, reason)
		}
	}()
	for len(entries) > 0 {
		e := entries[0]
		entries = entries[1:]
		if err := e.callDone(e.completion(reason)); err != nil {
			slog.Error("baton: the Done function of a canceled job panicked", "job", e.id, "error", err)
		}
	}
}
