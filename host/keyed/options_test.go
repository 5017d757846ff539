package keyed_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestResetCancelsTheEarlierJobAndClearsValues(t *testing.T) {
	for _, tc := range []struct {
		name  string
		reset keyed.Option
		want  string
	}{
		{"all keys", keyed.Reset(), "loading, loading"},
		{"one key", keyed.Reset(title), "loading 1, loading"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			withView(t, func(v *view) {
				v.assignBoth(0, 1, "a")
				v.clearHistory()
				v.assignBoth(sec, 2, "b")
				v.assignBoth(2*sec, 3, "c", tc.reset)
				v.sleep(sec / 2)
				assert.Equal(v.env, tc.want, v.draw())
				v.requireEvents("start cancel start lazy_discard")
				assert.ErrorIs(v.env, v.events[3].Err, keyed.ErrReset)
				v.finishJobs()
				assert.Equal(v.env, "ok 3, ok c", v.draw())
			})
		})
	}
}

func TestResetOfOneKeyFailsTheOtherKeysOfTheEarlierJob(t *testing.T) {
	withView(t, func(v *view) {
		v.assignBoth(sec, 1, "a")
		v.assign(looptest.ValueAfter(sec, 2), keyed.Reset())
		v.finishJobs()
		assert.Equal(v.env, "ok 2, failed (job exited: keyed: reset by a newer job)", v.draw())
	})
}

func TestSupervisorIsTheParentOfTheJob(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		usual := task.Go(looptest.Hang, sched.Name("usual"), sched.Daemon())
		special := task.Go(looptest.Hang, sched.Name("special"))
		s := keyed.New(task, keyed.Config{Supervisor: usual.Task()})
		noteParent := returning7(func(task *sched.Task) error {
			e.Note("%s/%s", task.Parent().Name(), task.Name())
			return looptest.Hang(task)
		})
		require.NoError(e, keyed.Assign(keyed.New(task, keyed.Config{}), count, noteParent))
		require.NoError(e, keyed.Assign(s, count, noteParent))
		require.NoError(e, keyed.Assign(s, count, noteParent, keyed.Supervisor(special.Task())))
		e.RequireNotes("root/count", "usual/count", "special/count")

		special.Cancel(looptest.ErrOther)
		require.NoError(e, task.Sleep(sec))
		assert.Equal(e, &keyed.ExitError{Reason: looptest.ErrOther}, keyed.Get(s, count).Err)

		require.NoError(e, keyed.Assign(s, count, noteParent, keyed.Supervisor(special.Task())))
		require.NoError(e, task.Sleep(sec))
		assert.Equal(e, &keyed.ExitError{Reason: sched.ErrFinished}, keyed.Get(s, count).Err)
		return nil
	})
}
