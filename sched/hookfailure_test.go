package sched_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestHookThatFailsIsDroppedAndReported(t *testing.T) {
	for _, tc := range []struct {
		name string
		hook sched.LoopOption
		want string
	}{
		{
			name: "an observer panics",
			hook: sched.WithObserver(func(sched.Event) { panic("boom") }),
			want: "an observer failed",
		},
		{
			name: "the jitter panics",
			hook: sched.WithJitter(func(time.Time) time.Duration { panic("boom") }),
			want: "the jitter failed",
		},
		{
			name: "the delay function panics",
			hook: sched.WithDelays(ms, func(*sched.Task, time.Duration) bool { panic("boom") }),
			want: "the delay function failed",
		},
		{
			name: "the chooser panics",
			hook: sched.WithChooser(func([]sched.Candidate) int { panic("boom") }),
			want: "the chooser failed",
		},
		{
			name: "the chooser returns an invalid index",
			hook: sched.WithChooser(func([]sched.Candidate) int { return 5 }),
			want: "it chose index 5 of 1 candidates",
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				main := func(task *sched.Task) error {
					task.Go(e.NoteAfter(ms, "done"))
					return task.Yield()
				}
				assert.ErrorContains(e, e.Simulate(main, tc.hook), tc.want)
				e.RequireNotes("done")
			})
		})
	}
}

// everyKindOfEvent returns a main task that causes every kind of event, and ends in a deadlock.
// The task keeps *open equal to the number of its resources that are not yet closed.
func everyKindOfEvent(open *int) taskFunc {
	own := func(task *sched.Task) {
		*open++
		task.Own(sched.CloserFunc(func() { *open-- }))
	}
	return func(task *sched.Task) error {
		own(task)
		task.Mark("mark")
		var future primitives.Future[int]
		task.Loop().AfterFunc(ms, func() { future.Resolve(1) })
		failing := task.Go(func(task *sched.Task) error {
			own(task)
			task.Go(sched.Idle, sched.Deadline(task.Now().Add(ms)))
			return looptest.ReturnAfter(2*ms, looptest.ErrBoom)(task)
		}, sched.Captured())
		task.Go(func(task *sched.Task) error {
			own(task)
			return sched.Idle(task)
		}).Detach()
		_, _ = future.Await(task)
		_ = failing.Wait(task)
		return sched.Idle(task)
	}
}

func TestHookThatCallsGoexitIsDroppedAndReported(t *testing.T) {
	type hookCase struct {
		name    string
		subject string // how the report refers to the hook
		hook    func(call func()) sched.LoopOption
	}
	cases := []hookCase{
		{"chooser", "the chooser", func(call func()) sched.LoopOption {
			return sched.WithChooser(func([]sched.Candidate) int {
				call()
				return 0
			})
		}},
		{"jitter", "the jitter", func(call func()) sched.LoopOption {
			return sched.WithJitter(func(time.Time) time.Duration {
				call()
				return 0
			})
		}},
		{"delay function", "the delay function", func(call func()) sched.LoopOption {
			return sched.WithDelays(ms, func(*sched.Task, time.Duration) bool {
				call()
				return true
			})
		}},
	}
	for kind := sched.EventStart; kind <= sched.EventFail; kind++ {
		observer := func(call func()) sched.LoopOption {
			return sched.WithObserver(func(sched.Event) { call() }, kind)
		}
		cases = append(cases, hookCase{"observer of " + kind.String(), "an observer", observer})
	}
	for _, tc := range cases {
		t.Run(tc.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				// Each round exits in a later call of the hook, until the run has no more.
				for exitAt := 1; ; exitAt++ {
					calls, open := 0, 0
					var reports []error
					hook := tc.hook(func() {
						calls++
						if calls == exitAt {
							runtime.Goexit()
						}
					})
					handler := sched.WithErrorHandler(func(err error) { reports = append(reports, err) })
					var loopGoroutine sync.WaitGroup
					loopGoroutine.Go(func() { _ = e.Simulate(everyKindOfEvent(&open), hook, handler) })
					loopGoroutine.Wait()
					if calls < exitAt {
						require.Greater(e, exitAt, 1, "the hook was never called")
						return
					}
					assert.Equal(e, exitAt, calls, "the hook must not be called after its Goexit")
					assert.Zero(e, open, "exit in call %d", exitAt)
					assert.ErrorIs(e, errors.Join(reports...), sched.ErrGoexit)
					want := tc.subject + " failed and was dropped"
					assert.Equal(e, 1, strings.Count(fmt.Sprint(reports), want), reports)
				}
			})
		})
	}
}

func TestHookThatCallsGoexitEndsOnlyTheTaskThatItRanOn(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var reported error
		exit := sched.WithObserver(func(ev sched.Event) {
			if ev.Task.Name() == "victim" {
				runtime.Goexit()
			}
		}, sched.EventSuspend)
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Go(e.NoteAfter(time.Second, "bystander"))
			victim := task.Go(e.NoteAfter(ms, "victim"), sched.Name("victim"))
			assert.ErrorIs(e, victim.Wait(task), sched.ErrGoexit)
			return nil
		}, exit, sched.WithErrorHandler(func(err error) { reported = err })))
		e.RequireNotes("bystander")
		assert.EqualError(e, reported, "sched: an observer failed and was dropped: sched: runtime.Goexit was called")
	})
}

func TestHookThatCallsGoexitDuringABroadcastLeavesNoWaiterParked(t *testing.T) {
	for _, tc := range []struct {
		name  string
		setUp func() (wait taskFunc, broadcast func())
	}{
		{"Event.Set", func() (taskFunc, func()) {
			var event primitives.Event
			return event.Wait, event.Set
		}},
		{"Queue.Close", func() (taskFunc, func()) {
			queue := primitives.NewQueue[int](0)
			get := func(task *sched.Task) error {
				_, _ = queue.Get(task)
				return task.Err()
			}
			return get, func() { _ = queue.Close() }
		}},
		{"Queue.Grow", func() (taskFunc, func()) {
			queue := primitives.NewQueue[int](0)
			put := func(task *sched.Task) error { return queue.Put(task, 1) }
			return put, func() { queue.Grow(3) }
		}},
		{"Semaphore.ReleaseN", func() (taskFunc, func()) {
			permits := primitives.NewSemaphore(3)
			permits.TryAcquireN(3)
			return permits.Acquire, func() { permits.ReleaseN(3) }
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				wait, broadcast := tc.setUp()
				exitOnWake := sched.WithObserver(func(sched.Event) { runtime.Goexit() }, sched.EventWake)
				assert.NoError(e, e.Simulate(func(task *sched.Task) error {
					waiters := []*sched.Job{task.Go(wait), task.Go(wait), task.Go(wait)}
					broadcaster := task.Go(func(*sched.Task) error {
						broadcast()
						return nil
					})
					assert.Equal(e, sched.ErrGoexit, broadcaster.Wait(task))
					_, err := sched.AwaitAll(task, waiters...)
					return err
				}, exitOnWake, sched.WithErrorHandler(func(error) {})))
			})
		})
	}
}
