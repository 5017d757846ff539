package keyed_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestStartSendsItsResultToTheHandlerAndChangesNoKey(t *testing.T) {
	withView(t, func(v *view) {
		v.start(looptest.ValueAfter(0, 1))
		assert.True(v, Running(v.Store, "warm"))
		v.RequireNotes()
		v.settle()
		assert.False(v, Running(v.Store, "warm"))
		assert.False(v, Cancel(v.Store, "warm", nil))

		v.start(then(looptest.ReturnAfter(0, looptest.ErrBoom)))
		v.settle()
		v.start(then(looptest.Hang), Timeout(sec))
		v.settle()
		v.start(then(looptest.Hang))
		assert.True(v, Cancel(v.Store, "warm", looptest.ErrOther))
		v.settle()
		v.RequireNotes("handled 1 <nil>", "handled 0 boom", "handled 0 job exited: timeout: expired", "handled 0 job exited: other")
	})
}

func TestASecondStartLeavesTheFirstRunningAndDiscardsItsResult(t *testing.T) {
	withView(t, func(v *view) {
		v.start(then(v.NoteAfter(sec, "the first ran on")))
		v.start(looptest.ValueAfter(2*sec, 2))
		v.settle()
		v.RequireNotes("the first ran on", "handled 2 <nil>")
		v.wantEvents("start start lazy_discard stop")

		v.forget()
		v.start(then(v.NoteAfter(sec, "the first ran on")))
		v.start(looptest.ValueAfter(2*sec, 2), Reset())
		v.settle()
		v.RequireNotes("handled 2 <nil>")
	})
}

func TestAHandlerMayStartTheSameNameAgain(t *testing.T) {
	withView(t, func(v *view) {
		require.NoError(v, Start(v.Store, "warm", looptest.ValueAfter(0, 1), func(int, error) { v.start(looptest.ValueAfter(sec, 2)) }))
		v.settle()
		v.RequireNotes("handled 2 <nil>")
	})
}

func TestAnOwnerThatHasGoneLeavesJobsRunningAndDiscardsTheirResults(t *testing.T) {
	for name, owner := range map[string]func(*sched.Task) error{
		"completed": looptest.ReturnAfter(sec, nil),
		"canceled": func(t *sched.Task) error {
			_ = t.Sleep(sec)
			t.Cancel(nil)
			return looptest.SlowCleanup(10*sec, nil)(t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
				v := newView(e, t, t.Go(owner).Task())
				v.start(then(v.NoteAfter(2*sec, "it ran on")))
				v.assign(then(looptest.ReturnAfter(3*sec, looptest.ErrBoom)))
				v.settle()
				v.RequireNotes("count: loading", "it ran on")
				v.wantEvents("start start lazy_discard lazy_discard")
				assert.Equal(e, looptest.ErrBoom, v.events[3].Err)
				assert.Equal(e, ErrClosed, Assign(v.Store, count, looptest.ValueAfter(0, 1)))
				assert.False(e, Running(v.Store, count))
				return nil
			})
		})
	}
}

func TestEventsCarryTheirMetadata(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		v := newView(e, t, t.Loop().Go(looptest.Hang, sched.Name("tab")).Task())
		Declare(v.Store, feed)
		v.assignBoth(sec, 1, "a")
		v.start(then(looptest.SlowCleanup(sec, nil)))
		require.NoError(e, Stream(v.Store, feed, looptest.ValueAfter(5*sec, Batch[int]{})))
		v.pass(2 * sec)
		Cancel(v.Store, "warm", looptest.ErrOther)
		v.settle()

		assign, start, stream := []string{"count", "title"}, []string{"warm"}, []string{"feed"}
		assert.Equal(e, []Event{
			{EventStart, "page 1", "tab", assign, JobAssign, 0, nil},
			{EventStart, "page 1", "tab", start, JobStart, 0, nil},
			{EventStart, "page 1", "tab", stream, JobStream, 0, nil},
			{EventStop, "page 1", "tab", assign, JobAssign, sec, nil},
			{EventCancel, "page 1", "tab", start, JobStart, 2 * sec, looptest.ErrOther},
			{EventException, "page 1", "tab", start, JobStart, 3 * sec, &ExitError{Reason: looptest.ErrOther}},
			{EventStop, "page 1", "tab", stream, JobStream, 5 * sec, nil},
		}, v.events)
		return nil
	})
}

func TestAnOwnerThatGoesMeanwhileGetsNoNoticeAndNoWrite(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		owner := t.Go(looptest.Hang)
		v := newView(e, t, owner.Task())
		v.assign(looptest.ValueAfter(sec, 1))
		owner.Cancel(nil)
		assert.False(e, Get(v.Store, count).Cancel(nil))
		v.settle()
		v.RequireNotes()
		return nil
	})
}

func TestTheCrashOfADiscardedJobIsNotLost(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(t *sched.Task) error {
			v := newView(e, t, t)
			v.assign(then(looptest.ReturnAfter(sec, looptest.ErrOther)))
			v.assign(then(func(t *sched.Task) error { _ = t.Sleep(sec); panic(looptest.ErrBoom) }))
			v.assign(looptest.ValueAfter(0, 1))
			v.settle()
			return nil
		})
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.ErrorContains(e, err, "discarded count")
		assert.NotErrorIs(e, err, looptest.ErrOther)
	})
}

func TestOnlyItsOwnTimerTimesAJobOut(t *testing.T) {
	withView(t, func(v *view) {
		v.start(then(looptest.Hang), Timeout(time.Minute), Supervisor(v.t.Go(looptest.Hang, sched.Deadline(looptest.Epoch.Add(sec))).Task()))
		v.settle()
		v.start(then(func(t *sched.Task) error { v.Note("%v", t.Err()); return nil }), Timeout(0))
		v.settle()
		v.RequireNotes("handled 0 job exited: context deadline exceeded", "context deadline exceeded", "handled 0 job exited: timeout: expired")
	})
}

func TestForgetCancelsAJobAndFreesItsName(t *testing.T) {
	withView(t, func(v *view) {
		v.assignBoth(sec, 1, "a")
		v.start(then(looptest.Hang))
		v.pass(sec / 2)
		Forget(v.Store, count)
		Forget(v.Store, "warm")
		Forget(v.Store, "unknown")
		v.settle()
		v.RequireNotes("count+title: loading, loading", "count: loading", "title: failed (job exited: keyed: canceled)")
		assert.Equal(v, Result[string]{}, Get(v.Store, Key[string]("count")))
	})
}
