package sched_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestFailureOfAChildInterruptsItsParentOnce(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Go(looptest.ReturnAfter(time.Second, looptest.ErrBoom), sched.Name("bad"))
		good := sched.Spawn(task, looptest.ValueAfter(time.Minute, 7))

		_, err := good.Await(task)
		var failure *sched.ChildError
		require.ErrorAs(e, err, &failure)
		assert.Equal(e, "bad", failure.Name)
		assert.Same(e, looptest.ErrBoom, failure.Err)
		assert.Equal(e, time.Second, looptest.Elapsed(task))

		v, err := good.Await(task)
		assert.Equal(e, 7, v)
		return err
	})
}

func TestFailureOfATaskCancelsAndWaitsForItsChildren(t *testing.T) {
	for _, tc := range []struct {
		name string
		fail taskFunc
	}{
		{"the body fails", looptest.ReturnAfter(0, looptest.ErrBoom)},
		{"a failure is undelivered", startChild(looptest.ReturnAfter(0, looptest.ErrBoom))},
		{"a child fails later", startChild(yieldThenFail)},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				err := task.Scope(func(scope *sched.Task) error {
					scope.Go(looptest.SlowCleanup(time.Second, nil))
					scope.Go(func(task *sched.Task) error {
						err := looptest.Hang(task)
						assert.NotErrorIs(e, err, looptest.ErrBoom, "a sibling's error must not be reported here too")
						assert.ErrorContains(e, err, "failed")
						// A child that starts after the failure is canceled as well.
						scope.Go(looptest.Hang) //batonvet:ignore the child is meant to be a sibling
						return err
					})
					return tc.fail(scope)
				})
				assert.ErrorIs(e, err, looptest.ErrBoom)
				assert.NotErrorIs(e, err, context.Canceled)
				assert.Equal(e, time.Second, looptest.Elapsed(task))
				return nil
			})
		})
	}
}

func TestFailureWithNoHandlerIsReturnedByRunOrLoggedByALoop(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			task.Loop().Go(looptest.ReturnAfter(0, looptest.ErrBoom))
			task.Loop().Go(looptest.ReturnAfter(0, io.EOF), sched.Captured())
			task.Go(looptest.SlowCleanup(ms, looptest.ErrOther)).Detach()
			return nil
		})
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.ErrorIs(e, err, looptest.ErrOther)
		assert.NotErrorIs(e, err, io.EOF)

		logged := captureLog(e)
		loop := e.Loop()
		loop.Go(func(*sched.Task) error { panic("top-level panic") })
		require.NoError(e, loop.Close())
		assert.Contains(e, logged.String(), "top-level panic")
		assert.Contains(e, logged.String(), "stack=")
	})
}

// A wrappingError is an error whose methods panic on a nil pointer.
type wrappingError struct{ inner error }

func (e *wrappingError) Error() string { return e.inner.Error() }
func (e *wrappingError) Unwrap() error { return e.inner }

func TestFailureWithANilPointerDoesNotCrashTheLoop(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		logged := captureLog(e)
		loop := e.Loop()
		loop.Go(func(task *sched.Task) error {
			_ = looptest.Hang(task)
			return (*wrappingError)(nil)
		})
		require.NoError(e, loop.Close())
		assert.Contains(e, logged.String(), "unhandled failure")
	})
}

func TestFailuresListsPendingFailuresWithoutDeliveringThem(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		job := task.Go(func(task *sched.Task) error {
			assert.Empty(e, task.Failures())
			task.Defer(looptest.ReturnAfter(time.Hour, nil))
			task.Go(looptest.ReturnAfter(0, looptest.ErrOther))
			return looptest.ErrBoom
		})
		failures := job.Task().Failures()
		require.Len(e, failures, 2)
		assert.Equal(e, looptest.ErrBoom, failures[0])
		assert.True(e, looptest.IsChildError(failures[1]))
		assert.ErrorIs(e, job.Wait(task), looptest.ErrOther)
		assert.Empty(e, job.Task().Failures())
		return nil
	})
}

