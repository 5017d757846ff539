package sched_test

import (
	"runtime"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestCallbacksRunOnTheLoopsLockedThreadButTasksOnlyWithDirect(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		loopThread := syscall.Gettid()
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Loop().AfterFunc(ms, func() { e.Note("%v", syscall.Gettid() == loopThread) })
			err := task.Sleep(2 * ms)
			assert.Equal(e, e.Engine == coro.Direct, syscall.Gettid() == loopThread)
			return err
		}))
		e.RequireNotes("true")
	})
}
