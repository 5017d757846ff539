package executor_test

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestPortPublishesLaterWithTheCorrelationAndAUniqueCausation(t *testing.T) {
	eachSetup(t, func(e *looptest.Env, task *sched.Task, kind executorKind) error {
		config := executor.Config{QueueCapacity: 2}
		port := kind.create(e, config).Attach(task, 4)
		other := kind.create(e, config).Attach(task, 4)
		own := valueJob(2)
		own.Correlation = "its own"
		task.Go(func(task *sched.Task) error {
			task.Go(func(task *sched.Task) error {
				submitToPort(e, task, port, valueJob(1), own)
				return nil
			})
			return nil
		}, executor.Correlated("request 7"))
		submitToPort(e, task, other, valueJob(3))
		runtime.Gosched()
		assert.Zero(e, port.Completions().Len())

		var correlations []string
		causations := map[executor.Causation]bool{}
		for _, p := range []*executor.Port[int]{port, port, other} {
			message, err := p.Completions().Get(task)
			require.NoError(e, err)
			correlations = append(correlations, message.Correlation)
			causations[message.Causation] = true
		}
		assert.Equal(e, []string{"request 7", "its own", ""}, correlations)
		assert.Len(e, causations, 3)
		return nil
	})
}

func TestPortSubmitWaitsForRoomInOrderDespiteThePolicy(t *testing.T) {
	eachSetup(t, func(e *looptest.Env, task *sched.Task, kind executorKind) error {
		ex := kind.create(e, executor.Config{Overflow: executor.DropOldest})
		port := ex.Attach(task, 0)
		reader := sched.Spawn(task, func(task *sched.Task) ([]int, error) {
			return values(readAll(e, task, port)), nil
		})
		require.NoError(e, task.Scope(func(task *sched.Task) error {
			for i := range 6 {
				task.Go(func(task *sched.Task) error {
					_, err := port.Submit(task, valueJob(i))
					return err
				})
			}
			return nil
		}))
		require.NoError(e, port.Shutdown(task))
		got, err := reader.Await(task)
		assert.Equal(e, []int{0, 1, 2, 3, 4, 5}, got)
		assert.Zero(e, ex.Stats().Rejected+ex.Stats().Canceled)
		return err
	})
}

func TestPortFillsItsQueueAndThenTheExecutorWhenUnread(t *testing.T) {
	eachSetup(t, func(e *looptest.Env, task *sched.Task, kind executorKind) error {
		ex := kind.create(e, executor.Config{QueueCapacity: 1})
		var port *executor.Port[int]
		require.NoError(e, task.Scope(func(task *sched.Task) error {
			port = ex.Attach(task, 2)
			// Two fit in the queue, the publisher holds one, and two stay in the executor.
			for i := range 5 {
				_, err := port.Submit(task, valueJob(i))
				require.NoError(e, err)
			}
			require.NoError(e, port.WaitIdle(task))
			_, err := port.TrySubmit(task, valueJob(5))
			assert.ErrorIs(e, err, executor.ErrFull)
			return nil
		}))
		assert.Equal(e, []int{0, 1, 2, 3, 4}, values(readAll(e, task, port)), "none is lost when the owner ends")
		return nil
	})
}

func TestPortShutdownRefusesWaitingSubmitters(t *testing.T) {
	eachSetup(t, func(e *looptest.Env, task *sched.Task, kind executorKind) error {
		port := kind.create(e, executor.Config{}).Attach(task, 1)
		submitToPort(e, task, port, valueJob(1))
		waiter := sched.Spawn(task, func(task *sched.Task) (uint64, error) {
			return port.Submit(task, valueJob(2))
		}, sched.Captured())
		require.NoError(e, port.Shutdown(task))
		assert.ErrorIs(e, waiter.Wait(task), executor.ErrClosed)
		assert.Equal(e, []int{1}, values(readAll(e, task, port)))
		return port.Shutdown(task)
	})
}

