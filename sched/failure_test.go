package sched_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestAChildsFailureInterruptsItsParentOnce(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		t.Go(looptest.ReturnAfter(time.Second, looptest.ErrBoom), sched.Name("bad"))
		good := sched.Spawn(t, looptest.ValueAfter(time.Minute, 7))

		_, err := good.Await(t)
		var failure *sched.ChildError
		require.ErrorAs(e, err, &failure)
		assert.Equal(e, "bad", failure.Name)
		assert.Same(e, looptest.ErrBoom, failure.Err)
		assert.Equal(e, time.Second, looptest.Elapsed(t))

		v, err := good.Await(t)
		assert.Equal(e, 7, v)
		return err
	})
}

func TestAChildsFailureCancelsTheScopesThatItsParentIsIn(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		t.Go(looptest.ReturnAfter(time.Second, looptest.ErrBoom))
		err := t.Scope(func(t *sched.Task) error {
			t.Go(looptest.Hang)
			err := t.Scope(looptest.Hang)
			assert.ErrorIs(e, err, context.Canceled)
			assert.False(e, looptest.IsChildError(err))
			return err
		})
		assert.True(e, looptest.IsChildError(err))
		assert.NotErrorIs(e, err, context.Canceled)
		return t.Yield()
	})
}

func TestAScopeWithAResultOfItsOwnLeavesTheFailureToTheNextCheckpoint(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for _, result := range []error{nil, looptest.ErrOther} {
			t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))
			assert.Equal(e, result, t.Scope(looptest.SlowCleanup(ms, result)))
			assert.ErrorIs(e, t.Yield(), looptest.ErrBoom)
		}
		t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))
		assert.NoError(e, t.Scope(looptest.ReturnAfter(time.Second, nil), sched.Shielded()))
		assert.ErrorIs(e, t.Yield(), looptest.ErrBoom)
		return nil
	})
}

func TestAwaitingAChildIsTheOneDeliveryOfItsFailure(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		assert.Same(e, looptest.ErrBoom, t.Go(looptest.ReturnAfter(0, looptest.ErrBoom)).Wait(t), "after the failure")
		assert.Same(e, looptest.ErrBoom, t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom)).Wait(t), "before the failure")
		assert.Same(e, looptest.ErrBoom, t.Scope(t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom)).Wait), "from a scope")
		assert.Same(e, looptest.ErrBoom, t.Scope(t.Go(looptest.ReturnAfter(0, looptest.ErrBoom)).Wait, sched.Shielded()), "from a scope, after")
		assert.Same(e, looptest.ErrBoom, t.Scope(looptest.ReturnAfter(ms, looptest.ErrBoom)), "a scope's own error")
		return t.Yield()
	})
}

func TestASiblingsAwaitAndResultAreNoDelivery(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		bad := t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))
		t.Go(func(t *sched.Task) error {
			e.Note("%v", bad.Wait(t))
			_, err := bad.Result()
			e.Note("%v", err)
			return nil
		})
		assert.True(e, looptest.IsChildError(looptest.Hang(t)))
		e.RequireNotes("boom", "boom")
		return nil
	})
}

func TestTheAwaitedFailureComesFirstThenCancellationThenTheOldest(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(t *sched.Task) error {
			t.Go(looptest.ReturnAfter(0, io.EOF))
			t.Go(looptest.ReturnAfter(0, looptest.ErrOther))
			awaited := t.Go(looptest.ReturnAfter(0, looptest.ErrBoom))
			assert.ErrorIs(e, t.Yield(), io.EOF)
			t.Cancel(nil)
			assert.Same(e, looptest.ErrBoom, awaited.Wait(t))
			assert.ErrorIs(e, awaited.Wait(t), context.Canceled)
			assert.ErrorIs(e, t.Yield(), context.Canceled)
			return nil
		})
		assert.ErrorIs(e, err, looptest.ErrOther)
		assert.NotErrorIs(e, err, looptest.ErrBoom)
		assert.NotErrorIs(e, err, io.EOF)
	})
}

