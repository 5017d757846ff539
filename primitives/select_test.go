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

// The indexes of the cases that selectFixture.cases returns.
const (
	getCase = iota
	putCase
	eventCase
	semaphoreCase
	futureCase
	handleCase
)

// caseNotes holds the note that each case's function makes, by the case's index.
var caseNotes = []string{"get 1", "put", "set", "acquire", "future 5", "job 6"}

// A selectFixture has one of each thing that Select can wait for. None of them is ready at first.
type selectFixture struct {
	env     *looptest.Env
	in, out *primitives.Queue[int]
	event   primitives.Event
	sem     *primitives.Semaphore
	future  primitives.Future[int]
	job     *sched.Handle[int]
}

func newSelectFixture(e *looptest.Env, task *sched.Task) *selectFixture {
	hang := func(task *sched.Task) (int, error) { return 0, looptest.Hang(task) }
	f := &selectFixture{
		env: e,
		in:  primitives.NewQueue[int](1),
		out: primitives.NewQueue[int](1),
		sem: primitives.NewSemaphore(1),
		job: sched.Spawn(task, hang, sched.Daemon()),
	}
	_ = f.out.TryPut(0)
	f.sem.TryAcquire()
	return f
}

// note returns a function for a case that notes the given name.
func (f *selectFixture) note(name string) func() error {
	return func() error {
		f.env.Note("%s", name)
		return nil
	}
}

// noteValue returns a function for a case that notes the given name and the value received.
func (f *selectFixture) noteValue(name string) func(int, error) error {
	return func(v int, err error) error {
		f.env.Note("%s %d", name, v)
		return err
	}
}

func (f *selectFixture) cases() []primitives.Case {
	notePut := func(err error) error {
		f.env.Note("put")
		return err
	}
	return []primitives.Case{
		getCase:       f.in.OnGet(f.noteValue("get")),
		putCase:       f.out.OnPut(2, notePut),
		eventCase:     f.event.OnSet(f.note("set")),
		semaphoreCase: f.sem.OnAcquire(f.note("acquire")),
		futureCase:    f.future.OnResult(f.noteValue("future")),
		handleCase:    primitives.OnResult(f.job, f.noteValue("job")),
	}
}

// makeReady makes the case with the given index ready.
func (f *selectFixture) makeReady(index int) {
	switch index {
	case getCase:
		_ = f.in.TryPut(1)
	case putCase:
		_, _ = f.out.TryGet()
	case eventCase:
		f.event.Set()
	case semaphoreCase:
		f.sem.Release()
	case futureCase:
		f.future.Resolve(5)
	case handleCase:
		f.job.Complete(6)
	}
}

// checkOnlyWinnerRan checks, after every case has been made ready, that only one took effect.
func (f *selectFixture) checkOnlyWinnerRan(winner int) {
	f.env.RequireNotes(caseNotes[winner])
	assert.Equal(f.env, winner != getCase, f.in.Len() == 1)
	assert.Equal(f.env, winner != putCase, f.out.Len() == 0)
	assert.Equal(f.env, winner != semaphoreCase, f.sem.TryAcquire())
}

func TestSelectChoosesTheFirstListedOfTheReadyCases(t *testing.T) {
	for winner, name := range caseNotes {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				f := newSelectFixture(e, task)
				for i := range caseNotes {
					f.makeReady(i)
				}
				assert.NoError(e, task.Sleep(ms))

				// The winner is listed first, apart from a Default and the zero Case.
				neverChosen := []primitives.Case{primitives.Default(f.note("default")), {}}
				cases := f.cases()
				cases = slices.Concat(neverChosen, cases[winner:], cases[:winner])
				assert.NoError(e, primitives.Select(task, cases...))
				f.checkOnlyWinnerRan(winner)
				return nil
			})
		})
	}
}

func TestSelectChoosesTheFirstGrantAndLeavesTheOtherWaitLists(t *testing.T) {
	for winner, name := range caseNotes {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				f := newSelectFixture(e, task)
				h := task.Go(func(task *sched.Task) error { return primitives.Select(task, f.cases()...) })
				f.makeReady(winner)
				if winner == handleCase {
					assert.NoError(e, task.Yield()) // The job completes only after it has unwound.
				}
				assert.Zero(e, f.event.Notify(1))
				for i := range caseNotes {
					if i != winner {
						f.makeReady(i)
					}
				}
				assert.NoError(e, h.Wait(task))
				f.checkOnlyWinnerRan(winner)
				return nil
			})
		})
	}
}

