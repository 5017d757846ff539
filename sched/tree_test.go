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

	. "github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

type closer struct{ close func() error }

func (c closer) Close() error { return c.close() }

type asyncCloser struct{ start func(done func(error)) }

func (asyncCloser) Close() error                  { panic("Close was called in place of CloseAsync") }
func (c asyncCloser) CloseAsync(done func(error)) { c.start(done) }

func TestBodyThenChildrenThenCleanupsLastFirst(t *testing.T) {
	endings := map[string]func(*sched.Task) error{
		"success": After(0, nil),
		"failure": After(0, ErrBoom),
		"cancel":  func(t *sched.Task) error { t.Cancel(nil); return t.Yield() },
		"panic":   func(*sched.Task) error { panic("boom") },
		"Goexit":  func(*sched.Task) error { runtime.Goexit(); return nil },
	}
	for name, end := range endings {
		t.Run(name, func(t *testing.T) {
			Each(t, func(e *Env) {
				err := e.Simulate(func(t *sched.Task) error {
					defer e.Note("go defer")
					t.Own(sched.CloserFunc(func() { e.Note("own") }))
					t.Defer(e.Noting(time.Second, "defer"))
					t.Go(e.Noting(time.Second, "child"), sched.Shielded())
					return end(t)
				})
				assert.Equal(e, name == "success", err == nil)
				e.Noted("go defer", "child", "defer", "own")
			})
		})
	}
}

func TestAnAsyncCloserIsWaitedFor(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		err := t.Scope(func(t *sched.Task) error {
			t.Own(asyncCloser{func(done func(error)) { t.Loop().AfterFunc(time.Second, func() { done(ErrBoom) }) }})
			return nil
		})
		assert.Same(e, ErrBoom, err)
		assert.Equal(e, time.Second, Elapsed(t))
		return nil
	})
}

func TestEveryCleanupRunsWhateverTheOthersDo(t *testing.T) {
	Each(t, func(e *Env) {
		err := e.Simulate(func(t *sched.Task) error {
			t.Defer(e.Noting(ms, "first"))
			t.Own(closer{func() error { return ErrOther }})
			t.Defer(func(*sched.Task) error { runtime.Goexit(); return nil })
			t.Defer(func(*sched.Task) error { panic("in cleanup") })
			return ErrBoom
		})
		for _, want := range []error{ErrBoom, ErrOther, sched.ErrGoexit} {
			assert.ErrorIs(e, err, want)
		}
		assert.ErrorContains(e, err, "in cleanup")
		e.Noted("first")
	})
}

func TestACleanupMayGiveItsTaskChildrenAndCleanups(t *testing.T) {
	Each(t, func(e *Env) {
		assert.NoError(e, e.Simulate(func(t *sched.Task) error {
			t.Defer(e.Noting(0, "older"))
			t.Defer(func(*sched.Task) error {
				t.Go(e.Noting(ms, "child")) //batonvet:ignore the child is meant to be t's
				t.Defer(e.Noting(0, "newer"))
				return nil
			})
			return nil
		}))
		e.Noted("child", "newer", "older")
	})
}

func TestAResourceGivenToACompletedTaskIsClosedAtOnce(t *testing.T) {
	Each(t, func(e *Env) {
		l := e.Loop(sched.WithErrorHandler(func(err error) { e.Note("%v", errors.Is(err, ErrBoom)) }))
		done := l.Go(After(0, nil)).Task()
		failing := closer{func() error { e.Note("closed"); return ErrBoom }}
		done.Own(failing)
		e.Noted("closed")
		require.NoError(e, l.Close())
		done.Own(failing)
		e.Noted("closed", "true", "closed", "true")
		assert.Contains(e, PanicText(func() { done.Defer(Hang) }), "Defer after the loop has closed")
	})
}

func TestAFailingTaskCancelsAndWaitsForItsChildren(t *testing.T) {
	ways := map[string]func(*sched.Task) error{
		"the body fails":           After(0, ErrBoom),
		"a failure is undelivered": func(t *sched.Task) error { t.Go(After(0, ErrBoom)); return nil },
		"a child fails later": func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error { _ = t.Yield(); return ErrBoom })
			return nil
		},
	}
	for name, fail := range ways {
		t.Run(name, func(t *testing.T) {
			Virtual(t, func(e *Env, t *sched.Task) error {
				err := t.Scope(func(scope *sched.Task) error {
					scope.Go(Unwinding(time.Second, nil))
					scope.Go(func(t *sched.Task) error {
						err := Hang(t)
						assert.NotErrorIs(e, err, ErrBoom, "a sibling's error must not surface here too")
						assert.ErrorContains(e, err, "failed")
						//batonvet:ignore a sibling is meant
						scope.Go(Hang) // a latecomer is cancelled as well
						return err
					})
					return fail(scope)
				})
				assert.ErrorIs(e, err, ErrBoom)
				assert.NotErrorIs(e, err, context.Canceled)
				assert.Equal(e, time.Second, Elapsed(t))
				return nil
			})
		})
	}
}

func TestCollectedFailuresCancelNothingAndAreJoined(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		err := t.Scope(func(t *sched.Task) error {
			t.Go(After(1*ms, ErrBoom))
			t.Go(After(3*ms, ErrOther))
			t.Go(e.Noting(4*ms, "survivor"))
			assert.Same(e, io.EOF, t.Go(After(0, io.EOF)).Wait(t))
			return t.Sleep(2 * ms)
		}, sched.Collect())
		assert.ErrorIs(e, err, ErrBoom)
		assert.ErrorIs(e, err, ErrOther)
		assert.NotErrorIs(e, err, io.EOF, "it was awaited")
		e.Noted("survivor")
		return nil
	})
}

