package executor_test

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// everywhere runs fn for each kind and engine, on the real clock and in virtual time.
func everywhere(t *testing.T, fn func(e *looptest.Env, t *sched.Task, kind maker) error) {
	eachKind(t, func(t *testing.T, kind maker) {
		looptest.EachEngine(t, func(e *looptest.Env) {
			main := func(t *sched.Task) error { return fn(e, t, kind) }
			require.NoError(e, e.Real(main))
			require.NoError(e, e.Simulate(main))
		})
	})
}

func trySubmit(e *looptest.Env, t *sched.Task, port *Port[int], jobs ...Job[int]) {
	for _, job := range jobs {
		_, err := port.TrySubmit(t, job)
		require.NoError(e, err)
	}
}

func readAll(e require.TestingT, t *sched.Task, port *Port[int]) (done []Completion[int]) {
	for message, err := range port.Completions().All(t) {
		require.NoError(e, err)
		done = append(done, message.Completion)
	}
	return done
}

func TestACompletionIsPublishedLaterWithItsCorrelationAndANewCausation(t *testing.T) {
	everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
		config := Config{QueueCapacity: 2}
		port, other := kind.must(e, config).Attach(t, 4), kind.must(e, config).Attach(t, 4)
		own := giving(2)
		own.Correlation = "its own"
		t.Go(func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error { trySubmit(e, t, port, giving(1), own); return nil })
			return nil
		}, Correlated("request 7"))
		trySubmit(e, t, other, giving(3))
		runtime.Gosched()
		assert.Zero(e, port.Completions().Len())

		var correlations []string
		causations := map[Causation]bool{}
		for _, p := range []*Port[int]{port, port, other} {
			message, err := p.Completions().Get(t)
			require.NoError(e, err)
			correlations, causations[message.Causation] = append(correlations, message.Correlation), true
		}
		assert.Equal(e, []string{"request 7", "its own", ""}, correlations)
		assert.Len(e, causations, 3)
		return nil
	})
}

func TestSubmitWaitsForRoomInOrderWhateverThePolicy(t *testing.T) {
	everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
		ex := kind.must(e, Config{Overflow: DropOldest})
		port := ex.Attach(t, 0)
		reader := sched.Spawn(t, func(t *sched.Task) ([]int, error) { return values(readAll(e, t, port)), nil })
		require.NoError(e, t.Scope(func(t *sched.Task) error {
			for i := range 6 {
				t.Go(func(t *sched.Task) error { _, err := port.Submit(t, giving(i)); return err })
			}
			return nil
		}))
		require.NoError(e, port.Shutdown(t))
		got, err := reader.Await(t)
		assert.Equal(e, []int{0, 1, 2, 3, 4, 5}, got)
		assert.Zero(e, ex.Stats().Rejected+ex.Stats().Canceled)
		return err
	})
}

func TestAnUnreadQueueFillsAndThenTheExecutorDoes(t *testing.T) {
	everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
		ex := kind.must(e, Config{QueueCapacity: 1})
		var port *Port[int]
		require.NoError(e, t.Scope(func(t *sched.Task) error {
			port = ex.Attach(t, 2)
			for i := range 5 { // two in the queue, one on its way, and two in the executor
				_, err := port.Submit(t, giving(i))
				require.NoError(e, err)
			}
			require.NoError(e, port.WaitIdle(t))
			_, err := port.TrySubmit(t, giving(5))
			assert.ErrorIs(e, err, ErrFull)
			return nil
		}))
		assert.Equal(e, []int{0, 1, 2, 3, 4}, values(readAll(e, t, port)), "the owner's end loses none")
		return nil
	})
}

func TestShutdownRefusesThoseWhoWait(t *testing.T) {
	everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
		port := kind.must(e, Config{}).Attach(t, 1)
		trySubmit(e, t, port, giving(1))
		waiter := sched.Spawn(t, func(t *sched.Task) (uint64, error) { return port.Submit(t, giving(2)) }, sched.Captured())
		require.NoError(e, port.Shutdown(t))
		assert.ErrorIs(e, waiter.Wait(t), ErrClosed)
		assert.Equal(e, []int{1}, values(readAll(e, t, port)))
		return port.Shutdown(t)
	})
}

