package executor

import "context"

func (c *core[T]) Shutdown(ctx context.Context) error {
	mustHave(ctx != nil, "Shutdown", "context")
	c.close()
	err := c.WaitIdle(ctx)
	if err != nil {
		c.abort(err)
	}
	return err
}

// close begins the shutdown: it stops admission, applies the shutdown policy, and wakes the
// sleeping workers so that they can exit. It may be called more than once.
func (c *core[T]) close() {
	var canceled []entry[T]
	c.mu.Lock()
	if !c.closed && c.config.Shutdown == CancelPending {
		canceled = c.removeAllLocked()
	}
	c.closed = true
	c.wakeAllWorkersLocked()
	c.notifyLocked()
	c.mu.Unlock()
	reportCanceled(canceled, canceledBy(ErrClosed))
}

// abort is like close, but under either policy it cancels the pending jobs and the context of the
// active ones.
func (c *core[T]) abort(cause error) {
	// There may be no job yet, so Attach could be replacing cancelJobCtx on another goroutine.
	c.mu.Lock()
	cancelJobCtx := c.cancelJobCtx
	c.mu.Unlock()
	cancelJobCtx(cause)
	c.close()
	c.cancelPending(cause)
}

func (c *core[T]) WaitIdle(ctx context.Context) error {
	mustHave(ctx != nil, "WaitIdle", "context")
	for {
		idle, recheck := c.checkIdle()
		if idle {
			return nil
		}
		if hasEnded(ctx) {
			return context.Cause(ctx)
		}
		if ran := c.runNext(runOnCaller); ran {
			continue
		}
		select {
		case <-recheck:
		case <-ctx.Done():
		}
	}
}

// checkIdle reports whether the executor is idle. If it is not, checkIdle also returns a channel
// that is closed when the caller should check again.
func (c *core[T]) checkIdle() (idle bool, recheck <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.idleLocked() {
		return true, nil
	}
	if c.idleCheck == nil {
		c.idleCheck = make(chan struct{})
	}
	return false, c.idleCheck
}

// hasEnded reports whether a caller's context has ended. It does not poll ctx.Err, which is a data
// race on a context made by clock.Mock.
func hasEnded(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return true
	default:
		return false
	}
}
