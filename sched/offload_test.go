package sched_test

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestOffloadLetsOtherTasksRunAndItsContextLastsForTheCall(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(task *sched.Task) error {
			ch := make(chan int)
			task.Go(func(task *sched.Task) error {
				defer close(ch)
				return task.Sleep(ms)
			})
			ctx, err := sched.Offload(task, func(ctx context.Context) (context.Context, error) {
				<-ch
				return ctx, ctx.Err()
			})
			assert.Error(e, ctx.Err())
			assert.NoError(e, task.Err())
			return err
		}))
	})
}

func TestOffloadWaitsForItsFunctionWhenInterrupted(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(task *sched.Task) error {
			for _, result := range []error{context.Canceled, nil, looptest.ErrOther} {
				returned := false
				task.Go(yieldThenFail)
				_, err := sched.Offload(task, func(ctx context.Context) (int, error) {
					<-ctx.Done()
					runtime.Gosched()
					returned = true
					return 0, result
				})
				assert.True(e, returned)
				if !errors.Is(result, context.Canceled) {
					// The function's own result is kept, so the next checkpoint gets the failure.
					assert.Equal(e, result, err)
					err = task.Yield()
				}
				assert.True(e, looptest.IsChildError(err))
			}
			return task.Yield()
		}))
	})
}

func TestOffloadTurnsAPanicOrGoexitIntoAnError(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		main := func(task *sched.Task) error {
			_, err := sched.Offload(task, func(context.Context) (int, error) { panic("boom") })
			assert.ErrorAs(e, err, new(*sched.PanicError))
			_, err = sched.Offload(task, func(context.Context) (int, error) {
				runtime.Goexit()
				return 0, nil
			})
			assert.ErrorIs(e, err, sched.ErrGoexit)
			return nil
		}
		assert.NoError(e, e.Real(main))
		assert.NoError(e, e.Simulate(main))
	})
}

func TestOffloadInVirtualTimeRunsBeforeAnythingElse(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Go(func(task *sched.Task) error {
			_ = task.Yield()
			e.Note("other")
			return task.Sleep(time.Second)
		})
		_, err := sched.Offload(task, func(context.Context) (int, error) {
			time.Sleep(ms)
			e.Note("offloaded")
			return 0, nil
		})
		e.RequireNotes("offloaded")
		assert.Zero(e, looptest.Elapsed(task))
		return err
	})
}
