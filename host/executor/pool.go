package executor

import "sync"

// A pool tracks the worker goroutines of a threaded executor. The core's mutex guards it. Whenever
// a job is pending, at least one worker is awake.
type pool struct {
	workers  int // the number of workers that have started and not exited
	sleeping int // the number of workers that are waiting on wake and have not been signaled
	wake     sync.Cond
}

// wakeWorkerLocked wakes a sleeping worker. If there is none, it starts one unless the pool is at
// its limit.
func (c *core[T]) wakeWorkerLocked() {
	switch {
	case c.pool.sleeping > 0:
		c.pool.sleeping--
		c.pool.wake.Signal()
	case c.pool.workers < c.maxActive:
		c.pool.workers++
		go c.runWorker()
	}
}

func (c *core[T]) wakeAllWorkersLocked() {
	c.pool.sleeping = 0
	c.pool.wake.Broadcast()
}

// runWorker is the body of a worker goroutine.
func (c *core[T]) runWorker() {
	defer c.workerExited()
	for {
		if ran := c.runNext(runOnPool); ran {
			continue
		}
		if ok := c.waitForJob(); !ok {
			return
		}
	}
}

// waitForJob blocks until a job is pending. It returns false if there will be no more jobs.
func (c *core[T]) waitForJob() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.pending.Len() == 0 && !c.closed {
		c.pool.sleeping++
		c.pool.wake.Wait()
	}
	return c.pending.Len() > 0
}

// workerExited removes the calling worker from the pool.
func (c *core[T]) workerExited() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pool.workers--
	if c.pending.Len() > 0 {
		// A job ended this worker by calling runtime.Goexit, so another must take over.
		c.wakeWorkerLocked()
	}
	c.notifyLocked()
}
