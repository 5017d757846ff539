package conformance_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestTheLibraryHoldsUnderSearch(t *testing.T) {
	for name, scenario := range map[string]fuzz.Scenario{
		"Queue": queueLosesNothing, "Semaphore": semaphoreKeepsItsCount, "Mutex": mutexExcludes, "Select": selectTakesOne,
		"Event": notifyWakesAsMany, "Future": futureHasOneValue, "Race": raceLosesNoFailure, "Map": mapKeepsItsLimit,
	} {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				fuzz.Explore(e, scenario, fuzz.Engine(e.Engine), fuzz.Jitter(ms), fuzz.Runs(300))
			})
		})
	}
}

// harassed runs the functions as tasks, any of which may start late, time out or be
// canceled, and waits for them all.
func harassed(t *sched.Task, s *fuzz.Sim, fns ...func(*sched.Task) error) {
	require.NoError(s, t.Scope(func(t *sched.Task) error {
		for _, fn := range fns {
			job := t.Go(func(t *sched.Task) error {
				if err := t.Sleep(time.Duration(s.Choose(2)) * ms); err != nil {
					return err
				}
				err := timeout.Do(t, time.Duration(3-s.Choose(3))*ms, fn)
				s.Sometimes("a wait times out", errors.Is(err, timeout.ErrExpired))
				return map[bool]error{false: err}[errors.Is(err, timeout.ErrExpired)]
			})
			if s.Chance(0.3) {
				t.Go(func(t *sched.Task) error { defer job.Cancel(nil); return t.Sleep(time.Duration(s.Choose(3)) * ms) })
			}
		}
		return nil
	}))
}

func times(n int, fn func(*sched.Task) error) []func(*sched.Task) error {
	return slices.Repeat([]func(*sched.Task) error{fn}, n)
}

func drain(q *primitives.Queue[int]) (items []int) {
	for v, err := q.TryGet(); err == nil; v, err = q.TryGet() {
		items = append(items, v)
	}
	return items
}

// A ledger follows the items that go through queues.
type ledger struct {
	last     int
	put, got []int
}

func (l *ledger) putter(q *primitives.Queue[int]) func(*sched.Task) error {
	return func(t *sched.Task) error {
		l.last++
		v := l.last
		err := q.Put(t, v)
		if err == nil {
			l.put = append(l.put, v)
		}
		return err
	}
}

func (l *ledger) take(v int, err error) error {
	if err == nil {
		l.got = append(l.got, v)
	}
	return err
}

func queueLosesNothing(t *sched.Task, s *fuzz.Sim) error {
	size, l := s.Choose(3), new(ledger)
	q := primitives.NewQueue[int](size)
	s.Invariant("capacity", func() error { assert.LessOrEqual(s, q.Len(), size); return nil })
	harassed(t, s, append(times(3, l.putter(q)), times(3, func(t *sched.Task) error { return l.take(q.Get(t)) })...)...)
	assert.ElementsMatch(s, l.put, append(l.got, drain(q)...))
	return nil
}

func selectTakesOne(t *sched.Task, s *fuzz.Sim) error {
	a, b, l := primitives.NewQueue[int](0), primitives.NewQueue[int](1), new(ledger)
	getters := times(3, func(t *sched.Task) error {
		return primitives.Select(t, a.OnGet(l.take), b.OnGet(l.take), primitives.After(2*ms, func() error { return nil }))
	})
	harassed(t, s, append(getters, l.putter(a), l.putter(b), l.putter(b))...)
	assert.ElementsMatch(s, l.put, append(l.got, drain(b)...))
	return nil
}

func semaphoreKeepsItsCount(t *sched.Task, s *fuzz.Sim) error {
	permits, held := primitives.NewSemaphore(3), 0
	s.Invariant("size", func() error { assert.LessOrEqual(s, held, 3); return nil })
	harassed(t, s, times(5, func(t *sched.Task) error {
		n := 1 + s.Choose(3)
		return permits.WithN(t, n, func() error {
			held += n
			defer func() { held -= n }()
			return t.Sleep(ms)
		})
	})...)
	assert.True(s, permits.TryAcquireN(3))
	return nil
}

func mutexExcludes(t *sched.Task, s *fuzz.Sim) error {
	var lock primitives.Mutex
	inside := false
	harassed(t, s, times(4, func(t *sched.Task) error {
		return lock.With(t, func() error {
			require.False(s, inside)
			inside = true
			defer func() { inside = false }()
			return t.Sleep(ms)
		})
	})...)
	assert.True(s, lock.TryLock())
	return nil
}

func notifyWakesAsMany(t *sched.Task, s *fuzz.Sim) error {
	var event primitives.Event
	notified, woken := 0, 0
	harassed(t, s, append(times(4, func(t *sched.Task) error {
		err := event.Wait(t)
		if err == nil {
			woken++
		}
		return err
	}), times(2, func(*sched.Task) error { notified += event.Notify(2); return nil })...)...)
	assert.Equal(s, notified, woken)
	return nil
}

func futureHasOneValue(t *sched.Task, s *fuzz.Sim) error {
	var future primitives.Future[uint64]
	var winners []uint64
	harassed(t, s, append(times(3, func(t *sched.Task) error {
		v, err := future.Await(t)
		require.True(s, err != nil || slices.Equal(winners, []uint64{v}))
		return err
	}), times(2, func(t *sched.Task) error {
		if future.Resolve(t.ID()) {
			winners = append(winners, t.ID())
		}
		return nil
	})...)...)
	assert.LessOrEqual(s, len(winners), 1)
	return nil
}

// work is a task that takes a while, and may fail with an error of its own.
type work struct {
	live   int
	raised []error
}

func (w *work) do(t *sched.Task, s *fuzz.Sim) (int, error) {
	w.live++
	defer func() { w.live-- }()
	err := t.Sleep(time.Duration(1+s.Choose(3)) * ms)
	if s.Chance(0.2) {
		err = errors.New("fault")
		w.raised = append(w.raised, err)
	}
	return 1, err
}

// accountsFor checks that a combinator has left nothing behind, and lost no failure.
func (w *work) accountsFor(s *fuzz.Sim, err error) error {
	assert.Zero(s, w.live)
	for _, fault := range w.raised {
		assert.ErrorIs(s, err, fault)
	}
	return map[bool]error{true: err}[len(w.raised) == 0]
}

func raceLosesNoFailure(t *sched.Task, s *fuzz.Sim) error {
	w := new(work)
	racer := func(t *sched.Task) (int, error) { return w.do(t, s) }
	harassed(t, s, func(t *sched.Task) error {
		_, err := sched.Race(t, racer, racer, racer)
		return w.accountsFor(s, err)
	})
	return nil
}

func mapKeepsItsLimit(t *sched.Task, s *fuzz.Sim) error {
	w := new(work)
	s.Invariant("limit", func() error { assert.LessOrEqual(s, w.live, 2); return nil })
	harassed(t, s, func(t *sched.Task) error {
		results, err := sched.Map(t, 2, make([]int, 3), func(t *sched.Task, _ int) (int, error) { return w.do(t, s) })
		assert.True(s, err != nil || slices.Equal(results, []int{1, 1, 1}))
		return w.accountsFor(s, err)
	})
	return nil
}
