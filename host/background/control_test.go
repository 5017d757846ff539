package background_test

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/background"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestCancelReportsTheRequestAndTheStatusChangesAtTheEnd(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		tb := newTable(task, background.Config{})
		slow := spawn(e, tb, asJob(func(task *sched.Task) error {
			task.Defer(looptest.ReturnAfter(5*sec, nil))
			return looptest.Hang(task)
		}))
		ignoresCancel := spawn(e, tb, asJob(looptest.SlowCleanup(sec, nil)))
		other := spawn(e, tb, asJob(looptest.Hang))
		require.NoError(e, task.Sleep(sec))
		for _, id := range []background.ID{slow, slow, ignoresCancel} {
			requested, err := tb.Cancel(id)
			require.NoError(e, err)
			assert.True(e, requested)
		}
		require.NoError(e, task.Sleep(4*sec))
		assert.Equal(e, statusByID{
			slow:          background.Running,
			ignoresCancel: background.Succeeded,
			other:         background.Running,
		}, statuses(tb))
		require.NoError(e, task.Sleep(2*sec))
		assert.Equal(e, statusByID{
			slow:          background.Canceled,
			ignoresCancel: background.Succeeded,
			other:         background.Running,
		}, statuses(tb))
		assert.ErrorIs(e, tb.Drain()[1].Err, background.ErrCanceled)

		requested, err := tb.Cancel(slow)
		assert.False(e, requested)
		assert.NoError(e, err)
		requested, err = tb.Cancel(99)
		assert.False(e, requested)
		assert.ErrorIs(e, err, background.ErrUnknown)
		return nil
	})
}

func TestCancelAllMayBeRepeated(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		tb := newTable(task, background.Config{})
		for range 2 {
			spawn(e, tb, asJob(looptest.Hang))
			spawn(e, tb, asJob(looptest.Hang))
			require.NoError(e, task.Sleep(sec))
			assert.Equal(e, 2, tb.NumRunning())
			tb.CancelAll()
			tb.CancelAll()
			require.NoError(e, task.Sleep(sec))
			assert.Len(e, tb.Drain(), 2)
		}
		assert.Equal(e, statusByID{
			1: background.Canceled,
			2: background.Canceled,
			3: background.Canceled,
			4: background.Canceled,
		}, statuses(tb))
		return nil
	})
}

func TestListPeekAndCancelWorkFromAnotherGoroutine(t *testing.T) {
	const jobs = 300
	looptest.EachEngine(t, func(e *looptest.Env) {
		var control sync.WaitGroup
		defer control.Wait()
		require.NoError(e, e.Real(func(task *sched.Task) error {
			tb := newTable(task, background.Config{Keep: 5})
			control.Go(func() {
				for task.Err() == nil {
					for _, job := range tb.List() {
						if peeked, err := tb.Peek(job.ID); err == nil && peeked.Total > 0 {
							_, _ = tb.Cancel(job.ID)
						}
					}
					runtime.Gosched()
				}
			})
			for range jobs {
				spawn(e, tb, func(task *sched.Task, job *background.Job[string]) (int, error) {
					log := background.Log[string]{Limit: 4}
					job.Attach(&log)
					for {
						if err := task.Yield(); err != nil {
							return 0, task.Err()
						}
						log.Add("busy")
					}
				})
			}
			for drained := 0; drained < jobs; {
				require.NoError(e, tb.Wait(task))
				for _, outcome := range tb.Drain() {
					assert.Equal(e, background.Canceled, outcome.Status)
					drained++
				}
			}
			return nil
		}))
	})
}
