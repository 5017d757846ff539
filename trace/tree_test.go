package trace_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func TestDumpSaysWhatEachTaskWaitsForAndWhere(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		var mutex primitives.Mutex
		var mainLine, sleepLine, lockLine, waitLine string
		sleepHoldingLock := func(task *sched.Task) error {
			sleepLine = looptest.Here(1)
			return mutex.With(task, func() error { return task.Sleep(time.Minute) })
		}
		lockInScope := func(task *sched.Task) error {
			return task.Scope(func(task *sched.Task) error {
				lockLine = looptest.Here(1)
				return mutex.Lock(task)
			}, sched.Name("inner"), sched.Shielded())
		}
		loop.Go(func(task *sched.Task) error {
			mainLine = looptest.Here(-1)
			holder := task.Go(sleepHoldingLock, sched.Name("holder"))
			_ = task.Sleep(time.Second)
			task.Go(lockInScope, sched.Name("locker"), sched.Label("file", "b.go")).Cancel(looptest.ErrBoom)
			task.Go(func(task *sched.Task) error {
				waitLine = looptest.Here(1)
				return holder.Wait(task)
			}, sched.Name("awaiter"))
			return nil
		}, sched.Name("main"), sched.Label("user", "u"))
		require.NoError(e, loop.Advance(3*time.Second))

		tree := trace.Dump(loop.Root())
		assert.Equal(e, `root #0 (Awaiting, 3s old) has no body
  main #1 [user=u] (Awaiting, 3s old) waits for its children at `+mainLine+`
    holder #2 (Awaiting, 3s old) waits in Sleep at `+sleepLine+`, 57s left
    locker #3 [file=b.go] (Awaiting, 2s old, canceled: boom) is inside a scope
      inner #4 (Awaiting, 2s old) waits in Mutex.Lock at `+lockLine+`, held by main/holder #2
    awaiter #5 (Awaiting, 2s old) waits in Handle.Wait at `+waitLine+`, for main/holder #2
`, tree.String())
		assert.Equal(e, map[string]string{"user": "u", "file": "b.go"}, tree[4].Labels)
	})
}

func TestDumpFromInsideATaskDisturbsNothing(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Go(e.NoteAfter(ms, "slept"), sched.Name("sleeper"))
		task.Go(func(task *sched.Task) error {
			defer e.Note("yielded")
			return task.Yield()
		}, sched.Name("yielder"))
		task.Go(func(inner *sched.Task) error {
			tree := trace.Dump(task)
			dumpLine := looptest.Here(-1)
			assert.Equal(e, []string{"Normal", "is starting a child"}, []string{tree[0].Status, tree[0].Doing})
			assert.Contains(e, tree[2].Doing, "is ready to go on from Yield at ")
			assert.Equal(e, []string{"Running", "is running at " + dumpLine}, []string{tree[3].Status, tree[3].Doing})
			e.RequireNotes()
			return inner.Yield()
		})
		_ = task.Sleep(2 * ms)
		e.RequireNotes("yielded", "slept")
		return nil
	})
}
