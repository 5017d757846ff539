package keyed_test

import (
	"context"
	"errors"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestAResultKeepsItsPriorValue(t *testing.T) {
	withView(t, func(v *view) {
		assert.Equal(v, Result[int]{}, Get(v.Store, count))
		for _, fn := range []func(*sched.Task) (int, error){looptest.ValueAfter(sec, 1), then(looptest.ReturnAfter(sec, looptest.ErrBoom)), looptest.ValueAfter(sec, 2)} {
			v.assign(fn)
			v.settle()
		}
		v.RequireNotes("count: loading", "count: ok 1", "count: loading 1", "count: failed 1 (boom)", "count: loading 1", "count: ok 2")
	})
}

func TestLoadingIsWrittenAtOnceAndAllElseLater(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(looptest.ValueAfter(0, 1))
		assert.Equal(v, "loading", v.draw())
		v.RequireNotes()
		v.wantEvents("")
		v.settle()
		v.RequireNotes("count: loading", "count: ok 1")
	})
}

func TestEveryWayToEnd(t *testing.T) {
	isPanicOf := func(value any) func(error) bool {
		return func(err error) bool {
			p, ok := err.(*sched.PanicError) //nolint:errorlint // the reason is bare
			return ok && p.Value == value && len(p.Stack) > 0
		}
	}
	is := func(want error) func(error) bool {
		return func(err error) bool { return err == want } //nolint:errorlint // likewise
	}
	for name, c := range map[string]struct {
		fn     func(*sched.Task) error
		cancel func(*view)
		reason func(error) bool
	}{
		"a panic with an error":     {fn: func(*sched.Task) error { panic(looptest.ErrBoom) }, reason: isPanicOf(looptest.ErrBoom)},
		"a panic with a value":      {fn: func(*sched.Task) error { panic(42) }, reason: isPanicOf(42)},
		"Goexit":                    {fn: func(*sched.Task) error { runtime.Goexit(); return nil }, reason: is(sched.ErrGoexit)},
		"canceling itself":          {fn: func(t *sched.Task) error { t.Cancel(looptest.ErrOther); return t.Yield() }, reason: is(looptest.ErrOther)},
		"a timeout":                 {fn: looptest.Hang, reason: is(timeout.ErrExpired)},
		"a timeout that is ignored": {fn: looptest.SlowCleanup(sec, nil), reason: is(timeout.ErrExpired)},
		"a cancel":                  {looptest.Hang, func(v *view) { Cancel(v.Store, count, nil) }, is(ErrCanceled)},
		"a cancel with a reason":    {looptest.Hang, func(v *view) { Cancel(v.Store, count, looptest.ErrOther); Cancel(v.Store, count, looptest.ErrBoom) }, is(looptest.ErrOther)},
		"a cancel that is ignored":  {looptest.SlowCleanup(sec, nil), func(v *view) { Cancel(v.Store, count, looptest.ErrOther) }, is(looptest.ErrOther)},
		"a cancel after the work":   {looptest.ReturnAfter(0, nil), func(v *view) { Cancel(v.Store, count, looptest.ErrOther) }, is(looptest.ErrOther)},
		"a cancel, then a timeout":  {looptest.SlowCleanup(20*sec, nil), func(v *view) { Cancel(v.Store, count, looptest.ErrOther) }, is(looptest.ErrOther)},
		"a timeout, then a cancel":  {looptest.SlowCleanup(5*sec, nil), func(v *view) { v.pass(11 * sec); Cancel(v.Store, count, looptest.ErrOther) }, is(timeout.ErrExpired)},
	} {
		t.Run(name, func(t *testing.T) {
			withView(t, func(v *view) {
				v.assign(looptest.ValueAfter(0, 1))
				v.forget()
				v.assign(then(c.fn), Timeout(10*sec))
				events := "start exception"
				if c.cancel != nil {
					c.cancel(v)
					events = "start cancel exception"
					assert.Equal(v, "loading 1", v.draw(), "it fails once it has unwound")
				}
				v.settle()
				r := Get(v.Store, count)
				var exit *ExitError
				require.ErrorAs(v, r.Err, &exit)
				assert.True(v, c.reason(exit.Reason), "the reason is %v", exit.Reason)
				assert.Equal(v, Result[int]{Status: Failed, Value: 1, HasValue: true, Err: exit}, r)
				v.wantEvents(events)
			})
		})
	}
}

