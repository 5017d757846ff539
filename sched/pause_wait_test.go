package sched_test

import (
	"context"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// outsideWaits are the waits that another goroutine ends, once finish has been closed.
var outsideWaits = []struct {
	name    string
	virtual bool // It can wait in virtual time too.
	wait    func(task *sched.Task, finish chan struct{}) error
}{
	{"Offload", false, func(task *sched.Task, finish chan struct{}) error {
		_, err := sched.Offload(task, func(context.Context) (int, error) { <-finish; return 0, nil })
		return err
	}},
	{"Await", true, func(task *sched.Task, finish chan struct{}) error {
		_, err := sched.Await(task, func(resume resumeFunc) io.Closer {
			release := task.Loop().Hold()
			go func() { defer release(); <-finish; resume(0, nil) }()
			return nil
		})
		return err
	}},
	{"CloseAsync", true, func(task *sched.Task, finish chan struct{}) error {
		task.Own(asyncCloser{func(done func(error)) {
			release := task.Loop().Hold()
			go func() { defer release(); <-finish; done(nil) }()
		}})
		return nil
	}},
	{"Receive", true, func(task *sched.Task, finish chan struct{}) error {
		_, err := primitives.Receive(task, finish)
		if err == primitives.ErrClosed { //nolint:errorlint // it is returned bare
			return nil
		}
		return err
	}},
}

func TestPauseDoesNotHangCloseOnceOutsideWorkHasEnded(t *testing.T) {
	for _, tc := range outsideWaits {
		t.Run(tc.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				loop, finish := e.Loop(), make(chan struct{})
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
		if !tc.virtual {
			continue
		}
		t.Run(tc.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				finish := make(chan struct{})
				assert.ErrorIs(e, e.Simulate(func(task *sched.Task) error {
					task.Go(func(task *sched.Task) error { return tc.wait(task, finish) }, sched.Shielded()).Task().Pause()
					close(finish)
					return nil
				}), sched.ErrDeadlock)
			})
		})
	}
}

func TestPauseOfRootIsADeadlockThatUnwinds(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		assert.ErrorIs(e, e.Simulate(func(task *sched.Task) error {
			task.Loop().Root().Pause()
			return task.Yield()
		}), sched.ErrDeadlock)
	})
}

func TestPausedWaiterThatLeavesLetsTheNextHaveAPermit(t *testing.T) {
	type scene struct {
		permits *primitives.Semaphore
		other   primitives.Event
		plugin  *sched.Task
		heavy   *sched.Job
	}
	acquire := func(s *scene, task *sched.Task) error { return s.permits.AcquireN(task, 2) }
	selectBoth := func(s *scene, task *sched.Task) error {
		nothing := func() error { return nil }
		return primitives.Select(task, s.permits.OnAcquireN(2, nothing), s.other.OnSet(nothing))
	}
	cancel := func(s *scene) { s.heavy.Cancel(nil) }
	for _, tc := range []struct {
		name  string
		wait  func(*scene, *sched.Task) error
		leave func(*scene)
	}{
		{"canceled", acquire, cancel},
		{"interrupted by a child", acquire, func(s *scene) { s.heavy.Task().Go(looptest.ReturnAfter(0, looptest.ErrBoom)) }},
		{"canceled in Select", selectBoth, cancel},
		{"granted another case", selectBoth, func(s *scene) { s.other.Set() }},
	} {
		for _, order := range []string{"paused first", "paused afterwards"} {
			t.Run(tc.name+", "+order, func(t *testing.T) {
				looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
					plugin := task.Go(sched.Idle, sched.Daemon(), sched.Supervise(func(error) {}))
					s := &scene{permits: primitives.NewSemaphore(2), plugin: plugin.Task()}
					s.permits.TryAcquire()
					s.heavy = s.plugin.Go(func(task *sched.Task) error {
						_ = tc.wait(s, task)
						e.Note("heavy")
						return nil
					})
					light := task.Go(s.permits.Acquire)
					if order == "paused first" {
						s.plugin.Pause()
					}
					tc.leave(s)
					s.plugin.Pause()
					require.NoError(e, light.Wait(task))
					e.RequireNotes()
					return nil
				})
			})
		}
	}
}

func TestPauseKeepsTheOrderOfWhatItHolds(t *testing.T) {
	// The number of bystanders decides whether the subtree or the ready queue is the shorter.
	for _, bystanders := range []int{0, 50} {
		looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
			var events [4]primitives.Event
			group := task.Go(sched.Idle, sched.Daemon()).Task()
			inner := group.Go(sched.Idle)
			for i, parent := range []*sched.Task{group, inner.Task(), group, inner.Task()} {
				parent.Go(func(task *sched.Task) error { defer e.Note("%d", i); return events[i].Wait(task) })
			}
			for range bystanders {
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
	}
}

func TestPausedWaiterThatTheHostCancelsWakesTheHost(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop, permits := e.Loop(), primitives.NewSemaphore(2)
		permits.TryAcquire()
		plugin := loop.Go(sched.Idle).Task()
		heavy := plugin.Go(func(task *sched.Task) error { return permits.AcquireN(task, 2) })
		light := loop.Go(permits.Acquire)
		heavy.Cancel(nil)
		<-loop.Wake()
		plugin.Pause()
		require.Len(e, loop.Wake(), 1)
		assert.False(e, loop.Poll(sched.Forever))
		assert.Equal(e, sched.Completed, light.Status())
	})
}

func TestOnLeaveThatPanicsForAPausedWaiterIsDroppedAndReported(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var list sched.WaitList[int]
		list.OnLeave(func() { e.Note("called"); panic("bang") })
		assert.ErrorContains(e, e.Simulate(func(task *sched.Task) error {
			plugin := task.Go(sched.Idle, sched.Daemon()).Task()
			plugin.Pause()
			for range 2 {
				plugin.Go(func(task *sched.Task) error { _, err := list.Wait(task, 0); return err }).Cancel(nil)
			}
			return task.Sleep(ms)
		}), "an OnLeave function failed and was dropped")
		e.RequireNotes("called")
	})
}
