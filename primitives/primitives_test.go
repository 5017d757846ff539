package primitives_test

import (
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

const ms = time.Millisecond

func TestAFutureIsSettledOnceForAllItsWaiters(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var f primitives.Future[int]
		note := func(v int, err error) { e.Note("%v %v", v, err) }
		read := func(t *sched.Task) error { note(f.Await(t)); return nil }
		t.Go(read)
		f.OnDone(t.Loop(), note)
		assert.True(e, f.OnDone(t.Loop(), note)())
		assert.True(e, f.Resolve(1))
		assert.False(e, f.Resolve(2))
		assert.False(e, f.Reject(looptest.ErrBoom))
		f.OnDone(t.Loop(), note)
		e.RequireNotes()
		assert.NoError(e, t.Sleep(ms))
		t.Go(read)
		e.RequireNotes("1 <nil>", "1 <nil>", "1 <nil>", "1 <nil>")
		return nil
	})
}

func TestAFutureIsSettledFromAnyGoroutine(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var settlers sync.WaitGroup
		var wins atomic.Int32
		require.NoError(e, e.Real(func(t *sched.Task) error {
			for range 200 {
				var f primitives.Future[int]
				for range 2 {
					settlers.Go(func() {
						if f.Reject(looptest.ErrBoom) {
							wins.Add(1)
						}
					})
				}
				_, err := f.Await(t)
				assert.Same(e, looptest.ErrBoom, err)
			}
			return nil
		}))
		settlers.Wait()
		assert.EqualValues(e, 200, wins.Load())
	})
}

func TestAFutureOutlivesTheLoopThatItWasBoundTo(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var f primitives.Future[int]
		await := func(t *sched.Task) error { _, err := f.Await(t); return err }
		assert.ErrorIs(e, e.Simulate(func(t *sched.Task) error {
			f.OnDone(t.Loop(), func(int, error) { e.Note("stale") })
			return await(t)
		}), sched.ErrDeadlock)
		assert.NoError(e, e.Simulate(func(t *sched.Task) error {
			t.Loop().AfterFunc(ms, func() { f.Resolve(1) })
			return await(t)
		}))
		assert.NoError(e, e.Simulate(await))
		e.RequireNotes()
	})
}

func TestAnEventWakesInOrderAndNotifySetsNothing(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var event primitives.Event
		for i := range 4 {
			t.Go(func(t *sched.Task) error { defer e.Note("%d", i); return event.Wait(t) })
		}
		assert.Zero(e, event.Notify(0))
		assert.Equal(e, 2, event.Notify(2))
		assert.False(e, event.IsSet())
		assert.NoError(e, t.Sleep(ms))
		e.RequireNotes("0", "1")

		event.Set()
		assert.True(e, event.IsSet())
		assert.NoError(e, event.Wait(t))
		event.Clear()
		assert.Zero(e, event.Notify(5))
		assert.NoError(e, t.Sleep(ms))
		e.RequireNotes("0", "1", "2", "3")
		assert.ErrorIs(e, timeout.Do(t, ms, event.Wait), timeout.ErrExpired)
		return nil
	})
}

func TestAQueueKeepsOrderAtEveryCapacity(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for _, capacity := range []int{0, 1, 3, primitives.Unbounded} {
			q := primitives.NewQueue[int](capacity)
			t.Go(func(t *sched.Task) error {
				t.Own(q)
				for i := range 3000 {
					assert.NoError(e, q.Put(t, i))
					assert.LessOrEqual(e, q.Len(), capacity)
				}
				return nil
			})
			next := 0
			for v, err := range q.All(t) {
				require.NoError(e, err)
				require.Equal(e, next, v)
				next++
			}
			assert.Equal(e, 3000, next)
		}
		return nil
	})
}

func TestNoNewcomerOvertakesAQueuesWaiters(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		q := primitives.NewQueue[string](1)
		getters := []*sched.Handle[string]{sched.Spawn(t, q.Get), sched.Spawn(t, q.Get)}
		for i, want := range []string{"a", "b"} {
			assert.NoError(e, q.TryPut(want))
			_, err := q.TryGet()
			assert.ErrorIs(e, err, primitives.ErrEmpty)
			got, _ := getters[i].Await(t)
			assert.Equal(e, want, got)
		}
		for _, v := range []string{"c", "d", "e"} {
			t.Go(func(t *sched.Task) error { return q.Put(t, v) })
		}
		for _, want := range []string{"c", "d", "e"} {
			assert.ErrorIs(e, q.TryPut("x"), primitives.ErrFull)
			got, _ := q.TryGet()
			assert.Equal(e, want, got)
		}
		return nil
	})
}

