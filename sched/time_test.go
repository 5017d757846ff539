package sched_test

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestVirtualTimeStartsIn2000AndJumpsOneDeadlineAtATime(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		assert.Equal(e, "2000-01-01 00:00:00 +0000 UTC", t.Now().String())
		t.Go(func(t *sched.Task) error {
			for range 100 {
				assert.NoError(e, t.Yield())
			}
			e.Note("%v", looptest.Elapsed(t))
			assert.NoError(e, t.Sleep(time.Hour))
			e.Note("%v", looptest.Elapsed(t))
			return nil
		})
		assert.NoError(e, t.Sleep(1000*time.Hour))
		e.RequireNotes("0s", "1h0m0s")
		return nil
	})
}

func TestVirtualTimeStandsStillOutsideRunAndAdvance(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithVirtualTime())
		h := l.Go(looptest.ReturnAfter(time.Second, nil))
		assert.False(e, l.Poll(time.Hour))
		require.NoError(e, l.Run(e.Context(), (*sched.Task).Yield))
		require.NoError(e, l.Advance(0))
		assert.Equal(e, looptest.Epoch, l.Now())
		require.NoError(e, l.Advance(sched.Forever))
		assert.Equal(e, sched.Completed, h.Status())
		assert.Equal(e, looptest.Epoch.Add(time.Second), l.Now())
	})
}

func TestAdvanceGoesThroughEachDeadline(t *testing.T) {
	for name, options := range map[string]func() []sched.LoopOption{
		"virtual": func() []sched.LoopOption { return []sched.LoopOption{sched.WithVirtualTime()} },
		"mock":    func() []sched.LoopOption { return []sched.LoopOption{sched.WithClock(clock.NewMock())} },
	} {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				l := e.Loop(options()...)
				start := l.Now()
				l.Go(func(t *sched.Task) error {
					for t.Sleep(2*time.Second) == nil {
						e.Note("%v", t.Now().Sub(start))
					}
					return nil
				})
				require.NoError(e, l.Advance(5*time.Second))
				assert.Equal(e, 5*time.Second, l.Now().Sub(start))
				e.RequireNotes("2s", "4s")
				require.NoError(e, l.Advance(time.Second))
				e.RequireNotes("2s", "4s", "6s")
				assert.ErrorContains(e, l.Advance(-1), "backwards")
			})
		})
	}
}

func TestAdvanceCannotMoveTheRealClock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop()
		h := l.Go((*sched.Task).Yield)
		assert.ErrorContains(e, l.Advance(ms), "WithVirtualTime")
		assert.NoError(e, l.Advance(0))
		assert.Equal(e, sched.Completed, h.Status())
	})
}

func TestVirtualTimeMovesAMock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		require.NoError(e, e.Simulate(looptest.ReturnAfter(time.Hour, nil), sched.WithClock(mock)))
		assert.Equal(e, int64(3600), mock.Now().Unix())
	})
}

func TestTimeNeverGoesBackwards(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		l := e.Loop(sched.WithClock(mock))
		mock.Set(looptest.Epoch)
		assert.Equal(e, looptest.Epoch, l.Now())
		mock.Set(looptest.Epoch.Add(-time.Hour))
		assert.Equal(e, looptest.Epoch, l.Now())
		h := l.Go(looptest.ReturnAfter(time.Second, nil))
		mock.Set(looptest.Epoch.Add(time.Second))
		pump(l, completed(h))
	})
}

func TestAMockMovedByAnotherGoroutineWakesTheLoop(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		var movers sync.WaitGroup
		defer movers.Wait()
		require.NoError(e, e.Real(func(t *sched.Task) error {
			for range 100 {
				due := t.Now().Add(time.Second)
				movers.Go(func() { mock.Set(due) }) // races with arming
				assert.ErrorIs(e, t.Scope(looptest.Hang, sched.Deadline(due)), context.DeadlineExceeded)
				movers.Wait() //batonvet:ignore the movers need no task to end
			}
			return nil
		}, sched.WithClock(mock)))
	})
}

// trickyClock is a mock that counts its timers, and can stand in a race's place.
type trickyClock struct {
	*clock.Mock
	timers   []*clock.Timer
	whileArm func()
	skew     atomic.Int64 // time that has passed without the timers being scanned
}

