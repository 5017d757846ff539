package executor

import (
	"context"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/baton/baton/internal/failures"
	"github.com/baton/baton/sched"
)

// take makes the oldest pending job active, if one may start there now.
func (c *core[T]) take(where venue) (job entry[T], ok bool) {
	c.mu.Lock()
	if c.venue != where || c.pending.Len() == 0 || c.stats.Active == c.slots {
		c.mu.Unlock()
		return job, false
	}
	if c.ctx.Err() != nil {
		c.mu.Unlock()
		c.cancelPending(context.Cause(c.ctx))
		return job, false
	}
	defer c.mu.Unlock()
	c.stats.Active++
	job = c.pending.Pop()
	c.pending.Trim()
	return job, true
}

func (c *core[T]) runOnCaller() (ran bool) {
	job, ok := c.take(onCallers)
	if ok {
		c.run(job)
	}
	return ok
}

// run ends an active job. The later steps are deferred, so that a Goexit spares none.
func (c *core[T]) run(job entry[T]) {
	result := Completion[T]{ID: job.id, Correlation: job.Correlation, Err: sched.ErrGoexit}
	var began time.Time
	if c.config.Budget > 0 {
		began = c.now()
	}
	defer func() {
		if value := recover(); value != nil {
			result.Err = panicError(value)
		}
		defer c.record(&result, c.config.Budget > 0 && c.now().Sub(began) > c.config.Budget)
		err := job.tell(result)
		if err != nil {
			result.Err = failures.Join(result.Err, err)
		}
	}()
	result.Value, result.Err = job.Work(c.ctx)
}

func (c *core[T]) record(result *Completion[T], overBudget bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	m := &c.stats
	m.Active--
	if result.Err == nil {
		m.Completed++
	} else {
		m.Failed++
	}
	if overBudget {
		m.BudgetExceeded++
	}
	c.backlog.Push(*result)
	c.changed()
}

// tell calls Done, and returns its panic.
func (job entry[T]) tell(result Completion[T]) (err error) {
	if job.Done == nil {
		return nil
	}
	defer func() {
		if value := recover(); value != nil {
			err = panicError(value)
		}
	}()
	job.Done(result)
	return nil
}

func panicError(value any) error { return &sched.PanicError{Value: value, Stack: debug.Stack()} }

// dismiss tells jobs that they will never run.
func dismiss[T any](jobs []entry[T], reason error) {
	defer func() {
		if len(jobs) > 0 { // a Done function called Goexit
			dismiss(jobs, reason)
		}
	}()
	for len(jobs) > 0 {
		job := jobs[0]
		jobs = jobs[1:]
		if err := job.tell(Completion[T]{ID: job.id, Correlation: job.Correlation, Err: reason}); err != nil {
			slog.Error("baton: the Done function of a canceled job panicked", "job", job.id, "error", err)
		}
	}
}
