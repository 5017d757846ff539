package keyed_test

import (
	"context"
	"errors"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/keyed"
	. "github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestAResultKeepsItsPriorValue(t *testing.T) {
	withView(t, func(v *view) {
		assert.Equal(v, Result[int]{}, Get(v.Store, count))
		for _, fn := range []func(*sched.Task) (int, error){Giving(sec, 1), then(After(sec, ErrBoom)), Giving(sec, 2)} {
			v.assign(fn)
			v.settle()
		}
		v.Noted("count: loading", "count: ok 1", "count: loading 1", "count: failed 1 (boom)", "count: loading 1", "count: ok 2")
	})
}

func TestLoadingIsWrittenAtOnceAndAllElseLater(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(Giving(0, 1))
		assert.Equal(v, "loading", v.draw())
		v.Noted()
		v.wantEvents("")
		v.settle()
		v.Noted("count: loading", "count: ok 1")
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
		"a panic with an error":     {fn: func(*sched.Task) error { panic(ErrBoom) }, reason: isPanicOf(ErrBoom)},
		"a panic with a value":      {fn: func(*sched.Task) error { panic(42) }, reason: isPanicOf(42)},
		"Goexit":                    {fn: func(*sched.Task) error { runtime.Goexit(); return nil }, reason: is(sched.ErrGoexit)},
		"cancelling itself":         {fn: func(t *sched.Task) error { t.Cancel(ErrOther); return t.Yield() }, reason: is(ErrOther)},
		"a timeout":                 {fn: Hang, reason: is(timeout.ErrExpired)},
		"a timeout that is ignored": {fn: Unwinding(sec, nil), reason: is(timeout.ErrExpired)},
		"a cancel":                  {Hang, func(v *view) { Cancel(v.Store, count, nil) }, is(ErrCanceled)},
		"a cancel with a reason":    {Hang, func(v *view) { Cancel(v.Store, count, ErrOther); Cancel(v.Store, count, ErrBoom) }, is(ErrOther)},
		"a cancel that is ignored":  {Unwinding(sec, nil), func(v *view) { Cancel(v.Store, count, ErrOther) }, is(ErrOther)},
		"a cancel after the work":   {After(0, nil), func(v *view) { Cancel(v.Store, count, ErrOther) }, is(ErrOther)},
		"a cancel, then a timeout":  {Unwinding(20*sec, nil), func(v *view) { Cancel(v.Store, count, ErrOther) }, is(ErrOther)},
		"a timeout, then a cancel":  {Unwinding(5*sec, nil), func(v *view) { v.pass(11 * sec); Cancel(v.Store, count, ErrOther) }, is(timeout.ErrExpired)},
	} {
		t.Run(name, func(t *testing.T) {
			withView(t, func(v *view) {
				v.assign(Giving(0, 1))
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
		v.assign(then(After(0, context.Canceled)), Timeout(sec))
		v.settle()
		assert.Equal(v, context.Canceled, Get(v.Store, count).Err)
		v.wantEvents("start stop")
	})
}

func TestAFailureWhileUnwindingIsKeptBesideTheReason(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(then(Unwinding(sec, ErrBoom)))
		Cancel(v.Store, "count", ErrOther)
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
		assert.True(v, Cancel(v.Store, title, ErrOther))
		v.settle()
		v.Noted("count+title: loading, loading", "count+title: ok 1, ok a", "count+title: loading 1, loading a",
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
			require.NoError(v, AssignAll(v.Store, both, Giving(0, answer)))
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
		v.assign(then(v.Noting(5*sec, "the first ran on")))
		v.assign(Giving(sec, 2))
		v.settle()
		v.Noted("count: loading", "count: loading", "count: ok 2", "the first ran on")
		v.wantEvents("start start stop lazy_discard")
		assert.Equal(v, "ok 2", v.draw())

		v.assignBoth(5*sec, 3, "a")
		v.assign(Giving(sec, 4))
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
		v.assign(Giving(sec, 2), Reset())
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
		assert.True(v, held.Cancel(ErrOther))
		assert.Equal(v, "failed 1 (job exited: other), failed a (job exited: other)", v.draw())
		v.settle()
		assert.Len(v, v.Notes, 2, "it is written once")
		v.wantEvents("start cancel lazy_discard")

		v.assign(Giving(sec, 3))
		assert.False(v, held.Cancel(nil), "it is stale")
		assert.True(v, Get(v.Store, count).Cancel(nil))
		assert.ErrorIs(v, Get(v.Store, count).Err, ErrCanceled)
	})
}

func TestAJobRunsUnderItsSupervisor(t *testing.T) {
	Virtual(t, func(e *Env, t *sched.Task) error {
		usual, special := t.Go(Hang, sched.Name("usual"), sched.Daemon()), t.Go(Hang, sched.Name("special"))
		s := New(t, Config{Supervisor: usual.Task()})
		where := then(func(t *sched.Task) error { e.Note("%s/%s", t.Parent().Name(), t.Name()); return Hang(t) })
		require.NoError(e, Assign(New(t, Config{}), count, where))
		require.NoError(e, Assign(s, count, where))
		require.NoError(e, Assign(s, count, where, Supervisor(special.Task())))
		e.Noted("root/count", "usual/count", "special/count")

		special.Cancel(ErrOther)
		require.NoError(e, t.Sleep(sec))
		assert.Equal(e, &ExitError{Reason: ErrOther}, Get(s, count).Err)

		require.NoError(e, Assign(s, count, where, Supervisor(special.Task())))
		require.NoError(e, t.Sleep(sec))
		assert.Equal(e, &ExitError{Reason: sched.ErrFinished}, Get(s, count).Err)
		return nil
	})
}

func TestABadCallChangesNothing(t *testing.T) {
	withView(t, func(v *view) {
		answer := Giving(0, []Value(nil))
		Declare(v.Store, feed)
		for want, err := range map[string]error{
			"at least one key":   AssignAll(v.Store, nil, answer),
			"given twice":        AssignAll(v.Store, []AnyKey{count, count}, answer),
			`Reset of ["title"]`: Assign(v.Store, count, Giving(0, 1), Reset(title)),
			`Reset of ["count"]`: Stream(v.Store, feed, Giving(0, Batch[int]{}), Reset(count)),
		} {
			assert.True(v, errors.Is(err, ErrInvalid), want)
			assert.ErrorContains(v, err, want)
		}
		assert.Contains(v, PanicText(func() { _ = AssignAll(v.Store, []AnyKey{count, Key[int]("feed")}, answer) }),
			`"feed" is a stream of int, and is now used as a key of int`)
		assert.Contains(v, PanicText(func() { v.assign(Giving(0, 1), Supervisor(v.Loop().Root())) }), "another loop")
		v.settle()
		v.Noted()
		v.wantEvents("")
		assert.Empty(v, v.draw())
	})
}
