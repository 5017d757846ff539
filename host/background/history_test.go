package background_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/background"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// logEntries returns a job's function that attaches a history with the given entries.
func logEntries(entries ...string) jobFunc {
	return func(_ *sched.Task, job *background.Job[string]) (int, error) {
		var log background.Log[string]
		job.Attach(&log)
		for _, entry := range entries {
			log.Add(entry)
		}
		return 0, nil
	}
}

func TestPeekCopiesTheLatestEntriesAndListCopiesNone(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		tb := newTable(task, background.Config{Recent: 2})
		id := spawn(e, tb, logEntries("a", "b", "c"))
		noHistory := spawn(e, tb, asJob(looptest.Hang))
		require.NoError(e, tb.Wait(task))
		recent := func(s background.Snapshot[string], err error) []string {
			require.NoError(e, err)
			return s.Recent
		}
		assert.Equal(e, []string{"b", "c"}, recent(tb.Peek(id)))
		recent(tb.Peek(id))[0] = "changed"
		assert.Equal(e, []string{"a", "b", "c"}, recent(tb.PeekN(id, 99)))
		assert.Empty(e, recent(tb.PeekN(id, 0)))
		assert.Empty(e, recent(tb.Peek(noHistory)))
		peeked, _ := tb.PeekN(id, 1)
		assert.Equal(e, 3, peeked.Total)
		_, err := tb.PeekN(id, -1)
		assert.ErrorContains(e, err, "negative")

		assert.Empty(e, tb.List()[0].Recent)
		assert.Zero(e, tb.List()[0].Total)
		return nil
	})
}

func TestLogKeepsItsLimitAndCountsEveryEntry(t *testing.T) {
	log := background.Log[int]{Limit: 3}
	for i := range 1000 {
		log.Add(i)
	}
	entries, total := log.Last(10)
	assert.Equal(t, []int{997, 998, 999}, entries)
	assert.Equal(t, 1000, total)
}

// A blockingHistory is a history whose Last method closes entered, and then blocks until leave is
// closed.
type blockingHistory struct{ entered, leave chan struct{} }

func (h blockingHistory) Last(int) ([]string, int) {
	close(h.entered)
	<-h.leave
	return nil, 0
}

func TestPeekDoesNotBlockJobsFromStartingOrEnding(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		tb := newTable(task, background.Config{})
		history := blockingHistory{entered: make(chan struct{}), leave: make(chan struct{})}
		id := spawn(e, tb, func(task *sched.Task, job *background.Job[string]) (int, error) {
			job.Attach(history)
			return 0, looptest.Hang(task)
		})
		require.NoError(e, task.Sleep(sec))
		var control sync.WaitGroup
		control.Go(func() { _, _ = tb.Peek(id) })
		defer control.Wait() //batonvet:ignore the reader has just been released
		defer close(history.leave)
		<-history.entered //batonvet:ignore the reader needs no task to get there

		spawn(e, tb, asJob(looptest.ReturnAfter(0, nil)))
		require.NoError(e, tb.Wait(task))
		assert.Equal(e, statusByID{1: background.Running, 2: background.Succeeded}, statuses(tb))
		return nil
	})
}