func TestTheOwnersEndShutsItDown(t *testing.T) {
	for name, c := range map[string]struct {
		policy ShutdownPolicy
		end    func(*sched.Task) error
		want   []int
	}{
		"it returns":              {Drain, looptest.ReturnAfter(0, nil), []int{1, 2}},
		"it returns, and cancels": {CancelPending, looptest.ReturnAfter(0, nil), nil},
		"it fails":                {Drain, looptest.ReturnAfter(0, looptest.ErrBoom), nil},
		"it is canceled":          {Drain, func(t *sched.Task) error { t.Cancel(nil); return nil }, nil},
		"it is canceled in drain": {Drain, func(t *sched.Task) error { t.Loop().AfterFunc(0, func() { t.Cancel(nil) }); return nil }, nil},
	} {
		t.Run(name, func(t *testing.T) {
			eachKind(t, func(t *testing.T, kind maker) {
				looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
					var port *Port[int]
					var y tally
					_ = t.Scope(func(t *sched.Task) error {
						port = kind.must(e, Config{QueueCapacity: 1, Shutdown: c.policy}).Attach(t, 2)
						trySubmit(e, t, port, y.of(giving(1)), y.of(giving(2)))
						return c.end(t)
					})
					assert.Equal(e, c.want, values(readAll(e, t, port)))
					assert.Equal(e, c.want == nil, y.once(e, 2) != nil)
					_, err := port.TrySubmit(t, giving(3))
					assert.ErrorIs(e, err, ErrClosed)
					return nil
				})
			})
		})
	}
}

func TestClosingTheLoopCancelsAnActiveJobAndWaitsForIt(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l, ex, started := e.Loop(), threaded.must(e, Config{}), make(chan struct{})
		port := ex.Attach(l.Root(), 1)
		submit(e, ex, doing(func(ctx context.Context) error {
			close(started)
			<-ctx.Done()
			time.Sleep(time.Millisecond) // for the loop to find nothing else to do
			return context.Cause(ctx)
		}))
		<-started
		require.NoError(e, l.Close())
		message, err := port.Completions().TryGet()
		require.NoError(e, err)
		assert.ErrorIs(e, message.Err, sched.ErrClosed)
	})
}

func TestAJobSubmittedFromAnotherGoroutineIsPublished(t *testing.T) {
	everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
		ex := kind.must(e, Config{})
		port := ex.Attach(t, 1)
		release := t.Loop().Hold()
		go func() { defer release(); submit(e, ex, giving(7)) }()
		message, err := port.Completions().Get(t)
		assert.Equal(e, 7, message.Value)
		return err
	})
}

func TestOnALoopGoexitAndPanicsEndOnlyTheirJobs(t *testing.T) {
	everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
		port := kind.must(e, Config{QueueCapacity: 2}).Attach(t, 3)
		trySubmit(e, t, port, doing(func(context.Context) error { runtime.Goexit(); return nil }),
			doing(func(context.Context) error { panic(looptest.ErrBoom) }), giving(3))
		require.NoError(e, port.Shutdown(t))
		done := readAll(e, t, port)
		require.Len(e, done, 3)
		assert.ErrorIs(e, done[0].Err, sched.ErrGoexit)
		assert.ErrorIs(e, done[1].Err, looptest.ErrBoom)
		assert.NoError(e, done[2].Err)
		return nil
	})
}

func TestTheBudgetIsOnTheLoopsClock(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		looptest.EachEngine(t, func(e *looptest.Env) {
			mock, ex := clock.NewMock(), kind.must(e, Config{Budget: time.Minute})
			require.NoError(e, e.Real(func(t *sched.Task) error {
				_, err := ex.Attach(t, 1).Submit(t, doing(func(context.Context) error { mock.Add(time.Hour); return nil }))
				return err
			}, sched.WithClock(mock)))
			m := ex.Stats()
			assert.Equal(e, []uint64{1, 1}, []uint64{m.BudgetExceeded, m.Completed})
		})
	})
}