func TestASupervisorHearsOfEachFailureBeforeItCompletes(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		var supervisor *sched.Task
		restart := func(err error) {
			e.Note("%s", err.(*sched.ChildError).Name) //nolint:errorlint // it is promised bare
			if len(e.Notes) == 1 {
				supervisor.Go(After(ms, ErrBoom), sched.Name("second"))
			}
		}
		assert.NoError(e, t.Scope(func(t *sched.Task) error {
			supervisor = t
			assert.Same(e, ErrOther, t.Go(After(0, ErrOther), sched.Name("awaited")).Wait(t))
			t.Go(After(0, ErrOther), sched.Name("captured"), sched.Captured())
			t.Go(After(0, ErrBoom), sched.Name("first"))
			return nil
		}, sched.Supervise(restart)))
		e.Noted("first", "second")
		return nil
	})
}

func TestDaemonsAreCancelledAfterTheBodyAndOtherChildren(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		daemon := func(t *sched.Task) error {
			defer func() { e.Note("%v", Elapsed(t)) }()
			return Hang(t)
		}
		assert.NoError(e, t.Scope(func(t *sched.Task) error {
			t.Go(daemon, sched.Daemon())
			t.Go(daemon, sched.Daemon(), sched.Shielded())
			t.Go(After(time.Second, nil))
			assert.NoError(e, t.Sleep(2*time.Second))
			t.Go(After(time.Second, nil))
			return nil
		}))
		e.Noted("3s", "3s")
		return nil
	})
}

func TestCompleteEndsATaskEarlyAndTheFirstCallWins(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		h := sched.Spawn(t, func(t *sched.Task) (int, error) {
			t.Go(Hang)
			t.Defer(e.Noting(ms, "cleanup"))
			return 1, Hang(t)
		})
		assert.True(e, h.Complete(2))
		assert.False(e, h.Complete(3))
		v, err := h.Await(t)
		assert.Equal(e, 2, v)
		e.Noted("cleanup")
		assert.False(e, sched.Spawn(t, Giving(0, 1)).Complete(2))
		return err
	})
}

func TestCompleteHidesNoFailure(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		unwinding := t.Go(Unwinding(ms, ErrBoom))
		assert.True(e, unwinding.Complete(struct{}{}))
		assert.Same(e, ErrBoom, unwinding.Wait(t))

		failing := t.Go(func(t *sched.Task) error { t.Go(Unwinding(ms, nil)); return ErrBoom })
		assert.False(e, failing.Complete(struct{}{}))
		assert.Same(e, ErrBoom, failing.Wait(t))
		return nil
	})
}

func TestADetachedTaskOutlivesItsParentAndFailsToTheHandler(t *testing.T) {
	Each(t, func(e *Env) {
		l := e.Loop(sched.WithVirtualTime(), sched.WithErrorHandler(func(err error) {
			e.Note("%s %v", err.(*sched.ChildError).Task().Path(), errors.Unwrap(err)) //nolint:errorlint // promised bare
		}))
		require.NoError(e, l.Run(e.Context(), func(t *sched.Task) error {
			t.Go(After(0, ErrOther), sched.Name("at once")).Detach()
			t.Go(After(time.Second, ErrBoom), sched.Name("later")).Detach()
			t.Cancel(nil)
			return nil
		}))
		assert.Equal(e, Epoch, l.Now())
		require.NoError(e, l.Advance(time.Second))
		e.Noted("at once other", "later boom")
	})
}

func TestDetachingTheLastChildLetsItsParentComplete(t *testing.T) {
	Virtual(t, func(_ *Env, t *sched.Task) error {
		var child *sched.Job
		parent := t.Go(func(t *sched.Task) error { child = t.Go(Hang); return nil })
		child.Detach()
		return parent.Wait(t)
	})
}

func TestOnDoneCanBeStoppedUntilItHasRun(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		h := sched.Spawn(t, Giving(ms, 7))
		note := func(v int, err error) { e.Note("%v %v", v, err) }
		assert.True(e, h.OnDone(note)())
		stop := h.OnDone(note)
		assert.NoError(e, h.Wait(t))
		assert.False(e, stop())
		assert.True(e, h.OnDone(note)())
		assert.NoError(e, t.Sleep(ms))
		e.Noted("7 <nil>")
		return nil
	})
}

func TestADaemonCanTellThatItsParentEndedWell(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		for _, result := range []error{nil, ErrBoom} {
			var daemon *sched.Job
			_ = t.Scope(func(t *sched.Task) error { daemon = t.Go(Hang, sched.Daemon()); return result })
			assert.Equal(e, result == nil, errors.Is(daemon.Wait(t), sched.ErrDismissed))
		}
		return nil
	})
}

func TestChildrenYieldsOnlyChildrenWhateverItsLoopDoes(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		parent := t.Go(sched.Idle).Task()
		parent.Go(Hang, sched.Name("first"))
		second := parent.Go(Hang, sched.Name("second"))
		parent.Go(Hang, sched.Name("third"))
		for child := range parent.Children() {
			e.Note("%s", child.Name())
			require.NoError(e, second.Close(t))
			t.Go(Hang, sched.Name("stranger"), sched.Daemon())
		}
		e.Noted("first", "third")
		parent.Cancel(nil)
		return nil
	})
}
