package sched_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestCallRunsATaskForAnotherGoroutine(t *testing.T) {
	const key = contextKey("k")
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithErrorHandler(func(error) { e.Note("handler") }))
		ctx, cancel := context.WithCancelCause(context.WithValue(e.Context(), key, looptest.ErrBoom))
		var caller sync.WaitGroup
		caller.Go(func() {
			err := loop.Call(ctx, func(task *sched.Task) error { return task.Value(key).(error) })
			assert.Same(e, looptest.ErrBoom, err)

			err = loop.Call(ctx, func(task *sched.Task) error {
				task.Defer(e.NoteAfter(ms, "unwound"))
				cancel(looptest.ErrOther)
				return looptest.Hang(task)
			})
			assert.ErrorIs(e, err, looptest.ErrOther)
			assert.NoError(e, loop.Post(func() { e.Note("returned") }))
		})
		pollUntil(loop, func() bool { return len(e.Notes) == 2 })
		caller.Wait()
		e.RequireNotes("unwound", "returned")
	})
}

func TestCallThatHasNotStartedIsWithdrawnWhenItsContextEnds(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		ctx, cancel := context.WithTimeout(e.Context(), ms)
		defer cancel()
		assert.ErrorIs(e, loop.Call(ctx, e.NoteAfter(0, "ran")), context.DeadlineExceeded)
		assert.ErrorIs(e, loop.Call(ctx, e.NoteAfter(0, "ran")), context.DeadlineExceeded, "the context had ended")
		require.NoError(e, loop.Close())
		e.RequireNotes()
		assert.ErrorIs(e, loop.Call(e.Context(), looptest.Hang), sched.ErrClosed)
	})
}

// atDepth calls fn below the given number of extra stack frames. Call detects misuse by reading a
// stack trace, and the trace of a deep stack leaves out the middle frames.
func atDepth(frames int, fn func()) {
	if frames == 0 {
		fn()
		return
	}
	atDepth(frames-1, fn)
}

func TestCallFromInsideItsLoopPanicsWhileOtherLoopsRun(t *testing.T) {
	run := func(e *looptest.Env, main taskFunc, opts ...sched.LoopOption) {
		assert.NoError(e, e.Real(main, opts...))
	}
	type callFunc = func(loop *sched.Loop)
	for _, tc := range []struct {
		name string
		// inside passes a loop to call, from somewhere inside that loop.
		inside func(e *looptest.Env, call callFunc)
	}{
		{"a task", func(e *looptest.Env, call callFunc) {
			run(e, func(task *sched.Task) error {
				call(task.Loop())
				return nil
			})
		}},
		{"deep in a task", func(e *looptest.Env, call callFunc) {
			run(e, func(task *sched.Task) error {
				atDepth(500, func() { call(task.Loop()) })
				return nil
			})
		}},
		{"a task that the host starts", func(e *looptest.Env, call callFunc) {
			e.Loop().Go(func(task *sched.Task) error {
				call(task.Loop())
				return nil
			})
		}},
		{"a cleanup", func(e *looptest.Env, call callFunc) {
			run(e, func(task *sched.Task) error {
				task.Own(sched.CloserFunc(func() { call(task.Loop()) }))
				return nil
			})
		}},
		{"a timer's callback", func(e *looptest.Env, call callFunc) {
			run(e, func(task *sched.Task) error {
				task.Loop().AfterFunc(0, func() { call(task.Loop()) })
				return task.Sleep(ms)
			})
		}},
		{"deep in a post that outlasts the main task", func(e *looptest.Env, call callFunc) {
			run(e, func(task *sched.Task) error {
				return task.Loop().Post(func() { atDepth(500, func() { call(task.Loop()) }) })
			})
		}},
		{"a post under a deep host", func(e *looptest.Env, call callFunc) {
			loop := e.Loop()
			require.NoError(e, loop.Post(func() { call(loop) }))
			atDepth(500, func() { loop.Poll(0) })
		}},
		{"an observer on the goroutine that runs the loop", func(e *looptest.Env, call callFunc) {
			run(e, func(task *sched.Task) error {
				task.Loop().AfterFunc(0, func() {})
				return task.Sleep(ms)
			}, sched.WithObserver(func(ev sched.Event) { call(ev.Task.Loop()) }, sched.EventCallback))
		}},
		{"a function offloaded in virtual time", func(e *looptest.Env, call callFunc) {
			run(e, func(task *sched.Task) error {
				_, err := sched.Offload(task, func(context.Context) (int, error) {
					call(task.Loop())
					return 0, nil
				})
				return err
			}, sched.WithVirtualTime())
		}},
		{"a callback of a loop that its task runs", func(e *looptest.Env, call callFunc) {
			run(e, func(task *sched.Task) error {
				inner := e.Loop()
				require.NoError(e, inner.Post(func() { call(task.Loop()) }))
				return inner.Close() //batonvet:ignore the inner loop has nothing to wait for
			})
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				ctx, stop := context.WithCancel(e.Context())
				var otherLoop sync.WaitGroup
				defer otherLoop.Wait()
				defer stop()
				otherLoop.Go(func() { _ = sched.Run(ctx, sched.Idle) })
				synctest.Wait()
				tc.inside(e, func(loop *sched.Loop) {
					//batonvet:ignore the misuse under test
					text := looptest.PanicText(func() { _ = loop.Call(context.Background(), sched.Idle) })
					e.Note("%.32s", text)
				})
				e.RequireNotes("sched: Call from inside the loop")
			})
		})
	}
}

