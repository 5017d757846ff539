package sched_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

type closer struct{ close func() error }

func (c closer) Close() error { return c.close() }

type asyncCloser struct{ start func(done func(error)) }

func (asyncCloser) Close() error                  { panic("Close was called in place of CloseAsync") }
func (c asyncCloser) CloseAsync(done func(error)) { c.start(done) }

func TestBodyThenChildrenThenCleanupsLastFirst(t *testing.T) {
	endings := map[string]func(*sched.Task) error{
		"success": looptest.ReturnAfter(0, nil),
		"failure": looptest.ReturnAfter(0, looptest.ErrBoom),
		"cancel":  func(t *sched.Task) error { t.Cancel(nil); return t.Yield() },
		"panic":   func(*sched.Task) error { panic("boom") },
		"Goexit":  func(*sched.Task) error { runtime.Goexit(); return nil },
	}
	for name, end := range endings {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				err := e.Simulate(func(t *sched.Task) error {
					defer e.Note("go defer")
					t.Own(sched.CloserFunc(func() { e.Note("own") }))
					t.Defer(e.NoteAfter(time.Second, "defer"))
					t.Go(e.NoteAfter(time.Second, "child"), sched.Shielded())
					return end(t)
				})
				assert.Equal(e, name == "success", err == nil)
				e.RequireNotes("go defer", "child", "defer", "own")
			})
		})
	}
}

func TestAnAsyncCloserIsWaitedFor(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		err := t.Scope(func(t *sched.Task) error {
			t.Own(asyncCloser{func(done func(error)) { t.Loop().AfterFunc(time.Second, func() { done(looptest.ErrBoom) }) }})
			return nil
		})
		assert.Same(e, looptest.ErrBoom, err)
		assert.Equal(e, time.Second, looptest.Elapsed(t))
		return nil
	})
}

func TestEveryCleanupRunsWhateverTheOthersDo(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(t *sched.Task) error {
			t.Defer(e.NoteAfter(ms, "first"))
			t.Own(closer{func() error { return looptest.ErrOther }})
			t.Defer(func(*sched.Task) error { runtime.Goexit(); return nil })
			t.Defer(func(*sched.Task) error { panic("in cleanup") })
			return looptest.ErrBoom
		})
		for _, want := range []error{looptest.ErrBoom, looptest.ErrOther, sched.ErrGoexit} {
			assert.ErrorIs(e, err, want)
		}
		assert.ErrorContains(e, err, "in cleanup")
		e.RequireNotes("first")
	})
}

func TestACleanupMayGiveItsTaskChildrenAndCleanups(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.NoError(e, e.Simulate(func(t *sched.Task) error {
			t.Defer(e.NoteAfter(0, "older"))
			t.Defer(func(*sched.Task) error {
				t.Go(e.NoteAfter(ms, "child")) //batonvet:ignore the child is meant to be t's
				t.Defer(e.NoteAfter(0, "newer"))
				return nil
			})
			return nil
		}))
		e.RequireNotes("child", "newer", "older")
	})
}

func TestAResourceGivenToACompletedTaskIsClosedAtOnce(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithErrorHandler(func(err error) { e.Note("%v", errors.Is(err, looptest.ErrBoom)) }))
		done := l.Go(looptest.ReturnAfter(0, nil)).Task()
		failing := closer{func() error { e.Note("closed"); return looptest.ErrBoom }}
		done.Own(failing)
		e.RequireNotes("closed")
		require.NoError(e, l.Close())
		done.Own(failing)
		e.RequireNotes("closed", "true", "closed", "true")
		assert.Contains(e, looptest.PanicText(func() { done.Defer(looptest.Hang) }), "Defer after the loop has closed")
	})
}

func TestAFailingTaskCancelsAndWaitsForItsChildren(t *testing.T) {
	ways := map[string]func(*sched.Task) error{
		"the body fails":           looptest.ReturnAfter(0, looptest.ErrBoom),
		"a failure is undelivered": func(t *sched.Task) error { t.Go(looptest.ReturnAfter(0, looptest.ErrBoom)); return nil },
		"a child fails later": func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error { _ = t.Yield(); return looptest.ErrBoom })
			return nil
		},
	}
	for name, fail := range ways {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
				err := t.Scope(func(scope *sched.Task) error {
					scope.Go(looptest.SlowCleanup(time.Second, nil))
					scope.Go(func(t *sched.Task) error {
						err := looptest.Hang(t)
						assert.NotErrorIs(e, err, looptest.ErrBoom, "a sibling's error must not surface here too")
						assert.ErrorContains(e, err, "failed")
						//batonvet:ignore a sibling is meant
						scope.Go(looptest.Hang) // a latecomer is canceled as well
						return err
					})
					return fail(scope)
				})
				assert.ErrorIs(e, err, looptest.ErrBoom)
				assert.NotErrorIs(e, err, context.Canceled)
				assert.Equal(e, time.Second, looptest.Elapsed(t))
				return nil
			})
		})
	}
}

func TestCollectedFailuresCancelNothingAndAreJoined(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		err := t.Scope(func(t *sched.Task) error {
			t.Go(looptest.ReturnAfter(1*ms, looptest.ErrBoom))
			t.Go(looptest.ReturnAfter(3*ms, looptest.ErrOther))
			t.Go(e.NoteAfter(4*ms, "survivor"))
			assert.Same(e, io.EOF, t.Go(looptest.ReturnAfter(0, io.EOF)).Wait(t))
			return t.Sleep(2 * ms)
		}, sched.Collect())
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.ErrorIs(e, err, looptest.ErrOther)
		assert.NotErrorIs(e, err, io.EOF, "it was awaited")
		e.RequireNotes("survivor")
		return nil
	})
}

