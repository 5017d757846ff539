package timeout_test

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// attemptTimes runs Retry on a function that succeeds only on its nth call. It returns the time of
// each call, measured from the first.
func attemptTimes(task *sched.Task, b timeout.Backoff, n int) (times []time.Duration, err error) {
	start := task.Now()
	err = timeout.Retry(task, b, func(task *sched.Task) error {
		times = append(times, task.Now().Sub(start))
		if len(times) < n {
			return looptest.ErrBoom
		}
		return nil
	})
	return times, err
}

func TestRetryBacksOffUpToItsLimits(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		times, err := attemptTimes(task, timeout.Backoff{}, 4)
		assert.NoError(e, err)
		assert.Equal(e, []time.Duration{0, 100 * ms, 300 * ms, 700 * ms}, times)

		start := task.Now()
		times, err = attemptTimes(task, timeout.Backoff{Attempts: 5, Initial: sec, Factor: 3, Max: 5 * sec}, 100)
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.ErrorContains(e, err, "attempt 5")
		assert.Equal(e, []time.Duration{0, sec, 4 * sec, 9 * sec, 14 * sec}, times)
		assert.Equal(e, 14*sec, task.Now().Sub(start), "no sleep follows the last attempt")

		times, err = attemptTimes(task, timeout.Backoff{Factor: math.Inf(1)}, 3)
		assert.Greater(e, times[2], times[1], "the delay must not overflow")
		return err
	})
}

func TestRetryJitterSpreadsTasksAndRepeatsInVirtualTime(t *testing.T) {
	var runs [][]string
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			for range 20 {
				task.Go(func(task *sched.Task) error {
					times, err := attemptTimes(task, timeout.Backoff{Initial: sec, Jitter: 0.5}, 2)
					assert.InDelta(e, 750*ms, times[1], float64(250*ms))
					e.Note("%v", times[1])
					return err
				})
			}
			return nil
		}))
		assert.Len(e, slices.Compact(e.Notes), 20)
		runs = append(runs, e.Notes)
		assert.Equal(e, runs[0], e.Notes)
	})
}

func TestRetryRepeatsOnlyRetryableErrors(t *testing.T) {
	backoff := timeout.Backoff{
		Attempts:  2,
		Retryable: func(err error) bool { return !errors.Is(err, looptest.ErrOther) },
	}
	for _, tc := range []struct {
		name      string
		wantCalls int
		fn        func(*sched.Task) error
	}{
		{"an error", 2, looptest.ReturnAfter(0, looptest.ErrBoom)},
		{"an expiry", 2, func(task *sched.Task) error { return timeout.Do(task, ms, looptest.Hang) }},
		{"an expiry with a failed cleanup", 2, func(task *sched.Task) error {
			return timeout.Do(task, ms, func(task *sched.Task) error {
				task.Defer(looptest.ReturnAfter(0, looptest.ErrBoom))
				return looptest.Hang(task)
			})
		}},
		{"an error that Retryable rejects", 1, looptest.ReturnAfter(0, looptest.ErrOther)},
		{"a panic", 1, func(*sched.Task) error { panic("boom") }},
		{"a child's failure", 1, func(task *sched.Task) error {
			task.Go(looptest.ReturnAfter(ms, looptest.ErrBoom))
			return looptest.Hang(task)
		}},
		{"a cancellation", 1, func(task *sched.Task) error {
			task.Cancel(nil)
			return task.Err()
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				calls := 0
				err := timeout.Retry(task, backoff, func(task *sched.Task) error {
					calls++
					return tc.fn(task)
				})
				assert.Error(e, err)
				assert.Equal(e, tc.wantCalls, calls)
				return nil
			})
		})
	}
}

func TestRetryRejectsAnInvalidBackoff(t *testing.T) {
	for _, tc := range []struct {
		name    string
		backoff timeout.Backoff
	}{
		{"negative Attempts", timeout.Backoff{Attempts: -1}},
		{"negative Initial", timeout.Backoff{Initial: -1}},
		{"negative Max", timeout.Backoff{Max: -1}},
		{"Factor below 1", timeout.Backoff{Factor: 0.5}},
		{"Jitter above 1", timeout.Backoff{Jitter: 2}},
		{"Jitter that is NaN", timeout.Backoff{Jitter: math.NaN()}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				assert.ErrorContains(e, timeout.Retry(task, tc.backoff, e.NoteAfter(0, "ran")), "bad Backoff")
				e.RequireNotes()
				return nil
			})
		})
	}
}
