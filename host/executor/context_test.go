package executor_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/host/executor"
)

// An errCounter counts the calls of Err that come before its context has ended. On a
// context of clock.Mock, each of them is a data race.
type errCounter struct {
	context.Context
	early int
}

func (c *errCounter) Err() error {
	select {
	case <-c.Done():
	default:
		c.early++
	}
	return c.Context.Err()
}

func TestCallersContextIsAskedForErrOnlyAfterDone(t *testing.T) {
	ex := deterministic.open(t, executor.Config{QueueCapacity: 2})
	ctx := &errCounter{Context: t.Context()}
	submit(t, ex, giving(1))
	assert.Equal(t, []int{1}, values(ex.RunReady(ctx, 0)))
	submit(t, ex, giving(2))
	assert.NoError(t, ex.WaitIdle(ctx))
	submit(t, ex, giving(3))
	assert.NoError(t, ex.Shutdown(ctx))
	assert.Zero(t, ctx.early)
}

func TestCallersContextMayBeAMocks(t *testing.T) {
	mock := clock.NewMock()
	ctx, cancel := mock.WithTimeout(context.Background(), time.Second)
	defer cancel()
	ex := threaded.open(t, executor.Config{})
	occupy(t, ex)
	var mover sync.WaitGroup
	defer mover.Wait()
	mover.Go(func() { mock.Add(time.Second) })
	assert.Empty(t, ex.RunReady(ctx, 0))
	assert.Equal(t, context.DeadlineExceeded, ex.WaitIdle(ctx))
}