func TestAReturnedErrorIsNoExit(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(then(looptest.ReturnAfter(0, context.Canceled)), Timeout(sec))
		v.settle()
		assert.Equal(v, context.Canceled, Get(v.Store, count).Err)
		v.wantEvents("start stop")
	})
}

func TestAFailureWhileUnwindingIsKeptBesideTheReason(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(then(looptest.SlowCleanup(sec, looptest.ErrBoom)))
		Cancel(v.Store, "count", looptest.ErrOther)
		v.settle()
		assert.EqualError(v, Get(v.Store, count).Err, "job exited: other\nboom")
	})
}

func TestSeveralKeysChangeInOneUpdate(t *testing.T) {
	withView(t, func(v *view) {
		v.assignBoth(sec, 1, "a")
		v.settle()
		v.assignBoth(sec, 2, "b")
		v.pass(sec / 2)
		assert.True(v, Cancel(v.Store, title, looptest.ErrOther))
		v.settle()
		v.RequireNotes("count+title: loading, loading", "count+title: ok 1, ok a", "count+title: loading 1, loading a",
			"count+title: failed 1 (job exited: other), failed a (job exited: other)")
	})
}

func TestAnAnswerThatDoesNotFitFailsEveryKey(t *testing.T) {
	for want, answer := range map[string][]Value{
		`no value for "title"`:         {count.With(1)},
		`two values for "count"`:       {count.With(1), count.With(2), title.With("a")},
		`"other", as a`:                {count.With(1), title.With("a"), Key[int]("other").With(1)},
		`"title", as a keyed.Key[int]`: {count.With(1), Key[int]("title").With(1)},
		`a zero Value`:                 {{}},
	} {
		withView(t, func(v *view) {
			require.NoError(v, AssignAll(v.Store, both, looptest.ValueAfter(0, answer)))
			v.settle()
			r := Get(v.Store, count)
			assert.ErrorContains(v, r.Err, want)
			assert.ErrorIs(v, r.Err, ErrInvalid)
			assert.False(v, r.HasValue)
			assert.Equal(v, r.Err, Get(v.Store, title).Err)
			v.wantEvents("start exception")
		})
	}
}

func TestANewerJobTakesOverAndTheOlderRunsOn(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(then(v.NoteAfter(5*sec, "the first ran on")))
		v.assign(looptest.ValueAfter(sec, 2))
		v.settle()
		v.RequireNotes("count: loading", "count: loading", "count: ok 2", "the first ran on")
		v.wantEvents("start start stop lazy_discard")
		assert.Equal(v, "ok 2", v.draw())

		v.assignBoth(5*sec, 3, "a")
		v.assign(looptest.ValueAfter(sec, 4))
		v.settle()
		assert.Equal(v, "title: ok 4, ok a", v.Notes[len(v.Notes)-1])
	})
}

func TestResetCancelsTheEarlierJobAndForgetsAllOrSome(t *testing.T) {
	for want, reset := range map[string]Option{"loading, loading": Reset(), "loading 1, loading": Reset(title)} {
		withView(t, func(v *view) {
			v.assignBoth(0, 1, "a")
			v.forget()
			v.assignBoth(sec, 2, "b")
			v.assignBoth(2*sec, 3, "c", reset)
			v.pass(sec / 2)
			assert.Equal(v, want, v.draw())
			v.wantEvents("start cancel start lazy_discard")
			assert.ErrorIs(v, v.events[3].Err, ErrReset)
			v.settle()
			assert.Equal(v, "ok 3, ok c", v.draw())
		})
	}
}