func TestAClosedQueueRefusesPuttersAndDrains(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		full, empty := primitives.NewQueue[int](1), primitives.NewQueue[int](1)
		assert.NoError(e, full.Put(t, 1))
		putter := t.Go(func(t *sched.Task) error { return full.Put(t, 2) }, sched.Captured())
		getter := sched.Spawn(t, empty.Get, sched.Captured())
		assert.NoError(e, errors.Join(full.Close(), full.Close(), empty.Close()))
		assert.ErrorIs(e, putter.Wait(t), primitives.ErrClosed)
		assert.ErrorIs(e, getter.Wait(t), primitives.ErrClosed)
		assert.ErrorIs(e, empty.TryPut(3), primitives.ErrClosed)

		v, err := full.Get(t)
		assert.Equal(e, 1, v)
		assert.NoError(e, err)
		_, err = full.TryGet()
		assert.ErrorIs(e, err, primitives.ErrClosed)
		return nil
	})
}

func TestAllDoesNotMistakeAChildsFailureForTheEnd(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		t.Go(looptest.ReturnAfter(ms, primitives.ErrClosed))
		for _, err := range primitives.NewQueue[int](1).All(t) {
			e.Note("%v", looptest.IsChildError(err))
		}
		e.RequireNotes("true")
		return nil
	})
}

func TestAHeavyWaiterIsNotOvertakenUntilItLeaves(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		sem := primitives.NewSemaphore(3)
		assert.True(e, sem.TryAcquireN(2))
		t.Go(func(t *sched.Task) error { return sem.AcquireN(t, 3) }, sched.Deadline(t.Now().Add(time.Second)))
		assert.False(e, sem.TryAcquire())
		assert.NoError(e, sem.Acquire(t))
		assert.Equal(e, time.Second, looptest.Elapsed(t))

		for i, n := range []int{2, 1, 1} {
			t.Go(func(t *sched.Task) error { defer e.Note("%d", i); return sem.AcquireN(t, n) }, sched.Daemon())
		}
		sem.ReleaseN(3)
		assert.NoError(e, t.Sleep(ms))
		e.RequireNotes("0", "1")
		return nil
	})
}

func TestAMutexPassesStraightToItsWaitersInOrder(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var m primitives.Mutex
		assert.True(e, m.TryLock())
		for i := range 3 {
			t.Go(func(t *sched.Task) error {
				return m.With(t, func() error { defer func() { e.Note("%d %v", i, looptest.Elapsed(t)) }(); return t.Sleep(ms) })
			})
		}
		m.Unlock()
		assert.False(e, m.TryLock())
		assert.NoError(e, m.Lock(t))
		e.RequireNotes("0 1ms", "1 2ms", "2 3ms")
		return nil
	})
}

func TestWithReleasesHoweverItsFunctionEnds(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var m primitives.Mutex
		sem := primitives.NewSemaphore(1)
		for _, with := range []func(*sched.Task, func() error) error{m.With, sem.With} {
			assert.Same(e, looptest.ErrBoom, with(t, func() error { return looptest.ErrBoom }))
			assert.Panics(e, func() { _ = with(t, func() error { panic("boom") }) })
		}
		assert.True(e, m.TryLock())
		assert.True(e, sem.TryAcquire())
		return nil
	})
}

func TestMisuseNamesItsCauseAndChangesNothing(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var f primitives.Future[int]
		var m primitives.Mutex
		sem := primitives.NewSemaphore(2)
		assert.ErrorContains(e, sem.AcquireN(t, 3), "semaphore's size, 2")
		assert.ErrorContains(e, sem.AcquireN(t, -1), "AcquireN(-1)")
		for want, call := range map[string]func(){
			"NewQueue(-1)":                   func() { primitives.NewQueue[int](-1) },
			"NewSemaphore(-1)":               func() { primitives.NewSemaphore(-1) },
			"TryAcquireN(3)":                 func() { sem.TryAcquireN(3) },
			"Release of 1 with 0 held":       sem.Release,
			"Unlock of an unlocked mutex":    m.Unlock,
			"Mutex.With with a nil function": func() { _ = m.With(t, nil) },
			"Semaphore.With with a nil":      func() { _ = sem.With(t, nil) },
			"Reject with a nil error":        func() { f.Reject(nil) },
			"Notify(-1)":                     func() { new(primitives.Event).Notify(-1) },
		} {
			assert.Contains(e, looptest.PanicText(call), want)
		}
		assert.True(e, sem.TryAcquireN(2))
		assert.False(e, sem.TryAcquire())
		assert.True(e, m.TryLock())
		assert.True(e, f.Resolve(1))
		return nil
	})
}

func TestGrowTakesInWaitingPuttersInOrder(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		q := primitives.NewQueue[int](1)
		for i := range 4 {
			t.Go(func(t *sched.Task) error { return q.Put(t, i) })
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