func TestPortShutsDownWhenItsOwnerEnds(t *testing.T) {
	succeed := looptest.ReturnAfter(0, nil)
	cancelNow := func(task *sched.Task) error {
		task.Cancel(nil)
		return nil
	}
	cancelLater := func(task *sched.Task) error {
		task.Loop().AfterFunc(0, func() { task.Cancel(nil) })
		return nil
	}
	for _, tc := range []struct {
		name     string
		policy   executor.ShutdownPolicy
		endOwner func(*sched.Task) error
		want     []int
	}{
		{"the owner returns", executor.Drain, succeed, []int{1, 2}},
		{"the owner returns under CancelPending", executor.CancelPending, succeed, nil},
		{"the owner fails", executor.Drain, looptest.ReturnAfter(0, looptest.ErrBoom), nil},
		{"the owner is canceled", executor.Drain, cancelNow, nil},
		{"the owner is canceled while draining", executor.Drain, cancelLater, nil},
	} {
		t.Run(tc.name, func(t *testing.T) {
			eachKind(t, func(t *testing.T, kind executorKind) {
				looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
					var port *executor.Port[int]
					var doneCalls doneRecorder
					_ = task.Scope(func(owner *sched.Task) error {
						port = kind.create(e, executor.Config{QueueCapacity: 1, Shutdown: tc.policy}).Attach(owner, 2)
						submitToPort(e, owner, port, doneCalls.watch(valueJob(1)), doneCalls.watch(valueJob(2)))
						return tc.endOwner(owner)
					})
					assert.Equal(e, tc.want, values(readAll(e, task, port)))
					canceled := doneCalls.onlyErr(e, 2) != nil
					assert.Equal(e, tc.want == nil, canceled)
					_, err := port.TrySubmit(task, valueJob(3))
					assert.ErrorIs(e, err, executor.ErrClosed)
					return nil
				})
			})
		})
	}
}

func TestPortCancelsAndAwaitsAnActiveJobWhenTheLoopCloses(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop()
		ex := threaded.create(e, executor.Config{})
		started := make(chan struct{})
		port := ex.Attach(l.Root(), 1)
		submit(e, ex, funcJob(func(ctx context.Context) error {
			close(started)
			<-ctx.Done()
			time.Sleep(time.Millisecond) // This gives the loop time to run out of other work.
			return context.Cause(ctx)
		}))
		<-started
		require.NoError(e, l.Close())
		message, err := port.Completions().TryGet()
		require.NoError(e, err)
		assert.ErrorIs(e, message.Err, sched.ErrClosed)
	})
}

func TestPortPublishesAJobSubmittedFromAnotherGoroutine(t *testing.T) {
	eachSetup(t, func(e *looptest.Env, task *sched.Task, kind executorKind) error {
		ex := kind.create(e, executor.Config{})
		port := ex.Attach(task, 1)
		release := task.Loop().Hold()
		go func() {
			defer release()
			submit(e, ex, valueJob(7))
		}()
		message, err := port.Completions().Get(task)
		assert.Equal(e, 7, message.Value)
		return err
	})
}

func TestPortSurvivesJobsThatPanicOrCallGoexit(t *testing.T) {
	eachSetup(t, func(e *looptest.Env, task *sched.Task, kind executorKind) error {
		port := kind.create(e, executor.Config{QueueCapacity: 2}).Attach(task, 3)
		panics := funcJob(func(context.Context) error { panic(looptest.ErrBoom) })
		submitToPort(e, task, port, goexitJob(), panics, valueJob(3))
		require.NoError(e, port.Shutdown(task))
		done := readAll(e, task, port)
		require.Len(e, done, 3)
		assert.ErrorIs(e, done[0].Err, sched.ErrGoexit)
		assert.ErrorIs(e, done[1].Err, looptest.ErrBoom)
		assert.NoError(e, done[2].Err)
		return nil
	})
}

func TestPortMeasuresTheBudgetOnTheLoopClock(t *testing.T) {
	eachKind(t, func(t *testing.T, kind executorKind) {
		looptest.EachEngine(t, func(e *looptest.Env) {
			mock := clock.NewMock()
			ex := kind.create(e, executor.Config{Budget: time.Minute})
			require.NoError(e, e.Real(func(task *sched.Task) error {
				_, err := ex.Attach(task, 1).Submit(task, funcJob(func(context.Context) error {
					mock.Add(time.Hour)
					return nil
				}))
				return err
			}, sched.WithClock(mock)))
			stats := ex.Stats()
			assert.EqualValues(e, 1, stats.BudgetExceeded)
			assert.EqualValues(e, 1, stats.Completed)
		})
	})
}