func TestACapturedFailureIsJoinedUnlessSomeoneReadsIt(t *testing.T) {
	readers := map[string]func(*sched.Task, *sched.Job){
		"Wait":    func(t *sched.Task, h *sched.Job) { _ = h.Wait(t) },
		"Close":   func(t *sched.Task, h *sched.Job) { _ = h.Close(t) },
		"Result":  func(_ *sched.Task, h *sched.Job) { _, _ = h.Result() },
		"OnDone":  func(_ *sched.Task, h *sched.Job) { h.OnDone(func(struct{}, error) {}) },
		"sibling": func(t *sched.Task, h *sched.Job) { t.Go(func(t *sched.Task) error { _ = h.Wait(t); return nil }) },
		"nobody":  func(_ *sched.Task, h *sched.Job) { h.OnDone(func(struct{}, error) {})() },
	}
	for name, read := range readers {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				err := e.Simulate(func(t *sched.Task) error {
					h := t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom), sched.Captured())
					assert.NoError(e, t.Sleep(time.Second))
					read(t, h)
					return nil
				})
				assert.Equal(e, name == "nobody", errors.Is(err, looptest.ErrBoom))
			})
		})
	}
}

func TestRunReturnsUnhandledFailuresAndALoopLogsThem(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(t *sched.Task) error {
			t.Loop().Go(looptest.ReturnAfter(0, looptest.ErrBoom))
			t.Loop().Go(looptest.ReturnAfter(0, io.EOF), sched.Captured())
			t.Go(looptest.SlowCleanup(ms, looptest.ErrOther)).Detach()
			return nil
		})
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.ErrorIs(e, err, looptest.ErrOther)
		assert.NotErrorIs(e, err, io.EOF)

		logged := captureLog(e)
		l := e.Loop()
		l.Go(func(*sched.Task) error { panic("unheard") })
		require.NoError(e, l.Close())
		assert.Contains(e, logged.String(), "unheard")
		assert.Contains(e, logged.String(), "stack=")
	})
}

func captureLog(e *looptest.Env) *bytes.Buffer {
	var logged bytes.Buffer
	former := slog.Default()
	e.Cleanup(func() { slog.SetDefault(former) })
	slog.SetDefault(slog.New(slog.NewTextHandler(&logged, nil)))
	return &logged
}

func TestAPanicIsAFailureWithItsStack(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		line := looptest.Here(1)
		t.Go(func(*sched.Task) error { panic(looptest.ErrBoom) })
		var p *sched.PanicError
		require.ErrorAs(e, t.Yield(), &p)
		assert.Equal(e, looptest.ErrBoom, p.Value)
		assert.Contains(e, string(p.Stack), line)
		assert.EqualError(e, p, "panic at "+line+": boom")
		assert.ErrorAs(e, t.Scope(func(*sched.Task) error { panic("in a scope") }), &p)
		return t.Yield()
	})
}

func TestGoexitInAScopeEndsTheWholeTaskWithItsCleanups(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		err := t.Go(func(t *sched.Task) error {
			t.Defer(e.NoteAfter(ms, "task"))
			_ = t.Scope(func(t *sched.Task) error {
				t.Defer(e.NoteAfter(ms, "outer"))
				return t.Scope(func(t *sched.Task) error {
					t.Go(looptest.SlowCleanup(ms, looptest.ErrBoom))
					runtime.Goexit()
					return nil
				})
			})
			e.Note("unreachable")
			return nil
		}).Wait(t)
		assert.ErrorIs(e, err, sched.ErrGoexit)
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.Equal(e, 1, strings.Count(err.Error(), "Goexit was called"))
		e.RequireNotes("outer", "task")
		return t.Sleep(ms)
	})
}

func TestAPanicInACallbackGoesToTheErrorHandler(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		logged := captureLog(e)
		l := e.Loop(sched.WithErrorHandler(func(err error) {
			p, _ := errors.AsType[*sched.PanicError](err)
			e.Note("%v", p.Value)
			panic("the handler too")
		}))
		require.NoError(e, l.Post(func() { panic("post") }))
		l.AfterFunc(0, func() { panic("timer") })
		l.Go(looptest.ReturnAfter(0, nil)).OnDone(func(struct{}, error) { panic("done") })
		l.Go(func(t *sched.Task) error { t.Go(looptest.ReturnAfter(0, looptest.ErrBoom)); return nil }, sched.Supervise(func(error) { panic("supervisor") }))
		require.NoError(e, l.Advance(0))
		assert.ElementsMatch(e, []string{"post", "timer", "done", "supervisor"}, e.Notes)
		assert.Equal(e, 4, strings.Count(logged.String(), "the handler too"))
	})
}