func TestSelectWithAfterAndDefault(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		f := newSelectFixture(e, task)
		after := func(d time.Duration, name string) primitives.Case { return primitives.After(d, f.note(name)) }
		noteDefault := primitives.Default(f.note("default"))
		failDefault := primitives.Default(func() error { return looptest.ErrBoom })

		withTimers := append(f.cases(), after(2*ms, "late"), after(ms, "early"), after(ms, "tied"))
		assert.NoError(e, primitives.Select(task, withTimers...))
		assert.NoError(e, primitives.Select(task, noteDefault, after(0, "now")))
		assert.Same(e, looptest.ErrBoom, primitives.Select(task, append(f.cases(), failDefault)...))
		assert.Equal(e, ms, looptest.Elapsed(task))

		selectNothing := func(task *sched.Task) error { return primitives.Select(task) }
		assert.Equal(e, timeout.ErrExpired, timeout.Do(task, ms, selectNothing))

		text := looptest.PanicText(func() { _ = primitives.Select(task, noteDefault, noteDefault) })
		assert.Contains(e, text, "two Default cases")

		task.Cancel(nil)
		assert.ErrorIs(e, primitives.Select(task, noteDefault), context.Canceled)
		e.RequireNotes("early", "now")
		return nil
	})
}

func TestSelectOnAChildDeliversItsFailureOnce(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		selectOn := func(task *sched.Task, h *sched.Job) error {
			return primitives.Select(task, primitives.OnResult(h, func(_ struct{}, err error) error {
				e.Note("%v", err)
				return nil
			}))
		}
		assert.NoError(e, selectOn(task, task.Go(looptest.ReturnAfter(0, looptest.ErrBoom))))
		assert.NoError(e, selectOn(task, task.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))))
		assert.NoError(e, task.Scope(func(task *sched.Task) error {
			return selectOn(task, task.Go(looptest.ReturnAfter(0, looptest.ErrBoom)))
		}, sched.Collect()))
		e.RequireNotes("boom", "boom", "boom")
		return task.Yield()
	})
}

func TestSelectDoesNotPairItsOwnPutAndGet(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		q := primitives.NewQueue[int](0)
		for i := range 2 {
			task.Go(func(task *sched.Task) error {
				return primitives.Select(task,
					q.OnPut(i, func(err error) error {
						e.Note("%d put", i)
						return err
					}),
					q.OnGet(func(v int, err error) error {
						e.Note("%d got %d", i, v)
						return err
					}))
			})
		}
		assert.NoError(e, task.Sleep(ms))
		e.RequireNotes("1 put", "0 got 1")
		return nil
	})
}

func TestSelectSharesACaseAmongTasksAndReportsAClose(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		q := primitives.NewQueue[int](0)
		shared := q.OnGet(func(v int, err error) error {
			e.Note("%d %v", v, err)
			return nil
		})
		for range 3 {
			task.Go(func(task *sched.Task) error { return primitives.Select(task, shared) })
		}
		assert.NoError(e, errors.Join(q.TryPut(1), q.TryPut(2), q.Close(), task.Sleep(ms)))
		e.RequireNotes("1 <nil>", "2 <nil>", "0 primitives: closed")
		put := q.OnPut(3, func(err error) error { return err })
		assert.ErrorIs(e, primitives.Select(task, put), primitives.ErrClosed)
		return nil
	})
}

func TestSelectUnblocksSemaphoreWaitersWhenALargeRequestLoses(t *testing.T) {
	looptest.Virtual(t, func(_ *looptest.Env, task *sched.Task) error {
		sem := primitives.NewSemaphore(2)
		nothing := func() error { return nil }
		sem.TryAcquire()
		task.Go(func(task *sched.Task) error {
			return primitives.Select(task, sem.OnAcquireN(2, nothing), primitives.After(ms, nothing))
		})
		return sem.Acquire(task)
	})
}

func TestSelectChoosesAFutureResolvedJustBeforeATaskEnds(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var f primitives.Future[int]
		h := sched.Spawn(task, func(task *sched.Task) (int, error) {
			defer f.Resolve(1)
			return 2, task.Sleep(ms)
		})
		note := func(v int, err error) error {
			e.Note("%d", v)
			return err
		}
		assert.NoError(e, primitives.Select(task, primitives.OnResult(h, note), f.OnResult(note)))
		e.RequireNotes("1")
		return nil
	})
}
