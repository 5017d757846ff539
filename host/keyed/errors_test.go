package keyed_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestTypedNilErrorEndsEveryKindOfJob(t *testing.T) {
	for _, tc := range []struct {
		name string
		err  error
	}{
		{"PathError", (*fs.PathError)(nil)},
		{"bare", looptest.ErrTypedNil},
		{"wrapped", fmt.Errorf("loading: %w", looptest.ErrTypedNil)},
		{"joined", errors.Join(looptest.ErrBoom, looptest.ErrTypedNil)},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				s := keyed.New(task, keyed.Config{})
				keyed.Declare(s, feed)
				failInt := func(*sched.Task) (int, error) { return 0, tc.err }
				failValues := func(*sched.Task) ([]keyed.Value, error) { return nil, tc.err }
				failBatch := func(*sched.Task) (keyed.Batch[int], error) { return keyed.Batch[int]{}, tc.err }
				var handled []error
				handle := func(_ int, err error) { handled = append(handled, err) }
				require.NoError(e, keyed.Assign(s, count, failInt))
				require.NoError(e, keyed.AssignAll(s, []keyed.AnyKey{title}, failValues))
				require.NoError(e, keyed.Stream(s, feed, failBatch))
				require.NoError(e, keyed.Start(s, "warm", returning7(looptest.ReturnAfter(0, tc.err)), handle))
				require.NoError(e, task.Sleep(sec))

				_, status := keyed.Items(s, feed)
				assert.Equal(e, keyed.Result[int]{Status: keyed.Failed, Err: tc.err}, keyed.Get(s, count))
				assert.Equal(e, keyed.Result[string]{Status: keyed.Failed, Err: tc.err}, keyed.Get(s, title))
				assert.Equal(e, keyed.Result[bool]{Status: keyed.Failed, Err: tc.err}, status)
				assert.Equal(e, []error{tc.err}, handled)
				return nil
			})
		})
	}
}

func TestTypedNilErrorDoesNotHideAPanic(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(returning7(func(task *sched.Task) error {
			task.Defer(func(*sched.Task) error { panic("bang") })
			return looptest.ErrTypedNil
		}))
		v.finishJobs()
		assert.IsType(v.env, &keyed.ExitError{}, keyed.Get(v.store, count).Err)
		v.requireEvents("start exception")
	})
}

func TestTypedNilErrorMayBeTheReasonForACancel(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(returning7(sched.Idle))
		keyed.Cancel(v.store, count, looptest.ErrTypedNil)
		v.finishJobs()
		assert.Equal(v.env, &keyed.ExitError{Reason: looptest.ErrTypedNil}, keyed.Get(v.store, count).Err)

		v.assign(returning7(sched.Idle))
		keyed.Get(v.store, count).Cancel(looptest.ErrTypedNil)
		v.finishJobs()
		v.requireEvents("start cancel exception start cancel lazy_discard")
	})
}

func TestTypedNilErrorOfACanceledJobCausesNoPanic(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(returning7(func(task *sched.Task) error {
			task.Cancel(nil)
			return looptest.ErrTypedNil
		}))
		v.finishJobs()
		want := keyed.Result[int]{Status: keyed.Failed, Err: looptest.ErrTypedNil}
		assert.Equal(v.env, want, keyed.Get(v.store, count))
	})
}

func TestExitErrorHasTheReasonThatTheJobEnded(t *testing.T) {
	isPanicOf := func(value any) func(error) bool {
		return func(err error) bool {
			p, ok := err.(*sched.PanicError) //nolint:errorlint // The reason must not be wrapped.
			return ok && p.Value == value && len(p.Stack) > 0
		}
	}
	is := func(want error) func(error) bool {
		return func(err error) bool { return err == want } //nolint:errorlint // The reason must not be wrapped.
	}
	cancelWithOther := func(v *view) { keyed.Cancel(v.store, count, looptest.ErrOther) }
	for _, tc := range []struct {
		name     string
		fn       taskFunc
		cancel   func(*view)
		isReason func(error) bool
	}{
		{
			name:     "a panic with an error",
			fn:       func(*sched.Task) error { panic(looptest.ErrBoom) },
			isReason: isPanicOf(looptest.ErrBoom),
		},
		{name: "a panic with a value", fn: func(*sched.Task) error { panic(42) }, isReason: isPanicOf(42)},
		{
			name: "Goexit",
			fn: func(*sched.Task) error {
				runtime.Goexit()
				return nil
			},
			isReason: is(sched.ErrGoexit),
		},
		{
			name: "canceling itself",
			fn: func(task *sched.Task) error {
				task.Cancel(looptest.ErrOther)
				return task.Yield()
			},
			isReason: is(looptest.ErrOther),
		},
		{name: "a timeout", fn: looptest.Hang, isReason: is(timeout.ErrExpired)},
		{name: "a timeout that is ignored", fn: looptest.SlowCleanup(sec, nil), isReason: is(timeout.ErrExpired)},
		{
			name:     "a cancel",
			fn:       looptest.Hang,
			cancel:   func(v *view) { keyed.Cancel(v.store, count, nil) },
			isReason: is(keyed.ErrCanceled),
		},
		{
			name: "two cancels with reasons",
			fn:   looptest.Hang,
			cancel: func(v *view) {
				cancelWithOther(v)
				keyed.Cancel(v.store, count, looptest.ErrBoom)
			},
			isReason: is(looptest.ErrOther),
		},
		{
			name:     "a cancel that is ignored",
			fn:       looptest.SlowCleanup(sec, nil),
			cancel:   cancelWithOther,
			isReason: is(looptest.ErrOther),
		},
		{
			name:     "a cancel after the work",
			fn:       looptest.ReturnAfter(0, nil),
			cancel:   cancelWithOther,
			isReason: is(looptest.ErrOther),
		},
		{
			name:     "a cancel, then a timeout",
			fn:       looptest.SlowCleanup(20*sec, nil),
			cancel:   cancelWithOther,
			isReason: is(looptest.ErrOther),
		},
		{
			name: "a timeout, then a cancel",
			fn:   looptest.SlowCleanup(5*sec, nil),
			cancel: func(v *view) {
				v.sleep(11 * sec)
				cancelWithOther(v)
			},
			isReason: is(timeout.ErrExpired),
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			withView(t, func(v *view) {
				v.assign(looptest.ValueAfter(0, 1))
				v.clearHistory()
				v.assign(returning7(tc.fn), keyed.Timeout(10*sec))
				events := "start exception"
				if tc.cancel != nil {
					tc.cancel(v)
					events = "start cancel exception"
					assert.Equal(v.env, "loading 1", v.draw(), "the key fails only once the job has unwound")
				}
				v.finishJobs()
				r := keyed.Get(v.store, count)
				var exit *keyed.ExitError
				require.ErrorAs(v.env, r.Err, &exit)
				assert.True(v.env, tc.isReason(exit.Reason), "the reason is %v", exit.Reason)
				assert.Equal(v.env, keyed.Result[int]{Status: keyed.Failed, Value: 1, HasValue: true, Err: exit}, r)
				v.requireEvents(events)
			})
		})
	}
}

func TestExitErrorIsNotUsedForAReturnedError(t *testing.T) {
	withView(t, func(v *view) {
		v.assign(returning7(looptest.ReturnAfter(0, context.Canceled)), keyed.Timeout(sec))
		v.finishJobs()
		assert.Equal(v.env, context.Canceled, keyed.Get(v.store, count).Err)
		v.requireEvents("start stop")
	})
}
