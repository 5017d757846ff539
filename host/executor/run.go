package executor

import (
	"context"
	"time"

	"github.com/baton/baton/internal/failures"
	"github.com/baton/baton/sched"
)

// claimNext makes the oldest pending job active and returns it, and the caller must then run it.
// ok is false if the executor is not in the given mode or no job can start now. If the jobs'
// context has ended, claimNext cancels the pending jobs instead of starting one.
func (c *core[T]) claimNext(mode runMode) (next entry[T], ok bool) {
	c.mu.Lock()
	if c.mode != mode || c.pending.Len() == 0 || c.stats.Active == c.maxActive {
		c.mu.Unlock()
		return next, false
	}
	if c.jobCtx.Err() != nil {
		c.mu.Unlock()
		c.cancelPending(context.Cause(c.jobCtx))
		return next, false
	}
	defer c.mu.Unlock()
	c.stats.Active++
	next = c.pending.Pop()
	c.pending.Trim()
	return next, true
}

// runNext runs the job that claimNext returns, and reports whether there was one.
func (c *core[T]) runNext(mode runMode) (ran bool) {
	next, ok := c.claimNext(mode)
	if ok {
		c.run(next)
	}
	return ok
}

// run calls an active job's Work and Done functions, and records its completion. The later steps
// are deferred, so that they happen even if either function calls runtime.Goexit.
func (c *core[T]) run(e entry[T]) {
	result := e.completion(sched.ErrGoexit) // This error remains unless Work returns or panics.
	var started time.Time
	if c.config.Budget > 0 {
		started = c.now()
	}
	defer func() {
		if value := recover(); value != nil {
			result.Err = newPanicError(value)
		}
		overBudget := c.config.Budget > 0 && c.now().Sub(started) > c.config.Budget
		defer c.recordCompletion(&result, overBudget)
		if err := e.callDone(result); err != nil {
			result.Err = failures.Join(result.Err, err)
		}
	}()
	result.Value, result.Err = e.job.Work(c.jobCtx)
}

// recordCompletion moves a job from active to the backlog.
func (c *core[T]) recordCompletion(result *Completion[T], overBudget bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stats.Active--
	if result.Err == nil {
		c.stats.Completed++
	} else {
		c.stats.Failed++
	}
	if overBudget {
		c.stats.BudgetExceeded++
	}
	c.backlog.Push(*result)
	c.notifyLocked()
}