func TestPortKeepsRunningJobsAfterTheReaderClosesTheQueue(t *testing.T) {
	eachSetup(t, func(e *looptest.Env, task *sched.Task, kind executorKind) error {
		ex := kind.create(e, executor.Config{})
		port := ex.Attach(task, 1)
		submitToPort(e, task, port, valueJob(0))
		require.NoError(e, port.Completions().Close())
		for i := range 10 {
			_, err := port.Submit(task, valueJob(i))
			require.NoError(e, err)
		}
		require.NoError(e, port.WaitIdle(task))
		assert.EqualValues(e, 11, ex.Stats().Completed)
		return nil
	})
}

func TestAttachToACompletedTaskReturnsAClosedPort(t *testing.T) {
	eachSetup(t, func(e *looptest.Env, task *sched.Task, kind executorKind) error {
		completed := task.Go(looptest.ReturnAfter(0, nil)).Task()
		port := kind.create(e, executor.Config{}).Attach(completed, 1)
		_, err := port.Submit(task, valueJob(1))
		assert.ErrorIs(e, err, executor.ErrClosed)
		_, err = port.Completions().Get(task)
		assert.ErrorIs(e, err, primitives.ErrClosed)
		return port.Shutdown(task)
	})
}

func TestPortCancelsAJobIfNoWorkerTaskCanStart(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var doneCalls doneRecorder
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			port := deterministic.create(e, executor.Config{}).Attach(task, 1)
			submitToPort(e, task, port, doneCalls.watch(valueJob(1)))
			return nil
		}, sched.WithMaxTasks(2)))
		assert.ErrorIs(e, doneCalls.onlyErr(e, 1), sched.ErrLimit)
	})
}

func TestPortLetsACleanupWaitForWorkersWhileTheLoopCloses(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop()
		ex := threaded.create(e, executor.Config{QueueCapacity: 1})
		slow := funcJob(func(context.Context) error {
			time.Sleep(time.Millisecond)
			return nil
		})
		l.Root().Defer(func(task *sched.Task) error {
			port := ex.Attach(task, 2)
			submitToPort(e, task, port, slow, slow)
			assert.NoError(e, port.Shutdown(task))
			return nil
		})
		require.NoError(e, l.Close())
		assert.EqualValues(e, 2, ex.Stats().Completed)
	})
}

func TestPortGivesRoomMadeByRunReadyToTheWaitingTask(t *testing.T) {
	for _, tc := range []struct {
		name          string
		tryToOvertake bool
	}{
		{name: "with no other submitter"},
		{name: "ahead of TrySubmit", tryToOvertake: true},
	} {
		t.Run(tc.name, func(t *testing.T) {
			eachSetup(t, func(e *looptest.Env, task *sched.Task, kind executorKind) error {
				ex := kind.create(e, executor.Config{})
				port := ex.Attach(task, 0)
				for i := range 2 {
					_, err := port.Submit(task, valueJob(i))
					require.NoError(e, err)
					require.NoError(e, port.WaitIdle(task))
				}
				waiter := task.Go(func(task *sched.Task) error {
					_, err := port.Submit(task, valueJob(2))
					return err
				})
				require.NoError(e, task.Sleep(time.Millisecond))
				require.Len(e, ex.RunReady(task, 0), 1)
				if tc.tryToOvertake {
					_, err := port.TrySubmit(task, valueJob(3))
					assert.ErrorIs(e, err, executor.ErrFull)
				}
				return waiter.Wait(task)
			})
		})
	}
}

func TestPortClosesItsQueueAfterGoexitInDone(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var port *executor.Port[int]
		job := valueJob(1)
		job.Done = func(executor.Completion[int]) { runtime.Goexit() }
		err := task.Scope(func(task *sched.Task) error {
			port = threaded.create(e, executor.Config{Shutdown: executor.CancelPending}).Attach(task, 1)
			submitToPort(e, task, port, job)
			return nil
		})
		assert.ErrorIs(e, err, sched.ErrGoexit)
		assert.Empty(e, readAll(e, task, port))
		return nil
	})
}

func TestPortDoesNotMistakeACancellationForAClosedQueue(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		owner := task.Go(looptest.Hang)
		port := deterministic.create(e, executor.Config{}).Attach(owner.Task(), 0)
		submitToPort(e, task, port, valueJob(1))
		require.NoError(e, task.Sleep(time.Second))
		owner.Cancel(primitives.ErrClosed)
		require.NoError(e, owner.Close(task))
		assert.Equal(e, []int{1}, values(readAll(e, task, port)))
		return nil
	})
}
