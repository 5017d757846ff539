package executor

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// A gatedLocker blocks a worker that has been woken until gate is closed.
type gatedLocker struct {
	sync.Locker
	gate chan struct{}
}

func (l gatedLocker) Lock() {
	<-l.gate
	l.Locker.Lock()
}

// newGatedExecutor returns an executor whose idle workers cannot exit before open is
// called. A real worker exits too soon for a test to see whether anyone waited for it.
func newGatedExecutor(t *testing.T) (c *core[int], open func()) {
	ex, err := NewThreaded[int](Config{})
	require.NoError(t, err)
	c = ex.(*core[int])
	gate := make(chan struct{})
	c.pool.wake.L = gatedLocker{Locker: &c.mu, gate: gate}
	return c, func() { close(gate) }
}

// leaveIdleWorker runs one job, and returns once its worker is asleep.
func leaveIdleWorker(t *testing.T, c *core[int]) {
	_, err := c.TrySubmit(Job[int]{Work: func(context.Context) (int, error) { return 0, nil }})
	require.NoError(t, err)
	synctest.Wait()
	require.EqualValues(t, 1, c.Stats().Completed)
}

func TestShutdownWaitsForIdleWorkersToExit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, open := newGatedExecutor(t)
		leaveIdleWorker(t, c)
		returned := make(chan error, 1)
		go func() { returned <- c.Shutdown(t.Context()) }()
		synctest.Wait()
		assert.Zero(t, len(returned), "Shutdown returned before the worker had exited")
		open()
		assert.NoError(t, <-returned)
	})
}

func TestPortShutdownWaitsForIdleWorkersToExit(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		c, open := newGatedExecutor(e.T)
		loop := sched.NewLoop(sched.WithEngine(e.Engine))
		port := c.Attach(loop.Root(), 1)
		leaveIdleWorker(e.T, c)
		shutdown := loop.Go(port.Shutdown)
		assert.NoError(e, loop.Advance(0))
		assert.Equal(e, sched.Awaiting, shutdown.Status(), "Shutdown returned before the worker had exited")
		open()
		assert.NoError(e, loop.Run(e.Context(), shutdown.Wait))
		assert.NoError(e, loop.Close())
	})
}
