package sched_test

import (
	"errors"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestCallbacksRunOnTheLoopsGoroutineAndNeverInline(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loopGoroutine := goroutineID()
		noteGoroutine := func(callback string) { e.Note("%s %v", callback, goroutineID() == loopGoroutine) }
		loop := e.Loop(sched.WithVirtualTime(), sched.WithErrorHandler(func(error) { noteGoroutine("handler") }))
		require.NoError(e, loop.Run(e.Context(), func(task *sched.Task) error {
			task.Go(looptest.ReturnAfter(0, nil)).OnDone(func(struct{}, error) { noteGoroutine("done") })
			loop.Go(looptest.ReturnAfter(0, looptest.ErrBoom))
			loop.AfterFunc(0, func() { noteGoroutine("timer") })
			assert.NoError(e, loop.Post(func() { noteGoroutine("post") }))
			e.RequireNotes()
			return task.Sleep(ms)
		}))
		assert.ElementsMatch(e, []string{"done true", "handler true", "timer true", "post true"}, e.Notes)
	})
}

func TestCallbacksAreFlushedBeforeRunReturns(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithErrorHandler(func(error) { e.Note("handler") }))
		require.NoError(e, loop.Run(e.Context(), func(*sched.Task) error {
			loop.Go(looptest.ReturnAfter(0, looptest.ErrBoom))
			return loop.Post(func() { e.Note("post") })
		}))
		e.RequireNotes("handler", "post")
	})
}

func TestCallbacksThatNeverEndDoNotStarveTasks(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.NoError(e, e.Real(func(task *sched.Task) error {
			var post, timer func()
			post = func() { _ = task.Loop().Post(post) }
			timer = func() { task.Loop().AfterFunc(0, timer) }
			for range 200 {
				post()
			}
			timer()
			return task.Sleep(ms)
		}))
	})
}

func TestCallbackThatPanicsIsReportedToTheErrorHandler(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		logged := captureLog(e)
		loop := e.Loop(sched.WithErrorHandler(func(err error) {
			panicked, _ := errors.AsType[*sched.PanicError](err)
			e.Note("%v", panicked.Value)
			panic("the handler too")
		}))
		require.NoError(e, loop.Post(func() { panic("post") }))
		loop.AfterFunc(0, func() { panic("timer") })
		loop.Go(looptest.ReturnAfter(0, nil)).OnDone(func(struct{}, error) { panic("done") })
		supervise := sched.Supervise(func(error) { panic("supervisor") })
		loop.Go(startChild(looptest.ReturnAfter(0, looptest.ErrBoom)), supervise)
		require.NoError(e, loop.Advance(0))
		assert.ElementsMatch(e, []string{"post", "timer", "done", "supervisor"}, e.Notes)
		assert.Equal(e, 4, strings.Count(logged.String(), "the handler too"))
	})
}

func TestCallbackThatCallsGoexitStillLetsRunCloseTheLoop(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var loopGoroutine sync.WaitGroup
		loopGoroutine.Go(func() {
			_ = e.Simulate(func(task *sched.Task) error {
				task.Defer(e.NoteAfter(ms, "cleanup"))
				task.Loop().AfterFunc(ms, runtime.Goexit)
				return looptest.Hang(task)
			})
		})
		loopGoroutine.Wait()
		e.RequireNotes("cleanup")
	})
}

func TestPostsRunInOrderAndAcceptedOnesSurviveClose(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		var want []string
		for i := range 3000 {
			want = append(want, strconv.Itoa(i))
			require.NoError(e, loop.Post(func() { loop.Go(e.NoteAfter(0, strconv.Itoa(i))) }))
		}
		require.NoError(e, loop.Close())
		e.RequireNotes(want...)
		assert.ErrorIs(e, loop.Post(func() {}), sched.ErrClosed)
	})
}

// The loop looks for posts after each batch of 16 tasks.
func TestPostOvertakesALongReadyQueue(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		steps := 0
		for range 1000 {
			loop.Go(func(task *sched.Task) error {
				err := task.Yield()
				steps++
				if steps == 1 {
					assert.NoError(e, loop.Post(func() { e.Note("%v", steps <= 17) }))
				}
				return err
			})
		}
		require.NoError(e, loop.Advance(0))
		e.RequireNotes("true")
	})
}