func (c *trickyClock) Now() time.Time { return c.Mock.Now().Add(time.Duration(c.skew.Load())) }

func (c *trickyClock) AfterFunc(d time.Duration, fn func()) *clock.Timer {
	if d <= 0 {
		panic("armed a timer that the mock mishandles")
	}
	if race := c.whileArm; race != nil {
		c.whileArm = nil
		race()
	}
	c.timers = append(c.timers, c.Mock.AfterFunc(d, fn))
	return c.timers[len(c.timers)-1]
}

func TestAMoveWhileArmingLosesNoWakeUp(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		clk := &trickyClock{Mock: clock.NewMock()}
		l := e.Loop(sched.WithClock(clk))
		clk.whileArm = func() { clk.Add(time.Second) }
		l.Go(looptest.ReturnAfter(time.Second, nil))
		assert.True(e, signaled(l))
	})
}

func TestATimerLeftOverdueByTheMockIsNoticed(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		clk := &trickyClock{Mock: clock.NewMock()}
		l := e.Loop(sched.WithClock(clk))
		h := l.Go(e.NoteAfter(time.Second, "woke"))
		clk.skew.Store(int64(time.Second))
		pump(l, completed(h))
		e.RequireNotes("woke")
	})
}

func TestAtMostOneClockTimerIsArmed(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		clk := &trickyClock{Mock: clock.NewMock()}
		l := e.Loop(sched.WithClock(clk))
		l.Go(looptest.Hang)
		assert.Empty(e, clk.timers, "Forever sets no timer")
		for i := range 50 {
			l.Go(looptest.ReturnAfter(time.Duration(100-i)*time.Second, nil))
		}
		l.Poll(0)
		assert.Len(e, slices.DeleteFunc(clk.timers, func(timer *clock.Timer) bool { return !timer.Stop() }), 1)
	})
}

func TestAHoldStopsVirtualTimeAndIsNoDeadlock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithVirtualTime())
		work := func(then func()) {
			release := l.Hold()
			time.AfterFunc(ms, func() {
				assert.NoError(e, l.Post(func() { e.Note("%v", l.Now().Sub(looptest.Epoch)); then() }))
				release()
				release()
			})
		}
		require.NoError(e, l.Run(e.Context(), func(t *sched.Task) error { work(func() {}); return t.Sleep(time.Second) }))
		assert.ErrorIs(e, l.Run(e.Context(), func(t *sched.Task) error { work(func() { t.Cancel(looptest.ErrOther) }); return looptest.Hang(t) }), looptest.ErrOther)
		work(func() {})
		require.NoError(e, l.Advance(time.Second))
		e.RequireNotes("0s", "1s", "1s")
	})
}

func TestATimerCanBeStoppedUntilItHasRun(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithVirtualTime())
		var first, second *sched.Timer
		first = l.AfterFunc(time.Second, func() { e.Note("%v %v %v", first.Stop(), second.Stop(), second.Stop()) })
		second = l.AfterFunc(time.Second, func() { e.Note("second") })
		dropped := l.AfterFunc(time.Hour, func() { e.Note("dropped") })
		require.NoError(e, l.Advance(time.Second))
		require.NoError(e, l.Close())
		assert.False(e, dropped.Stop())
		e.RequireNotes("false true false")
	})
}

func TestAnyGoroutineMayReadTheLoopsClock(t *testing.T) {
	for name, opts := range map[string][]sched.LoopOption{
		"counter": {sched.WithVirtualTime()},
		"mock":    {sched.WithVirtualTime(), sched.WithClock(clock.NewMock())},
	} {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				l, done := e.Loop(opts...), make(chan struct{})
				last := l.Now()
				end := last.Add(10 * time.Second)
				go func() {
					defer close(done)
					for ; last.Before(end); runtime.Gosched() {
						now := l.Now()
						assert.False(e, now.Before(last))
						assert.True(e, l.IsVirtual())
						last = now
					}
				}()
				for range 10 {
					require.NoError(e, l.Advance(time.Second))
				}
				<-done
				assert.False(e, e.Loop().IsVirtual())
			})
		})
	}
}