func TestResettingOneKeyOfAJobLeavesNoOtherLoading(t *testing.T) {
	withView(t, func(v *view) {
		v.assignBoth(sec, 1, "a")
		v.assign(looptest.ValueAfter(sec, 2), Reset())
		v.settle()
		assert.Equal(v, "ok 2, failed (job exited: keyed: reset by a newer job)", v.draw())
	})
}

func TestAHeldResultFailsBeforeCancelReturns(t *testing.T) {
	withView(t, func(v *view) {
		v.assignBoth(0, 1, "a")
		v.forget()
		assert.False(v, Get(v.Store, count).Cancel(nil))
		v.assignBoth(sec, 2, "b")
		held := Get(v.Store, count)
		assert.True(v, held.Cancel(looptest.ErrOther))
		assert.Equal(v, "failed 1 (job exited: other), failed a (job exited: other)", v.draw())
		v.settle()
		assert.Len(v, v.Notes, 2, "it is written once")
		v.wantEvents("start cancel lazy_discard")

		v.assign(looptest.ValueAfter(sec, 3))
		assert.False(v, held.Cancel(nil), "it is stale")
		assert.True(v, Get(v.Store, count).Cancel(nil))
		assert.ErrorIs(v, Get(v.Store, count).Err, ErrCanceled)
	})
}

func TestAJobRunsUnderItsSupervisor(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		usual, special := t.Go(looptest.Hang, sched.Name("usual"), sched.Daemon()), t.Go(looptest.Hang, sched.Name("special"))
		s := New(t, Config{Supervisor: usual.Task()})
		where := then(func(t *sched.Task) error { e.Note("%s/%s", t.Parent().Name(), t.Name()); return looptest.Hang(t) })
		require.NoError(e, Assign(New(t, Config{}), count, where))
		require.NoError(e, Assign(s, count, where))
		require.NoError(e, Assign(s, count, where, Supervisor(special.Task())))
		e.RequireNotes("root/count", "usual/count", "special/count")

		special.Cancel(looptest.ErrOther)
		require.NoError(e, t.Sleep(sec))
		assert.Equal(e, &ExitError{Reason: looptest.ErrOther}, Get(s, count).Err)

		require.NoError(e, Assign(s, count, where, Supervisor(special.Task())))
		require.NoError(e, t.Sleep(sec))
		assert.Equal(e, &ExitError{Reason: sched.ErrFinished}, Get(s, count).Err)
		return nil
	})
}

func TestABadCallChangesNothing(t *testing.T) {
	withView(t, func(v *view) {
		answer := looptest.ValueAfter(0, []Value(nil))
		Declare(v.Store, feed)
		for want, err := range map[string]error{
			"at least one key":   AssignAll(v.Store, nil, answer),
			"given twice":        AssignAll(v.Store, []AnyKey{count, count}, answer),
			`Reset of ["title"]`: Assign(v.Store, count, looptest.ValueAfter(0, 1), Reset(title)),
			`Reset of ["count"]`: Stream(v.Store, feed, looptest.ValueAfter(0, Batch[int]{}), Reset(count)),
		} {
			assert.True(v, errors.Is(err, ErrInvalid), want)
			assert.ErrorContains(v, err, want)
		}
		assert.Contains(v, looptest.PanicText(func() { _ = AssignAll(v.Store, []AnyKey{count, Key[int]("feed")}, answer) }),
			`"feed" is a stream of int, and is now used as a key of int`)
		assert.Contains(v, looptest.PanicText(func() { v.assign(looptest.ValueAfter(0, 1), Supervisor(v.Loop().Root())) }), "another loop")
		v.settle()
		v.RequireNotes()
		v.wantEvents("")
		assert.Empty(v, v.draw())
	})
}
