package keyed_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestStoreLeavesJobsRunningAndDiscardsTheirResultsAfterItsOwnerEnds(t *testing.T) {
	for _, tc := range []struct {
		name  string
		owner taskFunc
	}{
		{"completed", looptest.ReturnAfter(sec, nil)},
		{"canceled", func(task *sched.Task) error {
			_ = task.Sleep(sec)
			task.Cancel(nil)
			return looptest.SlowCleanup(10*sec, nil)(task)
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				v := newView(e, task, task.Go(tc.owner).Task())
				v.start(returning7(v.env.NoteAfter(2*sec, "the job kept running")))
				v.assign(returning7(looptest.ReturnAfter(3*sec, looptest.ErrBoom)))
				v.finishJobs()
				v.env.RequireNotes("count: loading", "the job kept running")
				v.requireEvents("start start lazy_discard lazy_discard")
				assert.Equal(e, looptest.ErrBoom, v.events[3].Err)
				assert.Equal(e, keyed.ErrClosed, keyed.Assign(v.store, count, looptest.ValueAfter(0, 1)))
				assert.False(e, keyed.Running(v.store, count))
				return nil
			})
		})
	}
}

func TestStoreReportsNoChangeAfterItsOwnerIsCanceled(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		owner := task.Go(looptest.Hang)
		v := newView(e, task, owner.Task())
		v.assign(looptest.ValueAfter(sec, 1))
		owner.Cancel(nil)
		assert.False(e, keyed.Get(v.store, count).Cancel(nil))
		v.finishJobs()
		v.env.RequireNotes()
		return nil
	})
}
