package sched_test

import (
	"io"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestAwaitTakesTheFirstResumeWithoutGrowingTheStack(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		depths := map[int]bool{}
		for i := range 1000 {
			v, err := sched.Await(task, func(resume resumeFunc) io.Closer {
				depth := runtime.Callers(0, make([]uintptr, 100))
				depths[depth] = true
				assert.True(e, resume(i, nil))
				assert.False(e, resume(-1, looptest.ErrBoom))
				return nil
			})
			assert.NoError(e, err)
			assert.Equal(e, i, v)
		}
		assert.Len(e, depths, 1)
		return nil
	})
}

func TestAwaitIsResumedFromAnotherGoroutineAtThePostLimit(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Real(func(task *sched.Task) error {
			assert.NoError(e, task.Loop().Post(func() {}))
			_, err := sched.Await(task, func(resume resumeFunc) io.Closer {
				go resume(0, looptest.ErrBoom)
				return nil
			})
			return err
		}, sched.WithMaxPosts(1))
		assert.Same(e, looptest.ErrBoom, err)
	})
}

func TestAwaitClosesItsCloserHoweverTheWaitEnds(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var resume resumeFunc
		wait := func(task *sched.Task) error {
			_, err := sched.Await(task, func(r resumeFunc) io.Closer {
				resume = r
				return sched.CloserFunc(func() { e.Note("closed") })
			})
			e.Note("%v", err)
			return nil
		}
		job := task.Go(wait)
		assert.True(e, resume(0, nil))
		assert.NoError(e, job.Wait(task))

		job = task.Go(wait)
		job.Cancel(nil)
		assert.False(e, resume(0, nil), "the caller of a late resume still owns the value")
		assert.NoError(e, job.Wait(task))
		e.RequireNotes("closed", "<nil>", "closed", "task canceled")
		return nil
	})
}

func TestAwaitJoinsItsClosersErrorIntoTheTasksResult(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			v, err := sched.Await(task, func(resume resumeFunc) io.Closer {
				resume(7, nil)
				return asyncCloser(func(done func(error)) {
					task.Loop().AfterFunc(ms, func() { done(looptest.ErrBoom) })
				})
			})
			assert.Equal(e, 7, v)
			assert.NoError(e, err)
			assert.Equal(e, ms, looptest.Elapsed(task))
			return nil
		})
		assert.Same(e, looptest.ErrBoom, err)
	})
}

func TestAwaitRejectsAResumeAfterItsStartFunctionWasInterrupted(t *testing.T) {
	for _, tc := range []struct {
		name      string
		interrupt func(*sched.Task)
	}{
		{"panic", func(*sched.Task) { panic("boom") }},
		{"cancellation", func(task *sched.Task) { task.Cancel(nil) }},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				var resume resumeFunc
				err := task.Scope(func(task *sched.Task) error {
					_, err := sched.Await(task, func(r resumeFunc) io.Closer {
						resume = r
						tc.interrupt(task)
						return nil
					})
					return err
				})
				assert.Error(e, err)
				assert.False(e, resume(0, nil))
				return nil
			})
		})
	}
}
