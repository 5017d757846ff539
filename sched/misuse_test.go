package sched_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestSuspendingWithATaskThatIsNotRunningPanics(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		const mend = "use the *Task given to the innermost"
		l := e.Loop(sched.WithVirtualTime())
		require.NoError(e, l.Run(e.Context(), func(outer *sched.Task) error {
			misuse := func(*sched.Task) error { return outer.Sleep(ms) } //batonvet:ignore the misuse under test
			assert.ErrorContains(e, outer.Scope(misuse), "Sleep with task")
			assert.ErrorContains(e, outer.Go(misuse).Wait(outer), mend)
			//batonvet:ignore the misuse under test
			_, err := sched.Offload(outer, func(context.Context) (int, error) { return 0, outer.Yield() })
			assert.ErrorContains(e, err, mend)
			//batonvet:ignore the misuse under test
			l.AfterFunc(0, func() { e.Note("%v", strings.Contains(looptest.PanicText(func() { _ = outer.Yield() }), mend)) })
			return outer.Sleep(ms)
		}))
		e.RequireNotes("true")
		assert.Contains(e, looptest.PanicText(func() { _ = l.Root().Yield() }), mend)
	})
}

func TestDrivingTheLoopFromInsideItPanics(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop()
		drives := map[string]func(){
			"Run":      func() { _ = l.Run(e.Context(), looptest.Hang) },
			"Poll":     func() { l.Poll(0) },
			"Advance":  func() { _ = l.Advance(0) },
			"Shutdown": func() { _ = l.Shutdown(e.Context()) },
			"Close":    func() { _ = l.Close() },
		}
		for name, drive := range drives {
			check := func() {
				assert.Contains(e, looptest.PanicText(drive), name+" while the loop is running")
				e.Note("checked")
			}
			l.Go(func(*sched.Task) error { check(); return nil })
			require.NoError(e, l.Post(check))
			require.NoError(e, l.Advance(0))
		}
		assert.Len(e, e.Notes, 2*len(drives))
		err := l.Run(e.Context(), func(t *sched.Task) error { return l.Call(t, looptest.Hang) }) //batonvet:ignore the misuse under test
		assert.ErrorContains(e, err, "Call from inside the loop")
		call := func() {
			//batonvet:ignore the misuse under test
			assert.Contains(e, looptest.PanicText(func() { _ = l.Call(e.Context(), looptest.Hang) }), "Call from inside the loop")
		}
		l.Go(func(*sched.Task) error { call(); return l.Post(call) })
		require.NoError(e, l.Advance(0))
	})
}

func TestATaskOfAnotherLoopMayCall(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(t *sched.Task) error {
			_, err := sched.Offload(t, func(ctx context.Context) (int, error) {
				//batonvet:ignore the misuse under test
				return 0, sched.Run(ctx, func(*sched.Task) error { return t.Loop().Call(ctx, e.NoteAfter(0, "called")) })
			})
			return err
		}))
		e.RequireNotes("called")
	})
}

func TestBadArgumentsPanicWithTheCause(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		l := t.Loop()
		for want, call := range map[string]func(){
			"Go with a nil function":        func() { t.Go(nil) },
			"Spawn with a nil function":     func() { sched.Spawn[int](t, nil) },
			"Scope with a nil function":     func() { _ = t.Scope(nil) },
			"Defer with a nil function":     func() { t.Defer(nil) },
			"Own with a nil closer":         func() { t.Own(nil) },
			"Post with a nil function":      func() { _ = l.Post(nil) },
			"Call with a nil function":      func() { _ = l.Call(t, nil) },
			"AfterFunc with a nil function": func() { l.AfterFunc(0, nil) },
			"OnDone with a nil function":    func() { t.Go(looptest.ReturnAfter(0, nil)).OnDone(nil) },
			"Await with a nil function":     func() { _, _ = sched.Await[int](t, nil) },
			"Offload with a nil function":   func() { _, _ = sched.Offload[int](t, nil) },
			"Supervise with a nil function": func() { sched.Supervise(nil) },
			"Wait with a nil task":          func() { _ = t.Go(looptest.ReturnAfter(0, nil)).Wait(nil) },
			"key that is not comparable":    func() { sched.Value([]int{}, 1) },
			"WithMaxTasks(0)":               func() { sched.WithMaxTasks(0) },
			"WithClock with a nil clock":    func() { sched.WithClock(nil) },
			"Grant with no waiter":          func() { new(sched.WaitList[int]).Grant(1) },
		} {
			assert.Contains(e, looptest.PanicText(call), want)
		}
		return t.Yield()
	})
}

