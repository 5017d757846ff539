package executor

import (
	"context"
	"fmt"
	"math"
)

func (c *core[T]) RunReady(ctx context.Context, limit int) (drained []Completion[T]) {
	mustHave(ctx != nil, "RunReady", "context")
	if limit < 0 {
		panic(fmt.Sprintf("executor: RunReady with the limit %d: use 0 for no limit", limit))
	}
	if limit == 0 {
		limit = math.MaxInt
	}

	// If a job calls runtime.Goexit, the caller never receives what has been drained so far.
	finished := false
	defer func() {
		if !finished {
			c.restoreBacklog(drained)
		}
	}()
	// Run no more jobs than are pending now, or jobs that submit jobs could keep the caller here
	// forever.
	for remaining := c.Stats().Pending; ; remaining-- {
		drained = c.drain(drained, limit-len(drained))
		if hasEnded(ctx) {
			c.cancelPending(context.Cause(ctx))
			break
		}
		if len(drained) == limit || remaining == 0 {
			break
		}
		if ran := c.runNext(runOnCaller); !ran {
			break
		}
	}
	finished = true

	if len(drained) > 0 {
		// Draining has made room, which a task in Port.Submit may be waiting for.
		c.mu.Lock()
		defer c.mu.Unlock()
		c.notifyLocked()
	}
	return drained
}

// drain removes at most limit completions from the backlog, appends them to dst, and returns the
// extended slice.
func (c *core[T]) drain(dst []Completion[T], limit int) []Completion[T] {
	c.mu.Lock()
	defer c.mu.Unlock()
	for range min(limit, c.backlog.Len()) {
		dst = append(dst, c.backlog.Pop())
		c.backlog.Trim()
	}
	return dst
}

// restoreBacklog puts drained completions back at the front of the backlog.
func (c *core[T]) restoreBacklog(drained []Completion[T]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// The backlog grows only at the back, so add them there and rotate the newer ones past them.
	newer := c.backlog.Len()
	for _, completion := range drained {
		c.backlog.Push(completion)
	}
	for range newer {
		c.backlog.Push(c.backlog.Pop())
	}
}
