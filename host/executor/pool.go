package executor

import "sync"

// A pool is the goroutines of a threaded executor, guarded by the core's lock.
// While a job is pending, some worker is awake.
type pool struct {
	workers  int
	sleeping int // those that nobody has yet woken
	wake     sync.Cond
}

func (c *core[T]) rouseWorker() {
	if p := &c.pool; p.sleeping > 0 {
		p.sleeping--
		p.wake.Signal()
	} else if p.workers < c.slots {
		p.workers++
		go c.work()
	}
}

func (c *core[T]) work() {
	defer c.retire()
	for {
		if job, ok := c.take(onGoroutines); ok {
			c.run(job)
		} else if !c.awaitJob() {
			return
		}
	}
}

// awaitJob returns false once there will be no more jobs.
func (c *core[T]) awaitJob() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.pending.Len() == 0 && !c.closed {
		c.pool.sleeping++
		c.pool.wake.Wait()
	}
	return c.pending.Len() > 0
}

func (c *core[T]) retire() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pool.workers--
	if c.pending.Len() > 0 { // a job's Goexit ended this worker
		c.rouseWorker()
	}
	c.changed()
}
