package executor

import (
	"context"
	"fmt"
)

func (c *core[T]) CancelPending() int { return c.cancelPending(nil) }

// cancelPending is given the cause of the context that asked for it, if one did.
func (c *core[T]) cancelPending(cause error) int {
	c.mu.Lock()
	jobs := c.withdrawAll(cause != nil)
	c.mu.Unlock()
	dismiss(jobs, canceledBy(cause))
	return len(jobs)
}

func canceledBy(cause error) error {
	if cause == nil {
		return ErrCanceled
	}
	return fmt.Errorf("%w: %w", ErrCanceled, cause)
}

func (c *core[T]) withdrawAll(byContext bool) []entry[T] {
	c.stats.CancellationRequested++
	if byContext {
		c.stats.CancellationObserved++
	}
	defer c.changed()
	return c.withdraw(c.pending.Len())
}

// withdraw cancels the n oldest pending jobs. The caller must unlock, then dismiss them.
func (c *core[T]) withdraw(n int) []entry[T] {
	jobs := make([]entry[T], n)
	for i := range jobs {
		jobs[i] = c.pending.Pop()
		c.pending.Trim()
	}
	c.stats.Canceled += uint64(n)
	return jobs
}

// close begins the shutdown.
func (c *core[T]) close() {
	var jobs []entry[T]
	c.mu.Lock()
	if !c.closed && c.config.Shutdown == CancelPending {
		jobs = c.withdrawAll(false)
	}
	c.closed, c.pool.sleeping = true, 0
	c.pool.wake.Broadcast()
	c.changed()
	c.mu.Unlock()
	dismiss(jobs, canceledBy(ErrClosed))
}

// giveUp is a shutdown that wants nothing more done.
func (c *core[T]) giveUp(cause error) {
	c.mu.Lock()
	abandon := c.abandon
	c.mu.Unlock()
	abandon(cause)
	c.close()
	c.cancelPending(cause)
}

func (c *core[T]) Shutdown(ctx context.Context) error {
	mustHave(ctx != nil, "Shutdown", "context")
	c.close()
	err := c.WaitIdle(ctx)
	if err != nil {
		c.giveUp(err)
	}
	return err
}

func (c *core[T]) WaitIdle(ctx context.Context) error {
	mustHave(ctx != nil, "WaitIdle", "context")
	for {
		change := c.unlessIdle()
		if change == nil {
			return nil
		}
		if hasEnded(ctx) {
			return context.Cause(ctx)
		}
		if !c.runOnCaller() {
			select {
			case <-change:
			case <-ctx.Done():
			}
		}
	}
}

// hasEnded reports whether a caller's context has ended. It does not poll Err, which a
// context of clock.Mock reads without a lock.
func hasEnded(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return true
	default:
		return false
	}
}

// unlessIdle returns nil, or else a channel that is closed when that may have changed.
func (c *core[T]) unlessIdle() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.idle() {
		return nil
	}
	if c.blocked == nil {
		c.blocked = make(chan struct{})
	}
	return c.blocked
}

func (c *core[T]) idle() bool { return c.inflight() == 0 && (!c.closed || c.pool.workers == 0) }

// A state is what a port needs to know of its executor at one moment.
type state struct {
	idle, closed     bool
	forLoop, backlog int // jobs pending that tasks must run, and completions to publish
}

func (c *core[T]) state() state {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := state{idle: c.idle(), closed: c.closed, backlog: c.backlog.Len()}
	if c.venue == onLoop {
		s.forLoop = c.pending.Len()
	}
	return s
}
