package timeout_test

import (
	"errors"
	"maps"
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

// attempts returns when Retry called a function that fails until the last of n calls.
func attempts(t *sched.Task, b timeout.Backoff, n int) (times []time.Duration, err error) {
	start := t.Now()
	err = timeout.Retry(t, b, func(t *sched.Task) error {
		if times = append(times, t.Now().Sub(start)); len(times) < n {
			return looptest.ErrBoom
		}
		return nil
	})
	return times, err
}

func TestRetryBacksOffUpToItsLimits(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		times, err := attempts(t, timeout.Backoff{}, 4)
		assert.NoError(e, err)
		assert.Equal(e, []time.Duration{0, 100 * ms, 300 * ms, 700 * ms}, times)

		start := t.Now()
		times, err = attempts(t, timeout.Backoff{Attempts: 5, Initial: sec, Factor: 3, Max: 5 * sec}, 100)
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.ErrorContains(e, err, "attempt 5")
		assert.Equal(e, []time.Duration{0, sec, 4 * sec, 9 * sec, 14 * sec}, times)
		assert.Equal(e, 14*sec, t.Now().Sub(start), "no sleep follows the last attempt")

		times, err = attempts(t, timeout.Backoff{Factor: math.Inf(1)}, 3)
		assert.Greater(e, times[2], times[1], "the delay must not overflow")
		return err
	})
}

func TestJitterSpreadsTasksAndRepeatsInVirtualTime(t *testing.T) {
	var runs [][]string
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Simulate(func(t *sched.Task) error {
			for range 20 {
				t.Go(func(t *sched.Task) error {
					times, err := attempts(t, timeout.Backoff{Initial: sec, Jitter: 0.5}, 2)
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

func TestWhatRetryDoesAndDoesNotRetry(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		b := timeout.Backoff{Attempts: 2, Retryable: func(err error) bool { return !errors.Is(err, looptest.ErrOther) }}
		cases := map[string]struct {
			calls int
			fn    func(*sched.Task) error
		}{
			"an error":  {2, looptest.ReturnAfter(0, looptest.ErrBoom)},
			"an expiry": {2, func(t *sched.Task) error { return timeout.Do(t, ms, looptest.Hang) }},
			"an expiry with a failed cleanup": {2, func(t *sched.Task) error {
				return timeout.Do(t, ms, func(t *sched.Task) error { t.Defer(looptest.ReturnAfter(0, looptest.ErrBoom)); return looptest.Hang(t) })
			}},
			"a refused error":   {1, looptest.ReturnAfter(0, looptest.ErrOther)},
			"a panic":           {1, func(*sched.Task) error { panic("boom") }},
			"a child's failure": {1, func(t *sched.Task) error { t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom)); return looptest.Hang(t) }},
			"a cancellation":    {1, func(t *sched.Task) error { t.Cancel(nil); return t.Err() }},
		}
		for _, name := range slices.Sorted(maps.Keys(cases)) {
			c, calls := cases[name], 0
			assert.Error(e, timeout.Retry(t, b, func(t *sched.Task) error { calls++; return c.fn(t) }), name)
			assert.Equal(e, c.calls, calls, name)
		}
		return nil
	})
}

func TestBadArgumentsAreExplained(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		for _, b := range []timeout.Backoff{{Attempts: -1}, {Initial: -1}, {Max: -1}, {Factor: 0.5}, {Jitter: 2}, {Jitter: math.NaN()}} {
			assert.ErrorContains(e, timeout.Retry(t, b, e.NoteAfter(0, "ran")), "bad Backoff")
		}
		for want, call := range map[string]func(){
			"Do with a nil function":  func() { _ = timeout.Do(t, sec, nil) },
			"Await with a nil handle": func() { _, _ = timeout.Await[int](t, sec, nil) },
			"Tick(0s)":                func() { timeout.Tick(t, 0) },
			"NewDebouncer(-1ns)":      func() { timeout.NewDebouncer(t.Loop(), -1) },
			"task of another loop":    func() { _ = timeout.NewDebouncer(e.Loop(), sec).Wait(t) },
		} {
			assert.Contains(e, looptest.PanicText(call), want)
		}
		e.RequireNotes()
		return nil
	})
}

func TestTicksDoNotDriftAndMissedOnesAreDropped(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		work := []time.Duration{300 * ms, 2500 * ms, sec, 2 * sec, 0}
		for due, err := range timeout.Tick(t, sec) {
			assert.NoError(e, err)
			assert.Equal(e, t.Now(), due)
			e.Note("%v", looptest.Elapsed(t))
			if len(work) == 0 {
				break
			}
			assert.NoError(e, t.Sleep(work[0]))
			work = work[1:]
		}
		e.RequireNotes("1s", "2s", "5s", "6s", "8s", "9s")
		return nil
	})
}

func TestADebouncerWakesOnceForEachBurst(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		d := timeout.NewDebouncer(t.Loop(), sec)
		t.Go(func(t *sched.Task) error {
			for d.Wait(t) == nil {
				e.Note("%v", looptest.Elapsed(t))
				_ = t.Sleep(10 * sec)
			}
			return nil
		}, sched.Daemon())
		// The second and third bursts end while the task is busy, and count as one.
		for _, at := range []time.Duration{0, 500 * ms, 1400 * ms, 4 * sec, 6 * sec, 30 * sec} {
			t.Loop().AfterFunc(at, d.Trigger)
		}
		assert.NoError(e, t.Sleep(time.Minute))
		assert.False(e, d.Clear())
		d.Trigger()
		assert.True(e, d.Clear())
		assert.NoError(e, t.Sleep(time.Minute))
		e.RequireNotes("2.4s", "12.4s", "31s")
		return nil
	})
}
