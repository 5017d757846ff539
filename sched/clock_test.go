package sched_test

import (
	"context"
	"runtime"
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

func TestClockNeverGoesBackwards(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		loop := e.Loop(sched.WithClock(mock))
		mock.Set(looptest.Epoch)
		assert.Equal(e, looptest.Epoch, loop.Now())
		mock.Set(looptest.Epoch.Add(-time.Hour))
		assert.Equal(e, looptest.Epoch, loop.Now())
		job := loop.Go(looptest.ReturnAfter(time.Second, nil))
		mock.Set(looptest.Epoch.Add(time.Second))
		pollUntilCompleted(loop, job)
	})
}

func TestClockMovedByAnotherGoroutineWakesTheLoop(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		var movers sync.WaitGroup
		defer movers.Wait()
		require.NoError(e, e.Real(func(task *sched.Task) error {
			for range 100 {
				due := task.Now().Add(time.Second)
				movers.Go(func() { mock.Set(due) }) // This races with the arming of the clock timer.
				assert.ErrorIs(e, task.Scope(looptest.Hang, sched.Deadline(due)), context.DeadlineExceeded)
				movers.Wait() //batonvet:ignore the movers need no task to end
			}
			return nil
		}, sched.WithClock(mock)))
	})
}

// An instrumentedClock is a mock clock that records its timers, and lets a test reproduce the
// outcome of a race with a goroutine that moves the mock.
type instrumentedClock struct {
	clock.Clock // the same clock as mock

	mock        *clock.Mock
	timers      []*clock.Timer // every timer that AfterFunc has made
	whileArming func()         // called once, inside the next AfterFunc
	skew        atomic.Int64   // nanoseconds that have passed without the mock firing its timers
}

func newInstrumentedClock() *instrumentedClock {
	mock := clock.NewMock()
	return &instrumentedClock{Clock: mock, mock: mock}
}

func (c *instrumentedClock) Now() time.Time { return c.mock.Now().Add(time.Duration(c.skew.Load())) }

func (c *instrumentedClock) AfterFunc(d time.Duration, fn func()) *clock.Timer {
	if d <= 0 {
		panic("armed a timer that the mock mishandles")
	}
	if hook := c.whileArming; hook != nil {
		c.whileArming = nil
		hook()
	}
	timer := c.mock.AfterFunc(d, fn)
	c.timers = append(c.timers, timer)
	return timer
}

func TestClockMovedWhileATimerIsBeingArmedLosesNoWakeUp(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		clk := newInstrumentedClock()
		loop := e.Loop(sched.WithClock(clk))
		clk.whileArming = func() { clk.mock.Add(time.Second) }
		loop.Go(looptest.ReturnAfter(time.Second, nil))
		assert.True(e, takeWakeSignal(loop))
	})
}

func TestClockThatFailsToFireAnOverdueTimerStillWakesTheLoop(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		clk := newInstrumentedClock()
		loop := e.Loop(sched.WithClock(clk))
		job := loop.Go(e.NoteAfter(time.Second, "woke"))
		clk.skew.Store(int64(time.Second))
		pollUntilCompleted(loop, job)
		e.RequireNotes("woke")
	})
}

func TestClockHasAtMostOneTimerArmed(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		clk := newInstrumentedClock()
		loop := e.Loop(sched.WithClock(clk))
		loop.Go(looptest.Hang)
		assert.Empty(e, clk.timers, "Forever sets no timer")
		for i := range 50 {
			loop.Go(looptest.ReturnAfter(time.Duration(100-i)*time.Second, nil))
		}
		loop.Poll(0)
		armed := 0
		for _, timer := range clk.timers {
			if wasArmed := timer.Stop(); wasArmed {
				armed++
			}
		}
		assert.Equal(e, 1, armed)
	})
}

func TestClockMayBeReadFromAnyGoroutine(t *testing.T) {
	for _, tc := range []struct {
		name string
		opts []sched.LoopOption
	}{
		{"counter", []sched.LoopOption{sched.WithVirtualTime()}},
		{"mock", []sched.LoopOption{sched.WithVirtualTime(), sched.WithClock(clock.NewMock())}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				loop := e.Loop(tc.opts...)
				last := loop.Now()
				end := last.Add(10 * time.Second)
				var reader sync.WaitGroup
				reader.Go(func() {
					for last.Before(end) {
						now := loop.Now()
						assert.False(e, now.Before(last))
						assert.True(e, loop.IsVirtual())
						last = now
						runtime.Gosched()
					}
				})
				for range 10 {
					require.NoError(e, loop.Advance(time.Second))
				}
				reader.Wait()
				assert.False(e, e.Loop().IsVirtual())
			})
		})
	}
}
