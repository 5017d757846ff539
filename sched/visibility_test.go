package sched_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

type taskFunc = func(*sched.Task) error

func failsInCleanup(task *sched.Task) error {
	task.Defer(looptest.ReturnAfter(0, looptest.ErrBoom))
	return sched.Idle(task)
}

func TestCancellationIsLeftOutOfAFailure(t *testing.T) {
	withValue := func(task *sched.Task) (int, error) { return 0, failsInCleanup(task) }
	for _, tc := range []struct {
		name string
		main taskFunc
	}{
		{"a cleanup", failsInCleanup},
		{"a Goexit in a cleanup", func(task *sched.Task) error {
			task.Defer(func(*sched.Task) error { runtime.Goexit(); return nil })
			return failsInCleanup(task)
		}},
		{"a closer", func(task *sched.Task) error {
			task.Own(asyncCloser{func(done func(error)) { done(looptest.ErrBoom) }})
			return fmt.Errorf("waiting: %w", sched.Idle(task))
		}},
		{"a child", func(task *sched.Task) error { task.Go(failsInCleanup); return sched.Idle(task) }},
		{"a captured child", func(task *sched.Task) error { task.Go(failsInCleanup, sched.Captured()); return sched.Idle(task) }},
		{"a detached task", func(task *sched.Task) error { task.Go(failsInCleanup).Detach(); return sched.Idle(task) }},
		{"a cleanup of Root", func(task *sched.Task) error {
			task.Loop().Root().Defer(looptest.ReturnAfter(0, looptest.ErrBoom))
			return sched.Idle(task)
		}},
		{"a scope", func(task *sched.Task) error { return task.Scope(failsInCleanup) }},
		{"a timeout", func(task *sched.Task) error { return timeout.Do(task, time.Hour, failsInCleanup) }},
		{"a timeout that expired", func(task *sched.Task) error { return timeout.Do(task, 0, failsInCleanup) }},
		{"Retry", func(task *sched.Task) error { return timeout.Retry(task, timeout.Backoff{}, failsInCleanup) }},
		{"a scope in Retry", func(task *sched.Task) error {
			return timeout.Retry(task, timeout.Backoff{}, func(task *sched.Task) error { return task.Scope(failsInCleanup) })
		}},
		{"Race", func(task *sched.Task) error { _, err := sched.Race(task, withValue, withValue); return err }},
		{"Map", func(task *sched.Task) error {
			_, err := sched.Map(task, 2, []int{1, 2, 3}, func(task *sched.Task, _ int) (int, error) { return withValue(task) })
			return err
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				ctx, cancel := context.WithCancel(e.Context())
				defer cancel()
				err := sched.Run(ctx, func(task *sched.Task) error {
					task.Loop().AfterFunc(ms, cancel)
					return tc.main(task)
				}, sched.WithEngine(e.Engine), sched.WithVirtualTime())
				assert.ErrorIs(e, err, looptest.ErrBoom)
				assert.NotErrorIs(e, err, context.Canceled)
				assert.NotErrorAs(e, err, new(*sched.CanceledError))
			})
		})
	}
}

func TestCanceledTaskMayReturnATypedNilError(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		job := task.Go(func(task *sched.Task) error { _ = sched.Idle(task); return looptest.ErrTypedNil })
		job.Cancel(nil)
		assert.Equal(e, looptest.ErrTypedNil, job.Wait(task))
		return nil
	})
}

