package keyed_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestCancelJoinsAFailureWhileUnwindingToTheReason(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(returning7(looptest.SlowCleanup(sec, looptest.ErrBoom)))
		keyed.Cancel(v.store, "count", looptest.ErrOther)
		v.finishJobs()
		assert.EqualError(v.env, keyed.Get(v.store, count).Err, "job exited: other\nboom")
	})
}

func TestResultCancelFailsTheKeysBeforeItReturns(t *testing.T) {
	withView(t, func(v *view) {
		v.assignBoth(0, 1, "a")
		v.clearHistory()
		assert.False(v.env, keyed.Get(v.store, count).Cancel(nil))
		v.assignBoth(sec, 2, "b")
		loading := keyed.Get(v.store, count)
		assert.True(v.env, loading.Cancel(looptest.ErrOther))
		assert.Equal(v.env, "failed 1 (job exited: other), failed a (job exited: other)", v.draw())
		v.finishJobs()
		assert.Len(v.env, v.env.Notes, 2, "the failure is written once")
		v.requireEvents("start cancel lazy_discard")

		v.assign(looptest.ValueAfter(sec, 3))
		assert.False(v.env, loading.Cancel(nil), "the result is stale")
		assert.True(v.env, keyed.Get(v.store, count).Cancel(nil))
		assert.ErrorIs(v.env, keyed.Get(v.store, count).Err, keyed.ErrCanceled)
	})
}

func TestCancelReasonDoesNotMakeAFailureMatchCancellation(t *testing.T) {
	for _, tc := range []struct {
		name   string
		reason error
	}{
		{"context.Canceled", context.Canceled},
		{"CanceledError", &sched.CanceledError{Cause: looptest.ErrOther}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			withView(t, func(v *view) {
				v.assign(returning7(looptest.SlowCleanup(sec, looptest.ErrBoom)))
				keyed.Cancel(v.store, count, tc.reason)
				v.finishJobs()
				err := keyed.Get(v.store, count).Err
				assert.ErrorIs(v.env, err, looptest.ErrBoom)
				assert.NotErrorIs(v.env, err, context.Canceled)
				assert.NotErrorAs(v.env, err, new(*sched.CanceledError))
				var exit *keyed.ExitError
				require.ErrorAs(v.env, err, &exit)
				assert.Equal(v.env, tc.reason, exit.Reason)

				v.assign(returning7(sched.Idle))
				keyed.Cancel(v.store, count, tc.reason)
				v.finishJobs()
				err = keyed.Get(v.store, count).Err
				assert.ErrorIs(v.env, err, context.Canceled, "a clean cancellation still matches")
			})
		})
	}
}

func TestForgetCancelsAJobAndFreesItsName(t *testing.T) {
	withView(t, func(v *view) {
		v.assignBoth(sec, 1, "a")
		v.start(returning7(looptest.Hang))
		v.sleep(sec / 2)
		keyed.Forget(v.store, count)
		keyed.Forget(v.store, "warm")
		keyed.Forget(v.store, "unknown")
		v.finishJobs()
		v.env.RequireNotes(
			"count+title: loading, loading",
			"count: loading",
			"title: failed (job exited: keyed: canceled)",
		)
		assert.Equal(v.env, keyed.Result[string]{}, keyed.Get(v.store, keyed.Key[string]("count")))
	})
}
