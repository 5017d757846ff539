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

// An errCounter is a context that counts the calls of Err made before it has ended. On a context
// made by clock.Mock, each such call is a data race.
type errCounter struct {
	context.Context
	earlyCalls int
}

func (c *errCounter) Err() error {
	select {
	case <-c.Done():
	default:
		c.earlyCalls++
	}
	return c.Context.Err()
}

func TestContextErrIsCalledOnlyAfterDone(t *testing.T) {
	ex := deterministic.open(t, executor.Config{QueueCapacity: 2})
	ctx := &errCounter{Context: t.Context()}
	submit(t, ex, valueJob(1))
	assert.Equal(t, []int{1}, values(ex.RunReady(ctx, 0)))
	submit(t, ex, valueJob(2))
	assert.NoError(t, ex.WaitIdle(ctx))
	submit(t, ex, valueJob(3))
	assert.NoError(t, ex.Shutdown(ctx))
	assert.Zero(t, ctx.earlyCalls)
}

func TestContextMayComeFromAMockClock(t *testing.T) {
	mock := clock.NewMock()
	ctx, cancel := mock.WithTimeout(context.Background(), time.Second)
	defer cancel()
	ex := threaded.open(t, executor.Config{})
	occupyWorker(t, ex)
	var clockMover sync.WaitGroup
	defer clockMover.Wait()
	clockMover.Go(func() { mock.Add(time.Second) })
	assert.Empty(t, ex.RunReady(ctx, 0))
	assert.Equal(t, context.DeadlineExceeded, ex.WaitIdle(ctx))
}
