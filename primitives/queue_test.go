package primitives_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestQueueKeepsOrderAtEveryCapacity(t *testing.T) {
	const items = 3000
	for _, tc := range []struct {
		name     string
		capacity int
	}{
		{"rendezvous", 0},
		{"one item", 1},
		{"three items", 3},
		{"unbounded", primitives.Unbounded},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				q := primitives.NewQueue[int](tc.capacity)
				task.Go(func(task *sched.Task) error {
					task.Own(q)
					for i := range items {
						assert.NoError(e, q.Put(task, i))
						assert.LessOrEqual(e, q.Len(), tc.capacity)
					}
					return nil
				})
				next := 0
				for v, err := range q.All(task) {
					require.NoError(e, err)
					require.Equal(e, next, v)
					next++
				}
				assert.Equal(e, items, next)
				return nil
			})
		})
	}
}

func TestQueueServesWaitersBeforeLaterCalls(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		q := primitives.NewQueue[string](1)
		getters := []*sched.Handle[string]{sched.Spawn(task, q.Get), sched.Spawn(task, q.Get)}
		for i, want := range []string{"a", "b"} {
			assert.NoError(e, q.TryPut(want))
			_, err := q.TryGet()
			assert.ErrorIs(e, err, primitives.ErrEmpty)
			got, _ := getters[i].Await(task)
			assert.Equal(e, want, got)
		}
		for _, v := range []string{"c", "d", "e"} {
			task.Go(func(task *sched.Task) error { return q.Put(task, v) })
		}
		for _, want := range []string{"c", "d", "e"} {
			assert.ErrorIs(e, q.TryPut("x"), primitives.ErrFull)
			got, _ := q.TryGet()
			assert.Equal(e, want, got)
		}
		return nil
	})
}

func TestQueueCloseRefusesPuttersAndLetsGettersDrain(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		full := primitives.NewQueue[int](1)
		empty := primitives.NewQueue[int](1)
		assert.NoError(e, full.Put(task, 1))
		putter := task.Go(func(task *sched.Task) error { return full.Put(task, 2) }, sched.Captured())
		getter := sched.Spawn(task, empty.Get, sched.Captured())
		assert.NoError(e, errors.Join(full.Close(), full.Close(), empty.Close()))
		assert.ErrorIs(e, putter.Wait(task), primitives.ErrClosed)
		assert.ErrorIs(e, getter.Wait(task), primitives.ErrClosed)
		assert.ErrorIs(e, empty.TryPut(3), primitives.ErrClosed)

		v, err := full.Get(task)
		assert.Equal(e, 1, v)
		assert.NoError(e, err)
		_, err = full.TryGet()
		assert.ErrorIs(e, err, primitives.ErrClosed)
		return nil
	})
}

func TestQueueAllDoesNotMistakeAChildFailureForTheEnd(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Go(looptest.ReturnAfter(ms, primitives.ErrClosed))
		for _, err := range primitives.NewQueue[int](1).All(task) {
			e.Note("%v", looptest.IsChildError(err))
		}
		e.RequireNotes("true")
		return nil
	})
}

func TestQueueGrowAdmitsWaitingPuttersInOrder(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		q := primitives.NewQueue[int](1)
		for i := range 4 {
			task.Go(func(task *sched.Task) error { return q.Put(task, i) })
		}
		q.Grow(1)
		assert.Equal(e, 2, q.Len())
		q.Grow(primitives.Unbounded)
		for want := range 4 {
			got, err := q.TryGet()
			require.NoError(e, err)
			assert.Equal(e, want, got)
		}
		assert.Contains(e, looptest.PanicText(func() { q.Grow(-1) }), "Grow(-1)")
		return nil
	})
}