func TestASupervisorHearsOfEachFailureBeforeItCompletes(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var supervisor *sched.Task
		restart := func(err error) {
			e.Note("%s", err.(*sched.ChildError).Name) //nolint:errorlint // it is promised bare
			if len(e.Notes) == 1 {
				supervisor.Go(looptest.ReturnAfter(ms, looptest.ErrBoom), sched.Name("second"))
			}
		}
		assert.NoError(e, t.Scope(func(t *sched.Task) error {
			supervisor = t
			assert.Same(e, looptest.ErrOther, t.Go(looptest.ReturnAfter(0, looptest.ErrOther), sched.Name("awaited")).Wait(t))
			t.Go(looptest.ReturnAfter(0, looptest.ErrOther), sched.Name("captured"), sched.Captured())
			t.Go(looptest.ReturnAfter(0, looptest.ErrBoom), sched.Name("first"))
			return nil
		}, sched.Supervise(restart)))
		e.RequireNotes("first", "second")
		return nil
	})
}

func TestDaemonsAreCanceledAfterTheBodyAndOtherChildren(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		daemon := func(t *sched.Task) error {
			defer func() { e.Note("%v", looptest.Elapsed(t)) }()
			return looptest.Hang(t)
		}
		assert.NoError(e, t.Scope(func(t *sched.Task) error {
			t.Go(daemon, sched.Daemon())
			t.Go(daemon, sched.Daemon(), sched.Shielded())
			t.Go(looptest.ReturnAfter(time.Second, nil))
			assert.NoError(e, t.Sleep(2*time.Second))
			t.Go(looptest.ReturnAfter(time.Second, nil))
			return nil
		}))
		e.RequireNotes("3s", "3s")
		return nil
	})
}

func TestCompleteEndsATaskEarlyAndTheFirstCallWins(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		h := sched.Spawn(t, func(t *sched.Task) (int, error) {
			t.Go(looptest.Hang)
			t.Defer(e.NoteAfter(ms, "cleanup"))
			return 1, looptest.Hang(t)
		})
		assert.True(e, h.Complete(2))
		assert.False(e, h.Complete(3))
		v, err := h.Await(t)
		assert.Equal(e, 2, v)
		e.RequireNotes("cleanup")
		assert.False(e, sched.Spawn(t, looptest.ValueAfter(0, 1)).Complete(2))
		return err
	})
}

func TestCompleteHidesNoFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		unwinding := t.Go(looptest.SlowCleanup(ms, looptest.ErrBoom))
		assert.True(e, unwinding.Complete(struct{}{}))
		assert.Same(e, looptest.ErrBoom, unwinding.Wait(t))

		failing := t.Go(func(t *sched.Task) error { t.Go(looptest.SlowCleanup(ms, nil)); return looptest.ErrBoom })
		assert.False(e, failing.Complete(struct{}{}))
		assert.Same(e, looptest.ErrBoom, failing.Wait(t))
		return nil
	})
}

func TestADetachedTaskOutlivesItsParentAndFailsToTheHandler(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithVirtualTime(), sched.WithErrorHandler(func(err error) {
			e.Note("%s %v", err.(*sched.ChildError).Task().Path(), errors.Unwrap(err)) //nolint:errorlint // promised bare
		}))
		require.NoError(e, l.Run(e.Context(), func(t *sched.Task) error {
			t.Go(looptest.ReturnAfter(0, looptest.ErrOther), sched.Name("at once")).Detach()
			t.Go(looptest.ReturnAfter(time.Second, looptest.ErrBoom), sched.Name("later")).Detach()
			t.Cancel(nil)
			return nil
		}))
		assert.Equal(e, looptest.Epoch, l.Now())
		require.NoError(e, l.Advance(time.Second))
		e.RequireNotes("at once other", "later boom")
	})
}

func TestDetachingTheLastChildLetsItsParentComplete(t *testing.T) {
	looptest.Virtual(t, func(_ *looptest.Env, t *sched.Task) error {
		var child *sched.Job
		parent := t.Go(func(t *sched.Task) error { child = t.Go(looptest.Hang); return nil })
		child.Detach()
		return parent.Wait(t)
	})
}

func TestOnDoneCanBeStoppedUntilItHasRun(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		h := sched.Spawn(t, looptest.ValueAfter(ms, 7))
		note := func(v int, err error) { e.Note("%v %v", v, err) }
		assert.True(e, h.OnDone(note)())
		stop := h.OnDone(note)
		assert.NoError(e, h.Wait(t))
		assert.False(e, stop())
		assert.True(e, h.OnDone(note)())
		assert.NoError(e, t.Sleep(ms))
		e.RequireNotes("7 <nil>")
		return nil
	})
}

func TestADaemonCanTellThatItsParentEndedWell(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for _, result := range []error{nil, looptest.ErrBoom} {
			var daemon *sched.Job
			_ = t.Scope(func(t *sched.Task) error { daemon = t.Go(looptest.Hang, sched.Daemon()); return result })
			assert.Equal(e, result == nil, errors.Is(daemon.Wait(t), sched.ErrDismissed))
		}
		return nil
	})
}

func TestChildrenYieldsOnlyChildrenWhateverItsLoopDoes(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		parent := t.Go(sched.Idle).Task()
		parent.Go(looptest.Hang, sched.Name("first"))
		second := parent.Go(looptest.Hang, sched.Name("second"))
		parent.Go(looptest.Hang, sched.Name("third"))
		for child := range parent.Children() {
			e.Note("%s", child.Name())
			require.NoError(e, second.Close(t))
			t.Go(looptest.Hang, sched.Name("stranger"), sched.Daemon())
		}
		e.RequireNotes("first", "third")
		parent.Cancel(nil)
		return nil
	})
}