func TestAReaderThatClosesTheQueueStallsNothing(t *testing.T) {
	everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
		ex := kind.must(e, Config{})
		port := ex.Attach(t, 1)
		trySubmit(e, t, port, giving(0))
		require.NoError(e, port.Completions().Close())
		for i := range 10 {
			_, err := port.Submit(t, giving(i))
			require.NoError(e, err)
		}
		require.NoError(e, port.WaitIdle(t))
		assert.EqualValues(e, 11, ex.Stats().Completed)
		return nil
	})
}

func TestAttachingToACompletedTaskGivesAClosedPort(t *testing.T) {
	everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
		port := kind.must(e, Config{}).Attach(t.Go(looptest.ReturnAfter(0, nil)).Task(), 1)
		_, err := port.Submit(t, giving(1))
		assert.ErrorIs(e, err, ErrClosed)
		_, err = port.Completions().Get(t)
		assert.ErrorIs(e, err, primitives.ErrClosed)
		return port.Shutdown(t)
	})
}

func TestAJobThatNoTaskCanBeStartedForIsCanceled(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var y tally
		require.NoError(e, e.Simulate(func(t *sched.Task) error {
			trySubmit(e, t, deterministic.must(e, Config{}).Attach(t, 1), y.of(giving(1)))
			return nil
		}, sched.WithMaxTasks(2)))
		assert.ErrorIs(e, y.once(e, 1), sched.ErrLimit)
	})
}

func TestACleanupMayWaitForRealWorkersWhileTheLoopCloses(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l, ex := e.Loop(), threaded.must(e, Config{QueueCapacity: 1})
		slow := doing(func(context.Context) error { time.Sleep(time.Millisecond); return nil })
		l.Root().Defer(func(t *sched.Task) error {
			port := ex.Attach(t, 2)
			trySubmit(e, t, port, slow, slow)
			assert.NoError(e, port.Shutdown(t))
			return nil
		})
		require.NoError(e, l.Close())
		assert.EqualValues(e, 2, ex.Stats().Completed)
	})
}

func TestRoomMadeElsewhereGoesToTheTaskThatWaits(t *testing.T) {
	for _, barge := range []bool{false, true} {
		everywhere(t, func(e *looptest.Env, t *sched.Task, kind maker) error {
			ex := kind.must(e, Config{})
			port := ex.Attach(t, 0)
			for i := range 2 {
				_, err := port.Submit(t, giving(i))
				require.NoError(e, errors.Join(err, port.WaitIdle(t)))
			}
			waiter := t.Go(func(t *sched.Task) error { _, err := port.Submit(t, giving(2)); return err })
			require.NoError(e, t.Sleep(time.Millisecond))
			require.Len(e, ex.RunReady(t, 0), 1)
			if barge {
				_, err := port.TrySubmit(t, giving(3))
				assert.ErrorIs(e, err, ErrFull)
			}
			return waiter.Wait(t)
		})
	}
}

func TestAGoexitInDoneStillClosesTheQueue(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		var port *Port[int]
		job := giving(1)
		job.Done = func(Completion[int]) { runtime.Goexit() }
		assert.ErrorIs(e, t.Scope(func(t *sched.Task) error {
			port = threaded.must(e, Config{Shutdown: CancelPending}).Attach(t, 1)
			trySubmit(e, t, port, job)
			return nil
		}), sched.ErrGoexit)
		assert.Empty(e, readAll(e, t, port))
		return nil
	})
}

func TestACancellationIsNotMistakenForAClosedQueue(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		owner := t.Go(looptest.Hang)
		port := deterministic.must(e, Config{}).Attach(owner.Task(), 0)
		trySubmit(e, t, port, giving(1))
		require.NoError(e, t.Sleep(time.Second))
		owner.Cancel(primitives.ErrClosed)
		require.NoError(e, owner.Close(t))
		assert.Equal(e, []int{1}, values(readAll(e, t, port)))
		return nil
	})
}
