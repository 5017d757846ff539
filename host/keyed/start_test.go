package keyed_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
)

func TestStartSendsItsResultToTheHandlerAndChangesNoKey(t *testing.T) {
	withView(t, func(v *view) {
		v.start(looptest.ValueAfter(0, 1))
		assert.True(v.env, keyed.Running(v.store, "warm"))
		v.env.RequireNotes()
		v.finishJobs()
		assert.False(v.env, keyed.Running(v.store, "warm"))
		assert.False(v.env, keyed.Cancel(v.store, "warm", nil))

		v.start(returning7(looptest.ReturnAfter(0, looptest.ErrBoom)))
		v.finishJobs()
		v.start(returning7(looptest.Hang), keyed.Timeout(sec))
		v.finishJobs()
		v.start(returning7(looptest.Hang))
		assert.True(v.env, keyed.Cancel(v.store, "warm", looptest.ErrOther))
		v.finishJobs()
		v.env.RequireNotes(
			"handled 1 <nil>",
			"handled 0 boom",
			"handled 0 job exited: timeout: expired",
			"handled 0 job exited: other",
		)
	})
}

func TestStartAgainLeavesTheFirstJobRunningAndDiscardsItsResult(t *testing.T) {
	withView(t, func(v *view) {
		v.start(returning7(v.env.NoteAfter(sec, "the first kept running")))
		v.start(looptest.ValueAfter(2*sec, 2))
		v.finishJobs()
		v.env.RequireNotes("the first kept running", "handled 2 <nil>")
		v.requireEvents("start start lazy_discard stop")

		v.clearHistory()
		v.start(returning7(v.env.NoteAfter(sec, "the first kept running")))
		v.start(looptest.ValueAfter(2*sec, 2), keyed.Reset())
		v.finishJobs()
		v.env.RequireNotes("handled 2 <nil>")
	})
}

func TestStartMayBeCalledFromItsOwnHandler(t *testing.T) {
	withView(t, func(v *view) {
		startAgain := func(int, error) { v.start(looptest.ValueAfter(sec, 2)) }
		require.NoError(v.env, keyed.Start(v.store, "warm", looptest.ValueAfter(0, 1), startAgain))
		v.finishJobs()
		v.env.RequireNotes("handled 2 <nil>")
	})
}