type brokenError struct{ inner error }

func (e *brokenError) Error() string { return e.inner.Error() }
func (e *brokenError) Unwrap() error { return e.inner }

func TestANilPointerAsAnErrorDoesNotCrashTheLoop(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		logged := captureLog(e)
		l := e.Loop()
		l.Go(func(t *sched.Task) error { _ = looptest.Hang(t); return (*brokenError)(nil) })
		require.NoError(e, l.Close())
		assert.Contains(e, logged.String(), "unhandled failure")
	})
}

var failingTaskLine = looptest.Here(2)

func failingTask(*sched.Task) error { return looptest.ErrBoom }

type server struct{ err error }

var serveLine = looptest.Here(2)

func (s *server) serve(t *sched.Task) error {
	defer t.Cancel(nil) // keeps it from being inlined
	return s.err
}

var quitLine = looptest.Here(2)

func (s *server) quit(*sched.Task) error { return s.err }

func TestAFailureShowsItsPathSourceAndLabels(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(t *sched.Task) error {
			return t.Loop().Go(func(t *sched.Task) error {
				t.Go(func(t *sched.Task) error {
					t.Go(failingTask, sched.Label("file", "b.go"))
					return nil
				}, sched.Name("lint"), sched.Label("file", "a.go"))
				return looptest.Hang(t)
			}, sched.Name("plugin"), sched.Label("buffer", "3"), sched.Captured()).Wait(t)
		})
		assert.EqualError(e, err, "task plugin/lint/sched_test.failingTask ("+failingTaskLine+") [buffer=3 file=b.go]: boom")
	})
}

func TestAMethodValueHasItsMethodsNameAndLine(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		s := &server{looptest.ErrBoom}
		t.Go(s.serve)
		assert.ErrorContains(e, t.Yield(), "/sched_test.(*server).serve ("+serveLine+")")
		t.Go(s.quit)
		assert.ErrorContains(e, t.Yield(), "/sched_test.(*server).quit ("+quitLine+")")
		return nil
	})
}

func TestNamesAndLabelsStayTextInErrors(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		t.Go(failingTask, sched.Name("\x1b[2J"), sched.Label("k\n", "\x9b"))
		text := t.Yield().Error()
		assert.Contains(e, text, `\x1b[2J`)
		assert.Contains(e, text, `["k\n"="\x9b"]`)
		assert.NotContains(e, text, "\x1b")
		return nil
	})
}

func TestASwitchInsideAnAwaitDoesNotRedirectTheFailure(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		supervised := func(t *sched.Task) error {
			return t.Scope(func(t *sched.Task) error {
				e.Note("%v", t.Go(looptest.ReturnAfter(0, looptest.ErrBoom)).Wait(t))
				return nil
			}, sched.Supervise(func(error) { e.Note("supervisor") }))
		}
		assert.Equal(e, []string{"boom"}, allOrders(e, supervised))

		assert.Equal(e, []string{"boom <nil>"}, allOrders(e, func(outer *sched.Task) error {
			return outer.Scope(func(t *sched.Task) error {
				h := outer.Go(func(t *sched.Task) error { _ = t.Yield(); return looptest.ErrBoom }) //batonvet:ignore a sibling is meant
				e.Note("%v %v", h.Wait(t), t.Sleep(ms))
				return nil
			})
		}))
	})
}

func TestAFailureDeepInACanceledTreeIsToldOnce(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		depth := 0
		var chain func(*sched.Task) error
		chain = func(t *sched.Task) error {
			if depth++; depth == 1000 {
				return looptest.SlowCleanup(ms, looptest.ErrBoom)(t)
			}
			t.Go(chain, sched.Name("link"))
			return looptest.Hang(t)
		}
		err := t.Go(chain).Close(t)
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.Regexp(e, `^task \S+/link/\(969 more\)(/link){16} \(\S+\): boom$`, err.Error())
		return nil
	})
}

func TestAChildsExpiryIsAFailureEvenUnderACanceledParent(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.ErrorIs(e, e.Simulate(func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error { t.Defer(looptest.ReturnAfter(time.Hour, nil)); return looptest.Hang(t) }, sched.Expiry(t.Now().Add(ms), looptest.ErrBoom))
			t.Loop().AfterFunc(time.Second, func() { t.Cancel(nil) })
			return nil
		}), looptest.ErrBoom)
	})
}
