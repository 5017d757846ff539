package conformance_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// These tests check the everyday patterns of structured concurrency: parallel work in a scope,
// with timeouts, failure policies, cleanup and inherited context.

// fetchAll simulates one fetch for each latency, all in parallel in one scope. The response of a
// fetch is its latency.
func fetchAll(task *sched.Task, latencies ...time.Duration) ([]time.Duration, error) {
	responses := make([]time.Duration, len(latencies))
	err := task.Scope(func(task *sched.Task) error {
		for i, latency := range latencies {
			task.Go(func(task *sched.Task) error {
				if err := task.Sleep(latency); err != nil {
					return err
				}
				responses[i] = latency
				return nil
			})
		}
		return nil
	})
	return responses, err
}

// fetchAllWithin is fetchAll under a timeout.
func fetchAllWithin(task *sched.Task, limit time.Duration, latencies ...time.Duration) ([]time.Duration, error) {
	return timeout.Value(task, limit, func(task *sched.Task) ([]time.Duration, error) {
		return fetchAll(task, latencies...)
	})
}

func startTwoFailingChildren(task *sched.Task) error {
	task.Go(looptest.ReturnAfter(sec, looptest.ErrBoom))
	task.Go(looptest.ReturnAfter(2*sec, looptest.ErrOther))
	return nil
}

func TestScopePatterns(t *testing.T) {
	checkBehaviors(t, []behavior{
		{"a scope waits for every task that it started", func(e *looptest.Env, task *sched.Task) {
			responses, err := fetchAll(task, 2*sec, sec)
			assert.NoError(e, err)
			assert.Equal(e, []time.Duration{2 * sec, sec}, responses)
			assert.Equal(e, 2*sec, looptest.Elapsed(task))
		}},
		{"parallel fetches finish within a timeout", func(e *looptest.Env, task *sched.Task) {
			responses, err := fetchAllWithin(task, 30*sec, 20*sec, 25*sec, sec)
			assert.NoError(e, err)
			assert.Equal(e, []time.Duration{20 * sec, 25 * sec, sec}, responses)
		}},
		{"a timeout cancels every task in its scope", func(e *looptest.Env, task *sched.Task) {
			_, err := fetchAllWithin(task, 10*sec, sec, time.Hour, time.Minute)
			assert.Equal(e, timeout.ErrExpired, err)
			assert.Equal(e, 10*sec, looptest.Elapsed(task))
		}},
		{"a canceled fetch returns early and closes its socket", func(e *looptest.Env, task *sched.Task) {
			err := timeout.Do(task, 10*sec, func(task *sched.Task) error {
				assert.NoError(e, task.Sleep(sec))
				task.Own(sched.CloserFunc(func() { e.Note("socket closed") }))
				return e.NoteAfter(time.Hour, "response")(task)
			})
			assert.Equal(e, timeout.ErrExpired, err)
			e.RequireNotes("socket closed")
		}},
		{"the first failure cancels its siblings", func(e *looptest.Env, task *sched.Task) {
			err := task.Scope(startTwoFailingChildren)
			assert.ErrorIs(e, err, looptest.ErrBoom)
			assert.NotErrorIs(e, err, looptest.ErrOther)
			assert.Equal(e, sec, looptest.Elapsed(task))
		}},
		{"Collect gathers every failure", func(e *looptest.Env, task *sched.Task) {
			err := task.Scope(startTwoFailingChildren, sched.Collect())
			assert.ErrorIs(e, err, looptest.ErrBoom)
			assert.ErrorIs(e, err, looptest.ErrOther)
		}},
		{"a cleanup runs on cancellation", func(e *looptest.Env, task *sched.Task) {
			job := task.Go(func(task *sched.Task) error {
				task.Defer(e.NoteAfter(0, "cleanup"))
				return looptest.Hang(task)
			})
			assert.NoError(e, job.Close(task))
			e.RequireNotes("cleanup")
		}},
		{"context flows to children and into their errors", func(e *looptest.Env, task *sched.Task) {
			type requestID struct{}
			err := task.Scope(func(task *sched.Task) error {
				task.Go(func(task *sched.Task) error {
					return fmt.Errorf("request %v failed", task.Value(requestID{}))
				})
				return nil
			}, sched.Value(requestID{}, 42), sched.Label("request_id", "42"))
			assert.ErrorContains(e, err, "[request_id=42]: request 42 failed")
		}},
	})
}

func TestScopeRunsTheSameCodeOnEveryClock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		main := func(task *sched.Task) error {
			_, err := fetchAll(task, ms, 2*ms)
			return err
		}
		assert.NoError(e, e.Real(main))
		assert.NoError(e, e.Simulate(main))
		loop := e.Loop(sched.WithClock(clock.NewMock()))
		job := loop.Go(main)
		require.NoError(e, loop.Advance(2*ms))
		_, err := job.Result()
		assert.NoError(e, err)
	})
}
