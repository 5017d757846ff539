// Package ownloop has tests that use Baton themselves. No other package here imports it.
package ownloop

import (
	"context"
	"testing"
	"time"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/goroutines"
	"github.com/baton/baton/sched"
	"github.com/stretchr/testify/assert"

	"example.com/user/counter"
)

func TestLoop(t *testing.T) {
	err := sched.Run(context.Background(), func(task *sched.Task) error { return task.Sleep(time.Millisecond) })
	assert.NoError(t, err)
	t.Log("the loop has ended")
}

func TestExplore(t *testing.T) {
	fuzz.Explore(t, func(task *sched.Task, s *fuzz.Sim) error {
		return goroutines.Run(task, func() error {
			assert.Equal(s, 2, counter.Lossy()) // @explore
			return nil
		})
	})
}
