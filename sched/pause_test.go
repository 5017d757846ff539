package sched_test

import (
	"context"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestPausedSubtreeRunsNothingWhileTimeGoesOn(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		var event primitives.Event
		job := task.Go(func(task *sched.Task) error {
			task.Go(e.NoteAfter(ms, "slept"), sched.Shielded())
			expiring := task.Go(func(task *sched.Task) error {
				defer e.Note("expired")
				return looptest.Hang(task)
			}, sched.Deadline(looptest.Epoch.Add(2*ms)), sched.Captured())
			expiring.OnDone(func(struct{}, error) {})
			task.Go(func(task *sched.Task) error {
				defer e.Note("yielded")
				return task.Yield()
			})
			defer e.Note("granted")
			return event.Wait(task)
		})
		resumeOuter := job.Task().Pause()
		resumeInner := job.Task().Pause()
		event.Set()
		resumeInner()
		resumeInner() // A second call must not end the other pause.
		require.NoError(e, task.Sleep(time.Hour))
		e.RequireNotes()
		assert.Contains(e, job.Task().State().String(), "is ready to go on from Event.Wait")
		assert.True(e, job.Task().State().Paused)

		resumeOuter()
		require.NoError(e, job.Wait(task))
		e.RequireNotes("yielded", "granted", "slept", "expired")
		return nil
	})
}

func TestPauseStopsARunningOrNewTaskAtItsNextCheckpoint(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		step := func(task *sched.Task) error {
			e.Note("before")
			defer func() { e.Note("after %v", looptest.Elapsed(task)) }()
			return task.Checkpoint("Step")
		}
		return task.Go(func(task *sched.Task) error {
			resume := task.Pause()
			task.Loop().AfterFunc(time.Hour, resume)
			task.Go(step)
			defer func() { e.RequireNotes("before", "before", "after 1h0m0s", "after 1h0m0s") }()
			return step(task)
		}).Wait(task)
	})
}

func TestPauseEndsWithCancellationAndDoesNotFollowADetachedTask(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		job := task.Go(looptest.Hang)
		child := job.Task().Go(e.NoteAfter(ms, "free"))
		job.Task().Pause()
		require.NoError(e, task.Sleep(time.Hour))
		require.NoError(e, child.Detach().Wait(task))
		e.RequireNotes("free")
		job.Cancel(nil)
		job.Task().Pause()
		return job.Close(task)
	})
}

// Pause searches either the subtree or the ready queue, whichever is smaller. The number of
// unrelated ready tasks decides which.
func TestPauseKeepsTheOrderOfReadyTasks(t *testing.T) {
	for _, unrelated := range []int{0, 50} {
		t.Run(fmt.Sprintf("%d unrelated tasks", unrelated), func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				var events [4]primitives.Event
				group := task.Go(sched.Idle, sched.Daemon()).Task()
				inner := group.Go(sched.Idle)
				for i, parent := range []*sched.Task{group, inner.Task(), group, inner.Task()} {
					parent.Go(func(task *sched.Task) error {
						defer e.Note("%d", i)
						return events[i].Wait(task)
					})
				}
				for range unrelated {
					task.Go((*sched.Task).Yield)
				}
				for _, i := range []int{2, 3, 0, 1} {
					events[i].Set()
				}
				resume := group.Pause()
				require.NoError(e, task.Sleep(time.Second))
				inner.Detach()
				resume()
				require.NoError(e, task.Sleep(time.Second))
				e.RequireNotes("3", "1", "2", "0")
				return nil
			})
		})
	}
}

func TestPauseThatEndsWakesTheHost(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		job := loop.Go((*sched.Task).Yield)
		resume := job.Task().Pause()
		assert.False(e, loop.Poll(time.Second))
		takeWakeSignal(loop)
		resume()
		assert.Len(e, loop.Wake(), 1)
		loop.Poll(time.Second)
		assert.Equal(e, sched.Completed, job.Status())
	})
}

func TestPauseThatNeverEndsIsADeadlock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			task.Pause()
			return task.Sleep(ms)
		})
		assert.ErrorIs(e, err, sched.ErrDeadlock)
		assert.ErrorContains(e, err, "paused")
	})
}

func TestPauseOfRootIsADeadlockThatUnwinds(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			task.Loop().Root().Pause()
			return task.Yield()
		})
		assert.ErrorIs(e, err, sched.ErrDeadlock)
	})
}

// outsideWaits lists the waits that another goroutine ends. It does so once finish is closed.
var outsideWaits = []struct {
	name               string
	waitsInVirtualTime bool
	wait               func(task *sched.Task, finish chan struct{}) error
}{
	{name: "Offload", wait: func(task *sched.Task, finish chan struct{}) error {
		_, err := sched.Offload(task, func(context.Context) (int, error) {
			<-finish
			return 0, nil
		})
		return err
	}},
	{name: "Await", waitsInVirtualTime: true, wait: func(task *sched.Task, finish chan struct{}) error {
		_, err := sched.Await(task, func(resume resumeFunc) io.Closer {
			release := task.Loop().Hold()
			go func() {
				defer release()
				<-finish
				resume(0, nil)
			}()
			return nil
		})
		return err
	}},
	{name: "CloseAsync", waitsInVirtualTime: true, wait: func(task *sched.Task, finish chan struct{}) error {
		task.Own(asyncCloser(func(done func(error)) {
			release := task.Loop().Hold()
			go func() {
				defer release()
				<-finish
				done(nil)
			}()
		}))
		return nil
	}},
	{name: "Receive", waitsInVirtualTime: true, wait: func(task *sched.Task, finish chan struct{}) error {
		_, err := primitives.Receive(task, finish)
		if err == primitives.ErrClosed { //nolint:errorlint // it must not be wrapped
			return nil
		}
		return err
	}},
}