func TestChildErrorSaysWhereAnAwaitedFailureBegan(t *testing.T) {
	wait := func(task *sched.Task, leaf *sched.Job) error { return leaf.Wait(task) }
	for _, tc := range []struct {
		name  string
		await func(*sched.Task, *sched.Job) error
	}{
		{"Wait", wait},
		{"Await", func(task *sched.Task, leaf *sched.Job) error { _, err := leaf.Await(task); return err }},
		{"Close", func(task *sched.Task, leaf *sched.Job) error { return leaf.Close(task) }},
		{"AwaitAll", func(task *sched.Task, leaf *sched.Job) error { _, err := sched.AwaitAll(task, leaf); return err }},
		{"Completions", func(task *sched.Task, leaf *sched.Job) (err error) {
			for _, err = range sched.Completions(task, leaf) {
				break
			}
			return err
		}},
		{"Select", func(task *sched.Task, leaf *sched.Job) error {
			return primitives.Select(task, primitives.OnResult(leaf, func(_ struct{}, err error) error { return err }))
		}},
		{"timeout.Await", func(task *sched.Task, leaf *sched.Job) error { _, err := timeout.Await(task, ms, leaf); return err }},
		{"wrapped", func(task *sched.Task, leaf *sched.Job) error { return fmt.Errorf("linting: %w", leaf.Wait(task)) }},
		{"joined", func(task *sched.Task, leaf *sched.Job) error { return errors.Join(looptest.ErrOther, leaf.Wait(task)) }},
		{"in a scope", func(task *sched.Task, leaf *sched.Job) error { return task.Scope(leaf.Wait, sched.Shielded()) }},
		{"in a cleanup", func(task *sched.Task, leaf *sched.Job) error { task.Defer(leaf.Wait); return nil }},
		{"through another task", func(task *sched.Task, leaf *sched.Job) error {
			_ = leaf.Wait(task)
			return task.Go(leaf.Wait, sched.Name("middle")).Wait(task)
		}},
		{"in Map", func(task *sched.Task, leaf *sched.Job) error {
			_ = leaf.Wait(task)
			mapper := task.Go(func(task *sched.Task) error {
				_, err := sched.Map(task, 1, []int{0}, func(task *sched.Task, _ int) (int, error) { return 0, leaf.Wait(task) })
				return err
			})
			return mapper.Wait(task)
		}},
		{"before many others", func(task *sched.Task, leaf *sched.Job) error {
			first := leaf.Wait(task)
			for i := range 100 {
				_ = task.Go(looptest.ReturnAfter(0, fmt.Errorf("failure %d", i))).Wait(task)
			}
			return first
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				leafLine := looptest.Here(1)
				fail := func(*sched.Task) error { return looptest.ErrBoom }
				topLine := looptest.Here(1)
				top := func(task *sched.Task) error {
					return tc.await(task, task.Go(fail, sched.Name("leaf"), sched.Label("file", "b.go")))
				}
				err := task.Scope(func(task *sched.Task) error { task.Go(top, sched.Name("top")); return nil }, sched.Name("main"))
				require.ErrorIs(e, err, looptest.ErrBoom)
				assert.Contains(e, err.Error(), "/top ("+topLine+"), from task ")
				assert.Contains(e, err.Error(), "/top/leaf ("+leafLine+") [file=b.go]: ")
				assert.Equal(e, 1, strings.Count(err.Error(), ", from task"), err)
				assert.Equal(e, "top", err.(*sched.ChildError).Name) //nolint:errorlint // it is returned bare
				return nil
			})
		})
	}
}

func TestChildErrorNamesOnlyTheOriginsOfItsOwnFailure(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			task.Go(func(task *sched.Task) error {
				wait := func(name string) error {
					return task.Go(looptest.ReturnAfter(0, errors.New("bad")), sched.Name(name)).Wait(task)
				}
				first := wait("first")
				_ = wait("handled")
				return errors.Join(first, wait("second"))
			})
			return nil
		})
		assert.Equal(e, 2, strings.Count(err.Error(), ", from task"), err)
		assert.Regexp(e, `/first, from task .*/second: `, err.Error())

		err = e.Simulate(func(task *sched.Task) error {
			task.Go(func(task *sched.Task) error {
				wait := func(name string) error {
					return task.Go(looptest.ReturnAfter(0, looptest.ErrBoom), sched.Name(name)).Wait(task)
				}
				_ = wait("retried")
				return errors.Join(wait("first"), wait("second"))
			})
			return nil
		})
		assert.NotContains(e, err.Error(), "retried")
		assert.Regexp(e, `/first, from task .*/second: `, err.Error())

		err = e.Simulate(func(task *sched.Task) error {
			_ = task.Go(func(task *sched.Task) error { return task.Go(looptest.ReturnAfter(0, looptest.ErrBoom)).Wait(task) }).Wait(task)
			task.Go(looptest.ReturnAfter(0, looptest.ErrBoom)) // It reuses a coroutine that has read the same error.
			return nil
		})
		assert.NotContains(e, err.Error(), "from task")
	})
}

// Only the race detector can fail this test: Err on a mock's context takes no lock.
func TestContextOfAMockClockIsNotRaced(t *testing.T) {
	var mover sync.WaitGroup
	defer mover.Wait()
	endingSoon := func(e *looptest.Env, mock *clock.Mock) context.Context {
		mover.Wait() // A mock loses one of two moves that overlap.
		ctx, cancel := mock.WithTimeout(context.Background(), time.Second)
		e.Cleanup(cancel)
		mover.Go(func() { time.Sleep(2 * ms); mock.Add(time.Second) })
		return ctx
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		loop := e.Loop(sched.WithClock(mock))
		assert.ErrorIs(e, loop.Run(endingSoon(e, mock), looptest.Spin), context.DeadlineExceeded)

		ctx := endingSoon(e, mock)
		assert.ErrorIs(e, loop.Run(e.Context(), func(task *sched.Task) error {
			_, err := sched.Offload(task, func(context.Context) (_ int, err error) {
				for err == nil {
					err = loop.Call(ctx, (*sched.Task).Yield)
				}
				return 0, err
			})
			return err
		}), context.DeadlineExceeded)

		stubborn := loop.Go(looptest.Spin, sched.Shielded())
		assert.ErrorIs(e, loop.Shutdown(endingSoon(e, mock)), context.DeadlineExceeded)
		stubborn.Cancel(nil)
	})
}
