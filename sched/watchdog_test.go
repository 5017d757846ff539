package sched_test

import (
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// A watched loop has code that holds it until the watchdog reports.
type watched struct {
	stalls  chan sched.Stall
	stalled atomic.Bool
}

const stallLimit = 20 * time.Millisecond

func watch() (*watched, sched.LoopOption) {
	w := &watched{stalls: make(chan sched.Stall, 1000)}
	return w, sched.WithWatchdog(stallLimit, func(s sched.Stall) { w.stalls <- s; w.stalled.Store(true) })
}

func (w *watched) spinUntilReported() {
	for w.stalled.Store(false); !w.stalled.Load(); {
		runtime.Gosched()
	}
}

func (w *watched) spinner(*sched.Task) error { w.spinUntilReported(); return nil }

func TestTheWatchdogNamesWhoHoldsTheLoop(t *testing.T) {
	named := sched.Name
	for name, c := range map[string]struct {
		start       func(*watched, *sched.Loop)
		name, frame string
	}{
		"a task": {func(w *watched, l *sched.Loop) { l.Go(w.spinner, named("spin")) }, "spin", "spinUntilReported"},
		"a task in a scope, after a wait": {func(w *watched, l *sched.Loop) {
			l.Go(func(t *sched.Task) error {
				return t.Scope(func(t *sched.Task) error {
					return errors.Join(t.Yield(), t.Scope(looptest.ReturnAfter(0, nil)), w.spinner(t))
				}, named("inner"))
			}, named("outer"))
		}, "outer/inner", "spinUntilReported"},
		"a new child, not its starter": {func(w *watched, l *sched.Loop) {
			l.Go(func(t *sched.Task) error { t.Go(w.spinner, named("child")); return nil }, named("parent"))
		}, "parent/child", "spinUntilReported"},
		"the starter of endless children": {func(w *watched, l *sched.Loop) {
			l.Go(func(t *sched.Task) error {
				for !w.stalled.Load() {
					t.Go(func(*sched.Task) error { runtime.Gosched(); return nil }, named("child"))
				}
				return nil
			}, named("parent"))
		}, "parent", "TestTheWatchdogNamesWhoHoldsTheLoop"},
		"a callback": {func(w *watched, l *sched.Loop) { _ = l.Post(w.spinUntilReported) }, "sched_test.(*watched).spinUntilReported", "spinUntilReported"},
	} {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				// A busy machine may keep any run from its processor, which is then blamed first.
				assert.Eventually(e, func() bool {
					w, option := watch()
					l := sched.NewLoop(option, sched.WithEngine(e.Engine))
					l.Go(looptest.Hang)
					c.start(w, l)
					assert.NoError(e, errors.Join(l.Advance(0), l.Close()))
					stall := <-w.stalls
					assert.GreaterOrEqual(e, stall.Held, stallLimit)
					assert.GreaterOrEqual(e, l.Stats().LongestRun, stall.Held)
					return stall.Name == c.name && (stall.Task == nil) == (name == "a callback") &&
						assert.Contains(e, stall.String(), c.frame) && assert.NotContains(e, stall.Stack, "Hang")
				}, 10*time.Second, time.Millisecond)
			})
		})
	}
}

func TestTheWatchdogReportsEachStallOnce(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		synctest.Test(e.T, func(*testing.T) {
			w, option := watch()
			require.NoError(e, e.Real(func(t *sched.Task) error {
				for _, d := range []time.Duration{10 * stallLimit, stallLimit - 1, stallLimit - 1, stallLimit, 0} {
					time.Sleep(d) //batonvet:ignore the stall under test
					require.NoError(e, t.Yield())
				}
				require.NoError(e, t.Sleep(time.Hour), "waiting is not holding")
				assert.Equal(e, 10*stallLimit, t.Loop().Stats().LongestRun)
				return nil
			}, option))
			require.Len(e, w.stalls, 2)
			assert.Equal(e, stallLimit, (<-w.stalls).Held)
		})
	})
}

func TestAWatchdogCanHaveTheTaskCanceledAndMayPanic(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var told atomic.Bool
		err := e.Simulate(func(t *sched.Task) error {
			for !told.Load() {
				runtime.Gosched()
			}
			assert.GreaterOrEqual(e, t.Loop().Stats().LongestRun, stallLimit, "the run under way counts")
			return looptest.Hang(t)
		}, sched.WithWatchdog(stallLimit, func(s sched.Stall) {
			defer told.Store(true)
			assert.NoError(e, s.Task.Loop().Post(func() { s.Task.Cancel(looptest.ErrOther) }))
			panic("this is logged")
		}))
		assert.ErrorIs(e, err, looptest.ErrOther)
	})
}

func TestEachHolderThatStallsInOneRunIsReported(t *testing.T) {
	sleeping := func(d time.Duration) func(*sched.Task) error {
		return func(*sched.Task) error { time.Sleep(d); return nil } //batonvet:ignore the stall under test
	}
	looptest.EachEngine(t, func(e *looptest.Env) {
		synctest.Test(e.T, func(*testing.T) {
			loop := sched.NewLoop(sched.WithEngine(e.Engine), sched.WithWatchdog(stallLimit, func(s sched.Stall) { e.Note("%s", s.Name) }))
			loop.Go(func(t *sched.Task) error {
				time.Sleep(stallLimit * 3 / 4) //batonvet:ignore the stall under test
				t.Go(sleeping(time.Second), sched.Name("child"))
				return nil
			}, sched.Name("slow"))
			loop.Go(func(t *sched.Task) error {
				t.Go(sleeping(stallLimit*19/10), sched.Name("first"))
				time.Sleep(stallLimit * 3 / 4) //batonvet:ignore the stall under test
				t.Go(sleeping(0))
				return nil
			}, sched.Name("quick"))
			require.NoError(e, loop.Close())
			e.RequireNotes("slow", "slow/child", "quick/first")
		})
	})
}

func TestClosingWaitsForAReport(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		synctest.Test(e.T, func(*testing.T) {
			slow := sched.WithWatchdog(stallLimit, func(sched.Stall) { time.Sleep(time.Hour); e.Note("reported") })
			//batonvet:ignore the stall under test
			require.NoError(e, e.Real(func(*sched.Task) error { time.Sleep(2 * stallLimit); return nil }, slow))
			e.RequireNotes("reported")
		})
	})
}
