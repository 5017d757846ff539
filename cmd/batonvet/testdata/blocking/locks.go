package blocking

import (
	"sync"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

type cache struct {
	sync.Mutex
	index sync.RWMutex
	queue *primitives.Queue[int]
}

func (c *cache) deferred(t *sched.Task) error {
	c.Lock()
	defer c.Unlock()
	if err := t.Yield(); err != nil { // want `t.Yield suspends while c is locked \(locks.go:17\).*primitives.Mutex`
		return err
	}
	return t.Yield()
}

func (c *cache) onOneBranch(t *sched.Task, hit bool) error {
	c.index.RLock()
	if hit {
		c.index.RUnlock()
		return t.Yield()
	}
	err := c.refill(t) // want `c.refill suspends while c.index is locked`
	c.index.RUnlock()
	return err
}

func (c *cache) refill(t *sched.Task) error { return c.queue.Put(t, 1) }

func (c *cache) anotherIsUnlocked(t *sched.Task) {
	c.Lock()
	c.index.Lock()
	c.index.Unlock()
	for range c.queue.All(t) { // want `while c is locked`
	}
	c.Unlock()
}

func (c *cache) inALiteral(t *sched.Task) {
	func() {
		c.Lock()
		defer c.Unlock()
		_ = t.Yield() // want `while c is locked`
	}()
}
