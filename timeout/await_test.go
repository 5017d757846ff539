package timeout_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestAwaitLeavesTheTaskRunning(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		h := sched.Spawn(task, looptest.ValueAfter(2*sec, 7))
		for _, d := range []time.Duration{-1, 0, sec} {
			_, err := timeout.Await(task, d, h)
			assert.Equal(e, timeout.ErrExpired, err)
		}
		for _, d := range []time.Duration{time.Hour, 0} {
			v, err := timeout.Await(task, d, h)
			assert.Equal(e, 7, v)
			assert.NoError(e, err)
		}
		assert.Equal(e, 2*sec, looptest.Elapsed(task))
		return nil
	})
}

func TestAwaitDeliversAChildFailureOnce(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		for _, d := range []time.Duration{0, ms} {
			_, err := timeout.Await(task, sec, task.Go(looptest.ReturnAfter(d, looptest.ErrBoom)))
			assert.Same(e, looptest.ErrBoom, err)
			_, err = timeout.AwaitOrCancel(task, sec, task.Go(looptest.ReturnAfter(d, looptest.ErrBoom)))
			assert.Same(e, looptest.ErrBoom, err)
		}
		return task.Yield()
	})
}
