package sched_test

import (
	"context"
	"errors"
	"io"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// awaitForever is a task that awaits a callback which is never called.
func awaitForever(task *sched.Task) error {
	_, err := sched.Await(task, func(resumeFunc) io.Closer { return nil })
	return err
}

func TestDeadlockIsExplainedAndUnwound(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var a, b, c primitives.Mutex
		var lockBothLine, lateLine string
		lockBoth := func(first, second *primitives.Mutex) taskFunc {
			return func(task *sched.Task) error {
				task.Defer(e.NoteAfter(ms, "cleanup"))
				return first.With(task, func() error {
					_ = task.Yield()
					lockBothLine = looptest.Here(1)
					return second.Lock(task)
				})
			}
		}
		err := e.Loop(sched.WithVirtualTime()).Run(e.Context(), func(task *sched.Task) error {
			return task.Scope(func(task *sched.Task) error {
				task.Go(lockBoth(&a, &b), sched.Name("ab"), sched.Label("k", "v"))
				ba := task.Go(lockBoth(&b, &a), sched.Name("ba"))
				task.Go(func(task *sched.Task) error { return task.Scope(c.Lock) }, sched.Name("gone"))
				task.Go(func(task *sched.Task) error {
					lateLine = looptest.Here(1)
					return errors.Join(c.Lock(task), ba.Wait(task))
				}, sched.Name("late"))
				return task.Go(func(task *sched.Task) error { return ba.Wait(task) }, sched.Name("waiter")).Wait(task)
			}, sched.Name("main"))
		})
		require.ErrorIs(e, err, sched.ErrDeadlock)
		assert.NotErrorIs(e, err, context.Canceled)

		// Each path begins with the name of the function given to Run, which is of no interest.
		text := regexp.MustCompile(`sched_test[^ /]*/`).ReplaceAllString(err.Error(), "")
		assert.Contains(e, text, "main/ab #3 [k=v] waits in Mutex.Lock at "+lockBothLine+", held by main/ba #4\n")
		assert.Contains(e, text, "main/ba #4 waits in Mutex.Lock at "+lockBothLine+", held by main/ab #3\n")
		assert.Contains(e, text,
			"main/late #7 waits in Mutex.Lock at "+lateLine+", held by main/gone #5, which has already ended")
		assert.Regexp(e, `main/waiter #8 waits in Handle.Wait at \S+deadlock_test.go:\d+, for main/ba #4`, text)
		e.RequireNotes("cleanup", "cleanup")
	})
}

func TestDeadlockIsReportedWhateverTheTasksReturn(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.ErrorIs(e, e.Simulate(looptest.SlowCleanup(ms, nil)), sched.ErrDeadlock)
		assert.ErrorIs(e, e.Simulate(awaitForever), sched.ErrDeadlock)

		err := e.Simulate(looptest.SlowCleanup(ms, looptest.ErrBoom))
		assert.ErrorIs(e, err, sched.ErrDeadlock)
		assert.ErrorIs(e, err, looptest.ErrBoom)

		err = e.Simulate(func(task *sched.Task) error {
			task.Go(awaitForever).Detach()
			task.Defer(looptest.Hang)
			for range 150 {
				task.Go(looptest.Hang, sched.Shielded())
			}
			return nil
		})
		assert.ErrorContains(e, err, "and 51 more")
		assert.ErrorContains(e, err, "waits for its children")
	})
}

func TestDeadlockUnwindingWaitsForAnAsyncCloseUntilRunsContextEnds(t *testing.T) {
	for _, tc := range []struct {
		name          string
		closeFinishes bool
	}{
		{name: "the close finishes", closeFinishes: true},
		{name: "the context ends"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				ctx, cancel := context.WithCancel(e.Context())
				defer cancel()
				err := e.Loop(sched.WithVirtualTime()).Run(ctx, func(task *sched.Task) error {
					task.Own(asyncCloser(func(done func(error)) {
						if tc.closeFinishes {
							time.AfterFunc(ms, func() { done(looptest.ErrBoom) })
						} else {
							time.AfterFunc(ms, cancel)
						}
					}))
					return looptest.Hang(task)
				})
				assert.ErrorIs(e, err, sched.ErrDeadlock)
				assert.Equal(e, tc.closeFinishes, errors.Is(err, looptest.ErrBoom))
			})
		})
	}
}
