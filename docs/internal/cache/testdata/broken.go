// Package cache keeps a copy of a value from a slow database.
package cache

import (
	"time"

	"github.com/baton/baton/sched"
)

const latency = 10 * time.Millisecond

// A Cache holds one value.
type Cache struct {
	database string // stands in for a real database
	cached   string // empty if nothing is cached
}

// Get returns the cached value, or else reads the database and caches the reply.
func (c *Cache) Get(task *sched.Task) (string, error) {
	if c.cached != "" {
		return c.cached, nil
	}
	value := c.database
	if err := task.Sleep(latency); err != nil { // the reply travels back
		return "", err
	}
	c.cached = value
	return value, nil
}

// Set writes the database, and drops the cached value.
func (c *Cache) Set(task *sched.Task, value string) error {
	if err := task.Sleep(latency); err != nil { // the request travels out
		return err
	}
	c.database = value
	c.cached = ""
	return nil
}
