package primitives_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// A board has one of everything to select on, and notes which case ran.
type board struct {
	*looptest.Env
	in, out *primitives.Queue[int]
	event   primitives.Event
	sem     *primitives.Semaphore
	future  primitives.Future[int]
	job     *sched.Handle[int]
}

func newBoard(e *looptest.Env, t *sched.Task) *board {
	b := &board{Env: e, in: primitives.NewQueue[int](1), out: primitives.NewQueue[int](1), sem: primitives.NewSemaphore(1)}
	_ = b.out.TryPut(0)
	b.sem.TryAcquire()
	b.job = sched.Spawn(t, func(t *sched.Task) (int, error) { return 0, looptest.Hang(t) }, sched.Daemon())
	return b
}

func (b *board) noting(name string) func() error {
	return func() error { b.Note("%s", name); return nil }
}

func (b *board) cases() []primitives.Case {
	value := func(name string) func(int, error) error {
		return func(v int, err error) error { b.Note("%s %d", name, v); return err }
	}
	return []primitives.Case{
		b.in.OnGet(value("get")),
		b.out.OnPut(2, func(err error) error { b.Note("put"); return err }),
		b.event.OnSet(b.noting("set")),
		b.sem.OnAcquire(b.noting("acquire")),
		b.future.OnResult(value("future")),
		primitives.OnResult(b.job, value("job")),
	}
}

var caseNotes = []string{"get 1", "put", "set", "acquire", "future 5", "job 6"}

// ready makes case i ready.
func (b *board) ready(i int) {
	[]func(){
		func() { _ = b.in.TryPut(1) },
		func() { _, _ = b.out.TryGet() },
		b.event.Set,
		b.sem.Release,
		func() { b.future.Resolve(5) },
		func() { b.job.Complete(6) },
	}[i]()
}

// wantOnly checks, once every case has been made ready, that only one took effect.
func (b *board) wantOnly(winner int) {
	b.RequireNotes(caseNotes[winner])
	b.Notes = nil
	assert.Equal(b, winner != 0, b.in.Len() == 1)
	assert.Equal(b, winner != 1, b.out.Len() == 0)
	assert.Equal(b, winner != 3, b.sem.TryAcquire())
}

func TestOfReadyCasesTheFirstListedWins(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for winner := range caseNotes {
			b := newBoard(e, t)
			for i := range caseNotes {
				b.ready(i)
			}
			assert.NoError(e, t.Sleep(ms))
			cases := b.cases()
			assert.NoError(e, primitives.Select(t, slices.Concat(
				[]primitives.Case{primitives.Default(b.noting("default")), {}}, cases[winner:], cases[:winner])...))
			b.wantOnly(winner)
		}
		return nil
	})
}

func TestTheFirstGrantWinsAndTheLosersLeaveTheirLists(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for winner := range caseNotes {
			b := newBoard(e, t)
			h := t.Go(func(t *sched.Task) error { return primitives.Select(t, b.cases()...) })
			b.ready(winner)
			if winner == 5 { // the job has to unwind first
				assert.NoError(e, t.Yield())
			}
			assert.Zero(e, b.event.Notify(1))
			for i := range caseNotes {
				if i != winner {
					b.ready(i)
				}
			}
			assert.NoError(e, h.Wait(t))
			b.wantOnly(winner)
		}
		return nil
	})
}

func TestAfterAndDefault(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		b := newBoard(e, t)
		after := func(d time.Duration, name string) primitives.Case { return primitives.After(d, b.noting(name)) }
		assert.NoError(e, primitives.Select(t, append(b.cases(), after(2*ms, "late"), after(ms, "early"), after(ms, "tied"))...))
		assert.NoError(e, primitives.Select(t, primitives.Default(b.noting("default")), after(0, "now")))
		assert.Same(e, looptest.ErrBoom, primitives.Select(t, append(b.cases(), primitives.Default(func() error { return looptest.ErrBoom }))...))
		assert.Equal(e, ms, looptest.Elapsed(t))
		assert.Equal(e, timeout.ErrExpired, timeout.Do(t, ms, func(t *sched.Task) error { return primitives.Select(t) }))

		fallback := primitives.Default(b.noting("default"))
		assert.Contains(e, looptest.PanicText(func() { _ = primitives.Select(t, fallback, fallback) }), "two Default cases")
		t.Cancel(nil)
		assert.ErrorIs(e, primitives.Select(t, fallback), context.Canceled)
		e.RequireNotes("early", "now")
		return nil
	})
}

func TestSelectOnAChildIsTheOneDeliveryOfItsFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		selectOn := func(t *sched.Task, h *sched.Job) error {
			return primitives.Select(t, primitives.OnResult(h, func(_ struct{}, err error) error { e.Note("%v", err); return nil }))
		}
		assert.NoError(e, selectOn(t, t.Go(looptest.ReturnAfter(0, looptest.ErrBoom))))
		assert.NoError(e, selectOn(t, t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))))
		assert.NoError(e, t.Scope(func(t *sched.Task) error { return selectOn(t, t.Go(looptest.ReturnAfter(0, looptest.ErrBoom))) }, sched.Collect()))
		e.RequireNotes("boom", "boom", "boom")
		return t.Yield()
	})
}

func TestASelectDoesNotMeetItselfOnARendezvous(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		q := primitives.NewQueue[int](0)
		for i := range 2 {
			t.Go(func(t *sched.Task) error {
				return primitives.Select(t,
					q.OnPut(i, func(err error) error { e.Note("%d put", i); return err }),
					q.OnGet(func(v int, err error) error { e.Note("%d got %d", i, v); return err }))
			})
		}
		assert.NoError(e, t.Sleep(ms))
		e.RequireNotes("1 put", "0 got 1")
		return nil
	})
}

func TestOneCaseServesSeveralTasksAndHearsOfAClose(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		q := primitives.NewQueue[int](0)
		shared := q.OnGet(func(v int, err error) error { e.Note("%d %v", v, err); return nil })
		for range 3 {
			t.Go(func(t *sched.Task) error { return primitives.Select(t, shared) })
		}
		assert.NoError(e, errors.Join(q.TryPut(1), q.TryPut(2), q.Close(), t.Sleep(ms)))
		e.RequireNotes("1 <nil>", "2 <nil>", "0 primitives: closed")
		assert.ErrorIs(e, primitives.Select(t, q.OnPut(3, func(err error) error { return err })), primitives.ErrClosed)
		return nil
	})
}

func TestALosingHeavyCaseUnblocksLighterWaiters(t *testing.T) {
	looptest.Virtual(t, func(_ *looptest.Env, t *sched.Task) error {
		sem, nothing := primitives.NewSemaphore(2), func() error { return nil }
		sem.TryAcquire()
		t.Go(func(t *sched.Task) error {
			return primitives.Select(t, sem.OnAcquireN(2, nothing), primitives.After(ms, nothing))
		})
		return sem.Acquire(t)
	})
}

func TestAResolvedFutureIsNotOvertakenByATaskThatEndsInTheSameStep(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var f primitives.Future[int]
		h := sched.Spawn(t, func(t *sched.Task) (int, error) { defer f.Resolve(1); return 2, t.Sleep(ms) })
		note := func(v int, err error) error { e.Note("%d", v); return err }
		assert.NoError(e, primitives.Select(t, primitives.OnResult(h, note), f.OnResult(note)))
		e.RequireNotes("1")
		return nil
	})
}