func TestPauseDoesNotHangCloseOnceOutsideWorkHasEnded(t *testing.T) {
	for _, tc := range outsideWaits {
		t.Run(tc.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				loop := e.Loop()
				finish := make(chan struct{})
				job := loop.Go(func(task *sched.Task) error { return tc.wait(task, finish) }, sched.Shielded())
				job.Task().Pause()
				close(finish)
				require.NoError(e, loop.Close())
				_, err := job.Result()
				assert.NoError(e, err, "its wait was granted")
			})
		})
	}
}

func TestPauseDoesNotHideADeadlockOnceOutsideWorkHasEnded(t *testing.T) {
	for _, tc := range outsideWaits {
		if !tc.waitsInVirtualTime {
			continue
		}
		t.Run(tc.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				finish := make(chan struct{})
				err := e.Simulate(func(task *sched.Task) error {
					job := task.Go(func(task *sched.Task) error { return tc.wait(task, finish) }, sched.Shielded())
					job.Task().Pause()
					close(finish)
					return nil
				})
				assert.ErrorIs(e, err, sched.ErrDeadlock)
			})
		})
	}
}

// One of two permits is free. A waiter that wants both holds up a later one that wants one. When
// the first leaves the queue, the second must get its permit although the first cannot run.
func TestPausedWaiterThatLeavesLetsTheNextHaveAPermit(t *testing.T) {
	type fixture struct {
		permits   *primitives.Semaphore
		otherCase primitives.Event
		wantsTwo  *sched.Job
	}
	acquire := func(f *fixture, task *sched.Task) error { return f.permits.AcquireN(task, 2) }
	selectEither := func(f *fixture, task *sched.Task) error {
		succeed := func() error { return nil }
		return primitives.Select(task, f.permits.OnAcquireN(2, succeed), f.otherCase.OnSet(succeed))
	}
	cancel := func(f *fixture) { f.wantsTwo.Cancel(nil) }
	failChild := func(f *fixture) { f.wantsTwo.Task().Go(looptest.ReturnAfter(0, looptest.ErrBoom)) }
	for _, tc := range []struct {
		name  string
		wait  func(*fixture, *sched.Task) error
		leave func(*fixture)
	}{
		{"canceled", acquire, cancel},
		{"interrupted by a child", acquire, failChild},
		{"canceled in Select", selectEither, cancel},
		{"granted another case", selectEither, func(f *fixture) { f.otherCase.Set() }},
	} {
		for _, order := range []string{"paused first", "paused afterwards"} {
			t.Run(tc.name+", "+order, func(t *testing.T) {
				looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
					plugin := task.Go(sched.Idle, sched.Daemon(), sched.Supervise(func(error) {})).Task()
					f := &fixture{permits: primitives.NewSemaphore(2)}
					f.permits.TryAcquire()
					f.wantsTwo = plugin.Go(func(task *sched.Task) error {
						_ = tc.wait(f, task)
						e.Note("the paused task ran")
						return nil
					})
					wantsOne := task.Go(f.permits.Acquire)
					if order == "paused first" {
						plugin.Pause()
					}
					tc.leave(f)
					plugin.Pause()
					require.NoError(e, wantsOne.Wait(task))
					e.RequireNotes()
					return nil
				})
			})
		}
	}
}

func TestPausedWaiterThatTheHostCancelsWakesTheHost(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop()
		permits := primitives.NewSemaphore(2)
		permits.TryAcquire()
		plugin := loop.Go(sched.Idle).Task()
		wantsTwo := plugin.Go(func(task *sched.Task) error { return permits.AcquireN(task, 2) })
		wantsOne := loop.Go(permits.Acquire)
		wantsTwo.Cancel(nil)
		<-loop.Wake()
		plugin.Pause()
		require.Len(e, loop.Wake(), 1)
		assert.False(e, loop.Poll(sched.Forever))
		assert.Equal(e, sched.Completed, wantsOne.Status())
	})
}

func TestPausedWaiterThatLeavesDropsAndReportsAnOnLeaveThatPanics(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var list sched.WaitList[int]
		list.OnLeave(func() {
			e.Note("called")
			panic("bang")
		})
		err := e.Simulate(func(task *sched.Task) error {
			plugin := task.Go(sched.Idle, sched.Daemon()).Task()
			plugin.Pause()
			for range 2 {
				plugin.Go(func(task *sched.Task) error {
					_, err := list.Wait(task, 0)
					return err
				}).Cancel(nil)
			}
			return task.Sleep(ms)
		})
		assert.ErrorContains(e, err, "an OnLeave function failed and was dropped")
		e.RequireNotes("called")
	})
}
