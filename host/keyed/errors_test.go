package keyed_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestTypedNilErrorEndsEveryKindOfJob(t *testing.T) {
	for name, want := range map[string]error{
		"PathError": (*fs.PathError)(nil),
		"bare":      looptest.ErrTypedNil,
		"wrapped":   fmt.Errorf("loading: %w", looptest.ErrTypedNil),
		"joined":    errors.Join(looptest.ErrBoom, looptest.ErrTypedNil),
	} {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
				s := keyed.New(t, keyed.Config{})
				keyed.Declare(s, feed)
				var handled []error
				require.NoError(e, keyed.Assign(s, count, func(*sched.Task) (int, error) { return 0, want }))
				require.NoError(e, keyed.AssignAll(s, []keyed.AnyKey{title}, func(*sched.Task) ([]keyed.Value, error) { return nil, want }))
				require.NoError(e, keyed.Stream(s, feed, func(*sched.Task) (keyed.Batch[int], error) { return keyed.Batch[int]{}, want }))
				require.NoError(e, keyed.Start(s, "warm", then(looptest.ReturnAfter(0, want)), func(_ int, err error) { handled = append(handled, err) }))
				require.NoError(e, t.Sleep(sec))

				_, status := keyed.Items(s, feed)
				assert.Equal(e, keyed.Result[int]{Status: keyed.Failed, Err: want}, keyed.Get(s, count))
				assert.Equal(e, keyed.Result[string]{Status: keyed.Failed, Err: want}, keyed.Get(s, title))
				assert.Equal(e, keyed.Result[bool]{Status: keyed.Failed, Err: want}, status)
				assert.Equal(e, []error{want}, handled)
				return nil
			})
		})
	}
}

func TestTypedNilErrorHidesNoPanicBesideIt(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(then(func(t *sched.Task) error {
			t.Defer(func(*sched.Task) error { panic("bang") })
			return looptest.ErrTypedNil
		}))
		v.settle()
		assert.IsType(v, &keyed.ExitError{}, keyed.Get(v.Store, count).Err)
		v.wantEvents("start exception")
	})
}

func TestTypedNilErrorMayBeTheReasonForACancel(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(then(sched.Idle))
		keyed.Cancel(v.Store, count, looptest.ErrTypedNil)
		v.settle()
		assert.Equal(v, &keyed.ExitError{Reason: looptest.ErrTypedNil}, keyed.Get(v.Store, count).Err)

		v.assign(then(sched.Idle))
		keyed.Get(v.Store, count).Cancel(looptest.ErrTypedNil)
		v.settle()
		v.wantEvents("start cancel exception start cancel lazy_discard")
	})
}

func TestCancelReasonDoesNotMakeAFailureMatchCancellation(t *testing.T) {
	for name, reason := range map[string]error{
		"context.Canceled": context.Canceled,
		"CanceledError":    &sched.CanceledError{Cause: looptest.ErrOther},
	} {
		t.Run(name, func(t *testing.T) {
			withView(t, func(v *view) {
				v.assign(then(looptest.SlowCleanup(sec, looptest.ErrBoom)))
				keyed.Cancel(v.Store, count, reason)
				v.settle()
				err := keyed.Get(v.Store, count).Err
				assert.ErrorIs(v, err, looptest.ErrBoom)
				assert.NotErrorIs(v, err, context.Canceled)
				assert.NotErrorAs(v, err, new(*sched.CanceledError))
				var exit *keyed.ExitError
				require.ErrorAs(v, err, &exit)
				assert.Equal(v, reason, exit.Reason)

				v.assign(then(sched.Idle))
				keyed.Cancel(v.Store, count, reason)
				v.settle()
				assert.ErrorIs(v, keyed.Get(v.Store, count).Err, context.Canceled, "a clean cancellation still matches")
			})
		})
	}
}

func TestTypedNilErrorOfACanceledJobIsNoPanic(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(then(func(t *sched.Task) error {
			t.Cancel(nil)
			return looptest.ErrTypedNil
		}))
		v.settle()
		assert.Equal(v, keyed.Result[int]{Status: keyed.Failed, Err: looptest.ErrTypedNil}, keyed.Get(v.Store, count))
	})
}