func TestCapturedFailureIsJoinedIntoTheParentUnlessItIsRead(t *testing.T) {
	ignore := func(struct{}, error) {}
	for _, tc := range []struct {
		name       string
		read       func(*sched.Task, *sched.Job)
		wantJoined bool
	}{
		{name: "Wait", read: func(task *sched.Task, job *sched.Job) { _ = job.Wait(task) }},
		{name: "Close", read: func(task *sched.Task, job *sched.Job) { _ = job.Close(task) }},
		{name: "Result", read: func(_ *sched.Task, job *sched.Job) { _, _ = job.Result() }},
		{name: "OnDone", read: func(_ *sched.Task, job *sched.Job) { job.OnDone(ignore) }},
		{name: "a sibling", read: func(task *sched.Task, job *sched.Job) {
			task.Go(func(task *sched.Task) error {
				_ = job.Wait(task)
				return nil
			})
		}},
		{name: "a stopped OnDone", wantJoined: true, read: func(_ *sched.Task, job *sched.Job) {
			stop := job.OnDone(ignore)
			stop()
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				err := e.Simulate(func(task *sched.Task) error {
					job := task.Go(looptest.ReturnAfter(ms, looptest.ErrBoom), sched.Captured())
					assert.NoError(e, task.Sleep(time.Second))
					tc.read(task, job)
					return nil
				})
				assert.Equal(e, tc.wantJoined, errors.Is(err, looptest.ErrBoom))
			})
		})
	}
}

func TestCollectJoinsFailuresAndCancelsNothing(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		err := task.Scope(func(task *sched.Task) error {
			task.Go(looptest.ReturnAfter(1*ms, looptest.ErrBoom))
			task.Go(looptest.ReturnAfter(3*ms, looptest.ErrOther))
			task.Go(e.NoteAfter(4*ms, "survivor"))
			assert.Same(e, io.EOF, task.Go(looptest.ReturnAfter(0, io.EOF)).Wait(task))
			return task.Sleep(2 * ms)
		}, sched.Collect())
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.ErrorIs(e, err, looptest.ErrOther)
		assert.NotErrorIs(e, err, io.EOF, "it was awaited")
		e.RequireNotes("survivor")
		return nil
	})
}

func TestSuperviseReportsEachFailureBeforeTheSupervisorCompletes(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var supervisor *sched.Task
		restart := func(err error) {
			e.Note("%s", err.(*sched.ChildError).Name) //nolint:errorlint // a supervisor must get it unwrapped
			if len(e.Notes) == 1 {
				supervisor.Go(looptest.ReturnAfter(ms, looptest.ErrBoom), sched.Name("second"))
			}
		}
		assert.NoError(e, task.Scope(func(task *sched.Task) error {
			supervisor = task
			awaited := task.Go(looptest.ReturnAfter(0, looptest.ErrOther), sched.Name("awaited"))
			assert.Same(e, looptest.ErrOther, awaited.Wait(task))
			task.Go(looptest.ReturnAfter(0, looptest.ErrOther), sched.Name("captured"), sched.Captured())
			task.Go(looptest.ReturnAfter(0, looptest.ErrBoom), sched.Name("first"))
			return nil
		}, sched.Supervise(restart)))
		e.RequireNotes("first", "second")
		return nil
	})
}

func TestPanicIsAFailureWithItsStack(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		line := looptest.Here(1)
		task.Go(func(*sched.Task) error { panic(looptest.ErrBoom) })
		var panicked *sched.PanicError
		require.ErrorAs(e, task.Yield(), &panicked)
		assert.Equal(e, looptest.ErrBoom, panicked.Value)
		assert.Contains(e, string(panicked.Stack), line)
		assert.EqualError(e, panicked, "panic at "+line+": boom")
		assert.ErrorAs(e, task.Scope(func(*sched.Task) error { panic("in a scope") }), &panicked)
		return task.Yield()
	})
}

func TestGoexitInAScopeEndsTheWholeTaskWithItsCleanups(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		err := task.Go(func(task *sched.Task) error {
			task.Defer(e.NoteAfter(ms, "task"))
			_ = task.Scope(func(task *sched.Task) error {
				task.Defer(e.NoteAfter(ms, "outer"))
				return task.Scope(func(task *sched.Task) error {
					task.Go(looptest.SlowCleanup(ms, looptest.ErrBoom))
					runtime.Goexit()
					return nil
				})
			})
			e.Note("unreachable")
			return nil
		}).Wait(task)
		assert.ErrorIs(e, err, sched.ErrGoexit)
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.Equal(e, 1, strings.Count(err.Error(), "Goexit was called"))
		e.RequireNotes("outer", "task")
		return task.Sleep(ms)
	})
}
