package sched_test

import (
	"context"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// delayOnce makes the task named "slow" take the first delay of up to 1ms that it is offered.
func delayOnce(e *looptest.Env) sched.LoopOption {
	taken := false
	return sched.WithDelays(ms, func(task *sched.Task, d time.Duration) bool {
		if taken || task.Name() != "slow" {
			return false
		}
		taken = true
		e.Note("delay of %v", d)
		return true
	})
}

func checkpoint(task *sched.Task) error { return task.Checkpoint("Step") }

func TestDelayRunsTimersAndTheTasksTheyWakeFirst(t *testing.T) {
	places := []struct {
		name  string
		takes time.Duration // without a delay
		step  taskFunc
	}{
		{"at a checkpoint", 0, checkpoint},
		{"entering a scope", 0, func(task *sched.Task) error { return task.Scope(looptest.ReturnAfter(0, nil)) }},
		{"after a yield", 0, (*sched.Task).Yield},
		{"after a wake-up", 5 * ms, func(task *sched.Task) error {
			var event primitives.Event
			task.Loop().AfterFunc(5*ms, event.Set)
			return event.Wait(task)
		}},
		{"after its own sleep", 5 * ms, looptest.ReturnAfter(5*ms, nil)},
	}
	for _, place := range places {
		t.Run(place.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				due := place.takes + ms
				slow := func(task *sched.Task) error {
					var fired primitives.Event
					task.Loop().AfterFunc(due, func() {
						e.Note("callback")
						fired.Set()
					})
					task.Go(e.NoteAfter(due, "sleeper"))
					task.Go(func(task *sched.Task) error {
						defer e.Note("woken")
						return fired.Wait(task)
					})
					err := place.step(task)
					assert.Equal(e, due, looptest.Elapsed(task))
					e.Note("slow")
					return err
				}
				main := func(task *sched.Task) error {
					task.Go(slow, sched.Name("slow"))
					return nil
				}
				require.NoError(e, e.Simulate(main, delayOnce(e)))
				e.RequireNotes("delay of 1ms", "callback", "sleeper", "woken", "slow")
			})
		})
	}
}

func TestDelayHidesTheTaskFromAChooserUntilTheTimersHaveFired(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		preferSlow := sched.WithChooser(func(candidates []sched.Candidate) int {
			for i, c := range candidates {
				if c.Task != nil && c.Task.Name() == "slow" {
					return i
				}
			}
			return 0
		})
		slow := func(task *sched.Task) error {
			var fired primitives.Event
			task.Go(func(task *sched.Task) error {
				defer e.Note("woken")
				return fired.Wait(task)
			})
			task.Loop().AfterFunc(ms, fired.Set)
			task.Loop().AfterFunc(ms, func() { e.Note("second timer") })
			defer e.Note("slow")
			return checkpoint(task)
		}
		main := func(task *sched.Task) error {
			task.Go(slow, sched.Name("slow"))
			return nil
		}
		require.NoError(e, e.Simulate(main, delayOnce(e), preferSlow))
		e.RequireNotes("delay of 1ms", "second timer", "slow", "woken")
	})
}

func TestDelayLetsATasksOwnDeadlinePass(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			return task.Scope(checkpoint, sched.Name("slow"), sched.Expiry(task.Now().Add(ms), looptest.ErrBoom))
		}, delayOnce(e))
		assert.ErrorIs(e, err, looptest.ErrBoom)
	})
}

func TestDelayMovesAMockInVirtualTime(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		began := mock.Now()
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Loop().AfterFunc(ms, func() {})
			return task.Scope(checkpoint, sched.Name("slow"))
		}, delayOnce(e), sched.WithClock(mock)))
		assert.Equal(e, ms, mock.Now().Sub(began))
	})
}

func TestDelayIsOfferedOnlyWhereTimeMayMove(t *testing.T) {
	// A driver starts body as a task, and runs it to its end.
	type driver func(e *looptest.Env, hook sched.LoopOption, body taskFunc)
	simulate := func(e *looptest.Env, hook sched.LoopOption, body taskFunc) {
		require.NoError(e, e.Simulate(body, hook))
	}
	advance := func(d time.Duration, clock sched.LoopOption) driver {
		return func(e *looptest.Env, hook sched.LoopOption, body taskFunc) {
			loop := e.Loop(hook, clock)
			loop.Go(body)
			require.NoError(e, loop.Advance(d))
		}
	}
	poll := func(e *looptest.Env, hook sched.LoopOption, body taskFunc) {
		loop := e.Loop(hook, sched.WithVirtualTime())
		loop.Go(body)
		loop.Poll(sched.Forever)
	}
	timerAfter := func(d time.Duration) func(*sched.Task) {
		return func(task *sched.Task) { task.Loop().AfterFunc(d, func() {}) }
	}
	tests := []struct {
		name    string
		drive   driver
		prepare func(*sched.Task)
		offered bool
	}{
		{"a timer at the limit", simulate, timerAfter(ms), true},
		{"a timer past the limit", simulate, timerAfter(ms + 1), false},
		{"no timer", simulate, func(*sched.Task) {}, false},
		{"an Advance to the timer", advance(ms, sched.WithVirtualTime()), timerAfter(ms), true},
		{"an Advance short of the timer", advance(ms-1, sched.WithVirtualTime()), timerAfter(ms), false},
		{"a mock clock", advance(ms, sched.WithClock(clock.NewMock())), timerAfter(ms), false},
		{"Poll", poll, timerAfter(ms), false},
		{"a hold", simulate, func(task *sched.Task) {
			timerAfter(ms)(task)
			task.Own(sched.CloserFunc(task.Loop().Hold()))
		}, false},
		{"a timer that is due", simulate, func(task *sched.Task) {
			timerAfter(ms)(task)
			timerAfter(0)(task)
		}, false},
		{"a paused task's timer", simulate, func(task *sched.Task) {
			task.Go(looptest.ReturnAfter(ms, nil), sched.Daemon()).Task().Pause()
		}, false},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				tt.drive(e, delayOnce(e), func(task *sched.Task) error {
					defer e.Note("done")
					_ = task.Yield() // From here on the task runs inside the call that drives the loop.
					tt.prepare(task)
					return task.Scope(checkpoint, sched.Name("slow"))
				})
				if tt.offered {
					e.RequireNotes("delay of 1ms", "done")
				} else {
					e.RequireNotes("done")
				}
			})
		})
	}
}

func TestDelayWaitsForAnEndedContextToCancelTheTask(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		ctx, cancel := context.WithCancel(e.Context())
		defer cancel()
		err := e.Loop(delayOnce(e), sched.WithVirtualTime()).Run(ctx, func(task *sched.Task) error {
			cancel()
			task.Loop().AfterFunc(ms, func() {})
			return task.Scope(checkpoint, sched.Name("slow"))
		})
		assert.NoError(e, err)
		assert.Empty(e, e.Notes)
	})
}

func TestDelayedTaskCanBePaused(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Loop().AfterFunc(ms, func() { task.Loop().AfterFunc(time.Second, task.Pause()) })
			err := task.Scope(checkpoint, sched.Name("slow"))
			assert.Equal(e, time.Second+ms, looptest.Elapsed(task))
			return err
		}, delayOnce(e)))
		e.RequireNotes("delay of 1ms")
	})
}
