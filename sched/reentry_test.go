package sched_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// atDepth calls fn under that many more frames. A printed stack leaves out the middle ones.
func atDepth(frames int, fn func()) {
	if frames == 0 {
		fn()
		return
	}
	atDepth(frames-1, fn)
}

func TestCallFromInsideItsLoopPanicsBesideOtherLoops(t *testing.T) {
	run := func(e *looptest.Env, main taskFunc, opts ...sched.LoopOption) {
		assert.NoError(e, e.Real(main, opts...))
	}
	type caller = func(loop *sched.Loop)
	for _, tc := range []struct {
		name   string
		inside func(e *looptest.Env, call caller)
	}{
		{"a task", func(e *looptest.Env, call caller) {
			run(e, func(task *sched.Task) error { call(task.Loop()); return nil })
		}},
		{"deep in a task", func(e *looptest.Env, call caller) {
			run(e, func(task *sched.Task) error { atDepth(500, func() { call(task.Loop()) }); return nil })
		}},
		{"a task that the host starts", func(e *looptest.Env, call caller) {
			e.Loop().Go(func(task *sched.Task) error { call(task.Loop()); return nil })
		}},
		{"a cleanup", func(e *looptest.Env, call caller) {
			run(e, func(task *sched.Task) error { task.Own(sched.CloserFunc(func() { call(task.Loop()) })); return nil })
		}},
		{"a timer's callback", func(e *looptest.Env, call caller) {
			run(e, func(task *sched.Task) error {
				task.Loop().AfterFunc(0, func() { call(task.Loop()) })
				return task.Sleep(ms)
			})
		}},
		{"deep in a post that outlasts the main task", func(e *looptest.Env, call caller) {
			run(e, func(task *sched.Task) error {
				return task.Loop().Post(func() { atDepth(500, func() { call(task.Loop()) }) })
			})
		}},
		{"a post under a deep host", func(e *looptest.Env, call caller) {
			loop := e.Loop()
			require.NoError(e, loop.Post(func() { call(loop) }))
			atDepth(500, func() { loop.Poll(0) })
		}},
		{"an observer on the driver", func(e *looptest.Env, call caller) {
			run(e, func(task *sched.Task) error { task.Loop().AfterFunc(0, func() {}); return task.Sleep(ms) },
				sched.WithObserver(func(ev sched.Event) { call(ev.Task.Loop()) }, sched.EventCallback))
		}},
		{"a function offloaded in virtual time", func(e *looptest.Env, call caller) {
			run(e, func(task *sched.Task) error {
				_, err := sched.Offload(task, func(context.Context) (int, error) { call(task.Loop()); return 0, nil })
				return err
			}, sched.WithVirtualTime())
		}},
		{"a callback of a loop that its task drives", func(e *looptest.Env, call caller) {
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
				var others sync.WaitGroup
				defer others.Wait()
				defer stop()
				others.Go(func() { _ = sched.Run(ctx, sched.Idle) })
				synctest.Wait()
				tc.inside(e, func(loop *sched.Loop) {
					//batonvet:ignore the misuse under test
					e.Note("%.32s", looptest.PanicText(func() { _ = loop.Call(context.Background(), sched.Idle) }))
				})
				e.RequireNotes("sched: Call from inside the loop")
			})
		})
	}
}

func TestCallWithATaskOfTheLoopPanicsFromAnInnerLoop(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		assert.ErrorContains(e, e.Real(func(outer *sched.Task) error {
			//batonvet:ignore the misuse under test
			return sched.Run(outer, func(*sched.Task) error { return outer.Loop().Call(outer, sched.Idle) })
		}), "Call from inside the loop")
	})
}

func TestCallFromAnotherLoopIsAllowedWhileItsTargetIsAtWork(t *testing.T) {
	for _, frames := range []int{0, 500} {
		looptest.InBubble(t, func(e *looptest.Env) {
			target, other := e.Loop(), e.Loop()
			var callers sync.WaitGroup
			call := func() {
				//batonvet:ignore it is another loop
				atDepth(frames, func() { assert.NoError(e, target.Call(e.Context(), e.NoteAfter(0, "called"))) })
			}
			require.NoError(e, other.Post(call))
			require.NoError(e, other.Post(func() { other.Go(func(*sched.Task) error { call(); return nil }) }))
			require.NoError(e, target.Post(func() {
				callers.Go(func() { atDepth(frames, func() { other.Poll(sched.Forever) }) })
				synctest.Wait()
			}))
			atDepth(frames, func() { require.NoError(e, target.Run(e.Context(), looptest.ReturnAfter(ms, nil))) })
			callers.Wait()
			e.RequireNotes("called", "called")
		})
	}
}
