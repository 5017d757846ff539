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

// The situations by which the ferrule language's task scopes are described, on Baton.

// fetchAll is a parallel scope in which each fetch takes the given time.
func fetchAll(t *sched.Task, latencies ...time.Duration) ([]time.Duration, error) {
	responses := make([]time.Duration, len(latencies))
	return responses, t.Scope(func(t *sched.Task) error {
		for i, d := range latencies {
			t.Go(func(t *sched.Task) (err error) {
				responses[i], err = looptest.ValueAfter(d, d)(t)
				return err
			})
		}
		return nil
	})
}

func TestFerruleScopes(t *testing.T) {
	within := func(t *sched.Task, limit time.Duration, latencies ...time.Duration) ([]time.Duration, error) {
		return timeout.Value(t, limit, func(t *sched.Task) ([]time.Duration, error) { return fetchAll(t, latencies...) })
	}
	scenes(t, map[string]scene{
		"a scope's end awaits all that it spawned": func(e *looptest.Env, t *sched.Task) {
			responses, err := fetchAll(t, 2*sec, sec)
			assert.NoError(e, err)
			assert.Equal(e, []time.Duration{2 * sec, sec}, responses)
			assert.Equal(e, 2*sec, looptest.Elapsed(t))
		},
		"parallel fetches finish within a timeout": func(e *looptest.Env, t *sched.Task) {
			responses, err := within(t, 30*sec, 20*sec, 25*sec, sec)
			assert.NoError(e, err)
			assert.Equal(e, []time.Duration{20 * sec, 25 * sec, sec}, responses)
		},
		"a timeout cancels every task in its scope": func(e *looptest.Env, t *sched.Task) {
			_, err := within(t, 10*sec, sec, time.Hour, time.Minute)
			assert.Equal(e, timeout.ErrExpired, err)
			assert.Equal(e, 10*sec, looptest.Elapsed(t))
		},
		"a canceled fetch returns early and closes its socket": func(e *looptest.Env, t *sched.Task) {
			assert.Equal(e, timeout.ErrExpired, timeout.Do(t, 10*sec, func(t *sched.Task) error {
				assert.NoError(e, t.Sleep(sec))
				t.Own(sched.CloserFunc(func() { e.Note("socket closed") }))
				return e.NoteAfter(time.Hour, "response")(t)
			}))
			e.RequireNotes("socket closed")
		},
		"the first failure cancels its siblings": func(e *looptest.Env, t *sched.Task) {
			err := t.Scope(twoFailures)
			assert.ErrorIs(e, err, looptest.ErrBoom)
			assert.NotErrorIs(e, err, looptest.ErrOther)
			assert.Equal(e, sec, looptest.Elapsed(t))
		},
		"the collecting policy gathers every failure": func(e *looptest.Env, t *sched.Task) {
			err := t.Scope(twoFailures, sched.Collect())
			assert.ErrorIs(e, err, looptest.ErrBoom)
			assert.ErrorIs(e, err, looptest.ErrOther)
		},
		"a region is disposed of on cancellation": func(e *looptest.Env, t *sched.Task) {
			assert.NoError(e, t.Go(func(t *sched.Task) error {
				t.Defer(e.NoteAfter(0, "disposed"))
				return looptest.Hang(t)
			}).Close(t))
			e.RequireNotes("disposed")
		},
		"context flows to children and into their errors": func(e *looptest.Env, t *sched.Task) {
			type requestID struct{}
			err := t.Scope(func(t *sched.Task) error {
				t.Go(func(t *sched.Task) error { return fmt.Errorf("request %v failed", t.Value(requestID{})) })
				return nil
			}, sched.Value(requestID{}, 42), sched.Label("request_id", "42"))
			assert.ErrorContains(e, err, "[request_id=42]: request 42 failed")
		},
	})
}

func twoFailures(t *sched.Task) error {
	t.Go(looptest.ReturnAfter(sec, looptest.ErrBoom))
	t.Go(looptest.ReturnAfter(2*sec, looptest.ErrOther))
	return nil
}

func TestTheSameSuspendingCodeRunsOnEveryClock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		main := func(t *sched.Task) error { _, err := fetchAll(t, ms, 2*ms); return err }
		assert.NoError(e, e.Real(main))
		assert.NoError(e, e.Simulate(main))
		l := e.Loop(sched.WithClock(clock.NewMock()))
		h := l.Go(main)
		require.NoError(e, l.Advance(2*ms))
		_, err := h.Result()
		assert.NoError(e, err)
	})
}
