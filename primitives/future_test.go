package primitives_test

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestFutureIsSettledOnceForAllItsWaiters(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var f primitives.Future[int]
		note := func(v int, err error) { e.Note("%v %v", v, err) }
		read := func(task *sched.Task) error {
			note(f.Await(task))
			return nil
		}
		task.Go(read)
		f.OnDone(task.Loop(), note)
		stop := f.OnDone(task.Loop(), note)
		assert.True(e, stop())
		assert.True(e, f.Resolve(1))
		assert.False(e, f.Resolve(2))
		assert.False(e, f.Reject(looptest.ErrBoom))
		f.OnDone(task.Loop(), note)
		e.RequireNotes()
		assert.NoError(e, task.Sleep(ms))
		task.Go(read)
		e.RequireNotes("1 <nil>", "1 <nil>", "1 <nil>", "1 <nil>")
		return nil
	})
}

func TestFutureIsSettledFromAnyGoroutine(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var settlers sync.WaitGroup
		var wins atomic.Int32
		require.NoError(e, e.Real(func(task *sched.Task) error {
			for range 200 {
				var f primitives.Future[int]
				for range 2 {
					settlers.Go(func() {
						if won := f.Reject(looptest.ErrBoom); won {
							wins.Add(1)
						}
					})
				}
				_, err := f.Await(task)
				assert.Same(e, looptest.ErrBoom, err)
			}
			return nil
		}))
		settlers.Wait()
		assert.EqualValues(e, 200, wins.Load())
	})
}

func TestFutureOutlivesTheLoopThatItWasBoundTo(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var f primitives.Future[int]
		await := func(task *sched.Task) error {
			_, err := f.Await(task)
			return err
		}
		err := e.Simulate(func(task *sched.Task) error {
			f.OnDone(task.Loop(), func(int, error) { e.Note("stale") })
			return await(task)
		})
		assert.ErrorIs(e, err, sched.ErrDeadlock)
		assert.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Loop().AfterFunc(ms, func() { f.Resolve(1) })
			return await(task)
		}))
		assert.NoError(e, e.Simulate(await))
		e.RequireNotes()
	})
}