func TestCallFromATaskOrPostOfItsLoopPanics(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		err := loop.Run(e.Context(), func(task *sched.Task) error {
			return loop.Call(task, looptest.Hang) //batonvet:ignore the misuse under test
		})
		assert.ErrorContains(e, err, "Call from inside the loop")

		call := func() {
			//batonvet:ignore the misuse under test
			text := looptest.PanicText(func() { _ = loop.Call(e.Context(), looptest.Hang) })
			assert.Contains(e, text, "Call from inside the loop")
		}
		loop.Go(func(*sched.Task) error {
			call()
			return loop.Post(call)
		})
		require.NoError(e, loop.Advance(0))
	})
}

func TestCallWithATaskOfTheLoopPanicsFromAnInnerLoop(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		err := e.Real(func(outer *sched.Task) error {
			//batonvet:ignore the misuse under test
			return sched.Run(outer, func(*sched.Task) error { return outer.Loop().Call(outer, sched.Idle) })
		})
		assert.ErrorContains(e, err, "Call from inside the loop")
	})
}

func TestCallFromATaskOfAnotherLoopIsAllowed(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(task *sched.Task) error {
			_, err := sched.Offload(task, func(ctx context.Context) (int, error) {
				return 0, sched.Run(ctx, func(*sched.Task) error {
					return task.Loop().Call(ctx, e.NoteAfter(0, "called")) //batonvet:ignore the target is another loop
				})
			})
			return err
		}))
		e.RequireNotes("called")
	})
}

func TestCallFromAnotherLoopIsAllowedWhileItsTargetIsBusy(t *testing.T) {
	for _, frames := range []int{0, 500} {
		t.Run(fmt.Sprintf("%d extra frames", frames), func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				target, other := e.Loop(), e.Loop()
				var callers sync.WaitGroup
				call := func() {
					//batonvet:ignore the target is another loop
					atDepth(frames, func() { assert.NoError(e, target.Call(e.Context(), e.NoteAfter(0, "called"))) })
				}
				require.NoError(e, other.Post(call))
				require.NoError(e, other.Post(func() {
					other.Go(func(*sched.Task) error {
						call()
						return nil
					})
				}))
				require.NoError(e, target.Post(func() {
					callers.Go(func() { atDepth(frames, func() { other.Poll(sched.Forever) }) })
					synctest.Wait()
				}))
				atDepth(frames, func() { require.NoError(e, target.Run(e.Context(), looptest.ReturnAfter(ms, nil))) })
				callers.Wait()
				e.RequireNotes("called", "called")
			})
		})
	}
}