func TestThingsOfAnotherLoopAreRefusedUntouched(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var list sched.WaitList[int]
		var signal sched.Signal
		foreign := e.Loop().Go(func(t *sched.Task) error {
			_, err := t.Park(sched.Forever, list.Arm(new(int)), signal.Arm())
			return err
		})
		require.NoError(e, e.Simulate(func(t *sched.Task) error {
			assert.Contains(e, looptest.PanicText(func() { _ = foreign.Wait(t) }), "Wait with a handle of another loop")
			assert.Contains(e, looptest.PanicText(func() { _ = foreign.Close(t) }), "Close with a handle of another loop")
			assert.Contains(e, looptest.PanicText(func() { _, _ = list.Wait(t, 0) }), "a task of another loop waits")
			assert.Contains(e, looptest.PanicText(func() { _, _ = t.Park(0, signal.Arm()) }), "bound to another loop")
			return t.Sleep(ms)
		}))
		assert.NoError(e, foreign.Task().Err())
	})
}

func TestATaskThatAwaitsItselfGetsAnError(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var h *sched.Job
		h = t.Go(func(t *sched.Task) error { _ = t.Yield(); return h.Wait(t) })
		assert.ErrorIs(e, h.Wait(t), sched.ErrDeadlock)
		return nil
	})
}

func TestPastTheTaskLimitGoFailsAndTheLoopCarriesOn(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Simulate(func(t *sched.Task) error {
			second := t.Go(looptest.Hang)
			_, err := t.Go(e.NoteAfter(0, "refused")).Result()
			assert.ErrorIs(e, err, sched.ErrLimit)
			assert.ErrorContains(e, err, "2 live tasks (raise it with WithMaxTasks)")
			assert.NoError(e, t.Yield(), "the handle was read")

			t.Go(e.NoteAfter(0, "refused"))
			assert.ErrorIs(e, t.Yield(), sched.ErrLimit, "the handle was dropped")

			assert.NoError(e, second.Close(t))
			return t.Go(e.NoteAfter(0, "accepted")).Wait(t)
		}, sched.WithMaxTasks(2)))
		e.RequireNotes("accepted")
	})
}

func TestARefusedRunReturnsAtOnce(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithMaxTasks(1), sched.WithVirtualTime())
		l.Go(looptest.ReturnAfter(time.Hour, nil))
		assert.ErrorIs(e, l.Run(e.Context(), looptest.Hang), sched.ErrLimit)
		assert.Equal(e, looptest.Epoch, l.Now())
	})
}

func TestRunawayNestingStopsAtTheDepthLimit(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var depth int
		var scopes, tasks func(*sched.Task) error
		scopes = func(t *sched.Task) error { depth++; return t.Scope(scopes) }
		tasks = func(t *sched.Task) error { depth++; t.Go(tasks); return nil }
		err := e.Simulate(scopes)
		assert.ErrorIs(e, err, sched.ErrLimit)
		assert.ErrorContains(e, err, "10000 levels of nesting")
		assert.Equal(e, 10_000, depth)

		depth = 0
		assert.ErrorContains(e, e.Simulate(tasks, sched.WithMaxDepth(500)), "500 levels of nesting")
		assert.Equal(e, 500, depth)
	})
}

func TestDetachingResetsDepth(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var relay func(*sched.Task) error
		relay = func(t *sched.Task) error {
			if e.Note("hop"); t.Sleep(ms) == nil && len(e.Notes) < 10 {
				t.Go(relay).Detach()
			}
			return nil
		}
		require.NoError(e, e.Simulate(func(t *sched.Task) error { t.Loop().Go(relay); return t.Sleep(time.Hour) }, sched.WithMaxDepth(2)))
		assert.Len(e, e.Notes, 10)
	})
}

func TestPastThePostLimitPostFailsAndTheLoopCarriesOn(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l, ran := e.Loop(), 0
		count := func() { ran++ }
		accepted := 0
		for l.Post(count) == nil {
			accepted++
		}
		assert.Equal(e, 1_000_000, accepted)
		assert.ErrorIs(e, l.Post(count), sched.ErrLimit)
		assert.ErrorContains(e, l.Call(e.Context(), looptest.Hang), "1000000 pending posts")
		require.NoError(e, l.Advance(0))
		assert.Equal(e, accepted, ran)
		assert.NoError(e, l.Post(count))
	})
}
