package sched_test

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestMisuseOfATaskThatIsNotRunningPanics(t *testing.T) {
	const advice = "use the *Task given to the innermost"
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		require.NoError(e, loop.Run(e.Context(), func(outer *sched.Task) error {
			misuse := func(*sched.Task) error { return outer.Sleep(ms) } //batonvet:ignore the misuse under test
			assert.ErrorContains(e, outer.Scope(misuse), "Sleep with task")
			assert.ErrorContains(e, outer.Go(misuse).Wait(outer), advice)

			//batonvet:ignore the misuse under test
			_, err := sched.Offload(outer, func(context.Context) (int, error) { return 0, outer.Yield() })
			assert.ErrorContains(e, err, advice)

			loop.AfterFunc(0, func() {
				text := looptest.PanicText(func() { _ = outer.Yield() }) //batonvet:ignore the misuse under test
				e.Note("%v", strings.Contains(text, advice))
			})
			return outer.Sleep(ms)
		}))
		e.RequireNotes("true")
		assert.Contains(e, looptest.PanicText(func() { _ = loop.Root().Yield() }), advice)
	})
}

func TestMisuseOfRunningTheLoopFromInsideItPanics(t *testing.T) {
	for _, tc := range []struct {
		name string
		call func(context.Context, *sched.Loop)
	}{
		{"Run", func(ctx context.Context, loop *sched.Loop) { _ = loop.Run(ctx, looptest.Hang) }},
		{"Poll", func(_ context.Context, loop *sched.Loop) { loop.Poll(0) }},
		{"Advance", func(_ context.Context, loop *sched.Loop) { _ = loop.Advance(0) }},
		{"Shutdown", func(ctx context.Context, loop *sched.Loop) { _ = loop.Shutdown(ctx) }},
		{"Close", func(_ context.Context, loop *sched.Loop) { _ = loop.Close() }},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				loop := e.Loop()
				check := func() {
					text := looptest.PanicText(func() { tc.call(e.Context(), loop) })
					assert.Contains(e, text, tc.name+" while the loop is running")
					e.Note("checked")
				}
				loop.Go(func(*sched.Task) error {
					check()
					return nil
				})
				require.NoError(e, loop.Post(check))
				require.NoError(e, loop.Advance(0))
				assert.Len(e, e.Notes, 2)
				assert.NoError(e, loop.Run(e.Context(), (*sched.Task).Yield), "the loop still works")
			})
		})
	}
}

func TestMisuseWithAnInvalidArgumentPanicsWithTheCause(t *testing.T) {
	succeed := looptest.ReturnAfter(0, nil)
	for _, tc := range []struct {
		want string
		call func(*sched.Task)
	}{
		{"Go with a nil function", func(task *sched.Task) { task.Go(nil) }},
		{"Spawn with a nil function", func(task *sched.Task) { sched.Spawn[int](task, nil) }},
		{"Scope with a nil function", func(task *sched.Task) { _ = task.Scope(nil) }},
		{"Defer with a nil function", func(task *sched.Task) { task.Defer(nil) }},
		{"Own with a nil closer", func(task *sched.Task) { task.Own(nil) }},
		{"Post with a nil function", func(task *sched.Task) { _ = task.Loop().Post(nil) }},
		{"Call with a nil function", func(task *sched.Task) {
			_ = task.Loop().Call(task, nil) //batonvet:ignore the call panics before it blocks
		}},
		{"AfterFunc with a nil function", func(task *sched.Task) { task.Loop().AfterFunc(0, nil) }},
		{"OnDone with a nil function", func(task *sched.Task) { task.Go(succeed).OnDone(nil) }},
		{"Await with a nil function", func(task *sched.Task) { _, _ = sched.Await[int](task, nil) }},
		{"Offload with a nil function", func(task *sched.Task) { _, _ = sched.Offload[int](task, nil) }},
		{"Supervise with a nil function", func(*sched.Task) { sched.Supervise(nil) }},
		{"Wait with a nil task", func(task *sched.Task) { _ = task.Go(succeed).Wait(nil) }},
		{"key that is not comparable", func(*sched.Task) { sched.Value([]int{}, 1) }},
		{"WithMaxTasks(0)", func(*sched.Task) { sched.WithMaxTasks(0) }},
		{"WithClock with a nil clock", func(*sched.Task) { sched.WithClock(nil) }},
		{"Grant with no waiter", func(*sched.Task) { new(sched.WaitList[int]).Grant(1) }},
	} {
		t.Run(tc.want, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				assert.Contains(e, looptest.PanicText(func() { tc.call(task) }), tc.want)
				return task.Yield()
			})
		})
	}
}

func TestMisuseOfAnotherLoopsObjectsPanicsAndChangesNothing(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var list sched.WaitList[int]
		var signal sched.Signal
		foreign := e.Loop().Go(func(task *sched.Task) error {
			_, err := task.Park(sched.Forever, list.Arm(new(int)), signal.Arm())
			return err
		})
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			text := looptest.PanicText(func() { _ = foreign.Wait(task) })
			assert.Contains(e, text, "Wait with a handle of another loop")
			text = looptest.PanicText(func() { _ = foreign.Close(task) })
			assert.Contains(e, text, "Close with a handle of another loop")
			text = looptest.PanicText(func() { _, _ = list.Wait(task, 0) })
			assert.Contains(e, text, "a task of another loop waits")
			text = looptest.PanicText(func() { _, _ = task.Park(0, signal.Arm()) })
			assert.Contains(e, text, "bound to another loop")
			return task.Sleep(ms)
		}))
		assert.NoError(e, foreign.Task().Err())
	})
}
