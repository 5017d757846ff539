package sched_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// A fallibleCloser is a resource whose Close method calls the function and returns its error.
type fallibleCloser func() error

func (c fallibleCloser) Close() error { return c() }

func TestCleanupsRunInReverseAfterTheBodyAndChildren(t *testing.T) {
	for _, tc := range []struct {
		name     string
		end      taskFunc
		succeeds bool
	}{
		{name: "success", end: looptest.ReturnAfter(0, nil), succeeds: true},
		{name: "failure", end: looptest.ReturnAfter(0, looptest.ErrBoom)},
		{name: "cancel", end: func(task *sched.Task) error {
			task.Cancel(nil)
			return task.Yield()
		}},
		{name: "panic", end: func(*sched.Task) error { panic("boom") }},
		{name: "Goexit", end: callGoexit},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				err := e.Simulate(func(task *sched.Task) error {
					defer e.Note("go defer")
					task.Own(sched.CloserFunc(func() { e.Note("own") }))
					task.Defer(e.NoteAfter(time.Second, "defer"))
					task.Go(e.NoteAfter(time.Second, "child"), sched.Shielded())
					return tc.end(task)
				})
				assert.Equal(e, tc.succeeds, err == nil)
				e.RequireNotes("go defer", "child", "defer", "own")
			})
		})
	}
}

func TestCleanupRunsEvenIfOthersFail(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			task.Defer(e.NoteAfter(ms, "first"))
			task.Own(fallibleCloser(func() error { return looptest.ErrOther }))
			task.Defer(callGoexit)
			task.Defer(func(*sched.Task) error { panic("in cleanup") })
			return looptest.ErrBoom
		})
		for _, want := range []error{looptest.ErrBoom, looptest.ErrOther, sched.ErrGoexit} {
			assert.ErrorIs(e, err, want)
		}
		assert.ErrorContains(e, err, "in cleanup")
		e.RequireNotes("first")
	})
}

func TestCleanupMayGiveItsTaskChildrenAndCleanups(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Defer(e.NoteAfter(0, "older"))
			task.Defer(func(*sched.Task) error {
				task.Go(e.NoteAfter(ms, "child")) //batonvet:ignore the child is meant for the outer task
				task.Defer(e.NoteAfter(0, "newer"))
				return nil
			})
			return nil
		}))
		e.RequireNotes("child", "newer", "older")
	})
}

func TestOwnWaitsForAnAsyncCloser(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		err := task.Scope(func(task *sched.Task) error {
			task.Own(asyncCloser(func(done func(error)) {
				task.Loop().AfterFunc(time.Second, func() { done(looptest.ErrBoom) })
			}))
			return nil
		})
		assert.Same(e, looptest.ErrBoom, err)
		assert.Equal(e, time.Second, looptest.Elapsed(task))
		return nil
	})
}

func TestOwnStartsAnAsyncCloseBeforeAnyOtherTaskRuns(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		orders := notesOfAllOrders(e, func(task *sched.Task) error {
			task.Go(func(task *sched.Task) error {
				task.Own(asyncCloser(func(done func(error)) {
					e.Note("closing")
					done(nil)
				}))
				return nil
			})
			e.Note("starter")
			return nil
		})
		assert.Equal(e, []string{"closing starter"}, orders)
	})
}

func TestOwnOnACompletedTaskClosesAtOnce(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithErrorHandler(func(err error) { e.Note("%v", errors.Is(err, looptest.ErrBoom)) }))
		done := loop.Go(looptest.ReturnAfter(0, nil)).Task()
		failing := fallibleCloser(func() error {
			e.Note("closed")
			return looptest.ErrBoom
		})
		done.Own(failing)
		e.RequireNotes("closed")
		require.NoError(e, loop.Close())
		done.Own(failing)
		e.RequireNotes("closed", "true", "closed", "true")
		assert.Contains(e, looptest.PanicText(func() { done.Defer(looptest.Hang) }), "Defer after the loop has closed")
	})
}
