package sched_test

import (
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestChooserReachesEveryOrderOfCheckpoints(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		orders := notesOfAllOrders(e, func(task *sched.Task) error {
			for _, name := range []string{"a", "b", "c"} {
				task.Go(func(task *sched.Task) error {
					defer e.Note("%s", name)
					return task.Checkpoint("op")
				})
			}
			return nil
		})
		assert.Equal(e, []string{"a b c", "a c b", "b a c", "b c a", "c a b", "c b a"}, orders)
	})
}

func TestChooserVariesTimersOnlyWithinAnInstant(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		orders := notesOfAllOrders(e, func(task *sched.Task) error {
			task.Go(e.NoteAfter(2*ms, "late"))
			task.Go(e.NoteAfter(ms, "a"))
			task.Loop().AfterFunc(ms, func() { e.Note("b") })
			return nil
		})
		assert.Equal(e, []string{"a b late", "b a late"}, orders)

		// Timers that are overdue together still fire in order of deadline.
		chooseLast := sched.WithChooser(func(candidates []sched.Candidate) int { return len(candidates) - 1 })
		mock := clock.NewMock()
		loop := e.Loop(sched.WithClock(mock), chooseLast)
		e.Notes = nil
		loop.Go(e.NoteAfter(2*ms, "late"))
		loop.Go(e.NoteAfter(ms, "early"))
		mock.Add(time.Second)
		require.NoError(e, loop.Advance(0))
		e.RequireNotes("early", "late")
	})
}

func TestChooserCannotComeBetweenAChildAndItsStarter(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		orders := notesOfAllOrders(e, func(task *sched.Task) error {
			task.Go(func(task *sched.Task) error {
				defer e.Note("ready")
				return task.Yield()
			})
			task.Go(func(task *sched.Task) error {
				defer e.Note("child")
				return task.Checkpoint("op")
			})
			e.Note("starter")
			return nil
		})
		assert.Equal(e, []string{"child starter ready", "starter child ready", "starter ready child"}, orders)
	})
}

func TestChooserSeesTheNextOperationOfEachCandidate(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var object sched.Object
		chooser := sched.WithChooser(func(candidates []sched.Candidate) int {
			if candidates[0].Op == "Touch" {
				assert.Same(e, &object, candidates[0].Objects[0])
				for _, candidate := range candidates {
					e.Note("%s %s %v", candidate.Task.Name(), candidate.Op, candidate.Timer)
				}
			}
			return 0
		})
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Go(func(task *sched.Task) error {
				_ = task.Sleep(ms)
				return task.Checkpoint("Touch", &object)
			}, sched.Name("a"))
			task.Go(looptest.ReturnAfter(ms, nil), sched.Name("b"))
			task.Go(looptest.Hang, sched.Name("c"), sched.Deadline(task.Now().Add(ms)))
			return nil
		}, chooser))
		e.RequireNotes("a Touch false", "b Sleep true", "c Deadline true")
	})
}

func TestJitterMakesTimersLateAndNeverEarly(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		delays := []time.Duration{5 * ms, -time.Hour, 2 * ms}
		nextDelay := func(due time.Time) time.Duration {
			e.Note("due %v", due.Sub(looptest.Epoch))
			delay := delays[0]
			delays = delays[1:]
			return delay
		}
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Go(func(task *sched.Task) error {
				defer func() { e.Note("sleep %v", looptest.Elapsed(task)) }()
				return task.Sleep(ms)
			})
			task.Loop().AfterFunc(2*ms, func() { e.Note("func %v", looptest.Elapsed(task)) })
			_ = task.Scope(looptest.Hang, sched.Deadline(task.Now().Add(ms)))
			e.Note("deadline %v", looptest.Elapsed(task))
			return nil
		}, sched.WithJitter(nextDelay)))
		e.RequireNotes("due 1ms", "due 2ms", "due 1ms", "func 2ms", "deadline 3ms", "sleep 6ms")
	})
}
