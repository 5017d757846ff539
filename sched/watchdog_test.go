package sched_test

import (
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

const stallLimit = 20 * time.Millisecond

// A stallRecorder collects a watchdog's reports, and can block the loop until the next one.
type stallRecorder struct {
	stalls   chan sched.Stall
	reported atomic.Bool
}

func newStallRecorder() *stallRecorder { return &stallRecorder{stalls: make(chan sched.Stall, 1000)} }

// watchdog returns the option that makes a loop report its stalls to r.
func (r *stallRecorder) watchdog() sched.LoopOption {
	return sched.WithWatchdog(stallLimit, func(stall sched.Stall) {
		r.stalls <- stall
		r.reported.Store(true)
	})
}

func (r *stallRecorder) spinUntilReported() {
	r.reported.Store(false)
	for !r.reported.Load() {
		runtime.Gosched()
	}
}

// spinningTask is spinUntilReported as a task.
func (r *stallRecorder) spinningTask(*sched.Task) error {
	r.spinUntilReported()
	return nil
}

func TestWatchdogNamesWhatBlocksTheLoop(t *testing.T) {
	for _, tc := range []struct {
		name       string
		start      func(*stallRecorder, *sched.Loop)
		wantName   string
		wantFrame  string
		isCallback bool
	}{
		{
			name:      "a task",
			start:     func(r *stallRecorder, loop *sched.Loop) { loop.Go(r.spinningTask, sched.Name("spin")) },
			wantName:  "spin",
			wantFrame: "spinUntilReported",
		},
		{
			name: "a task in a scope, after a wait",
			start: func(r *stallRecorder, loop *sched.Loop) {
				loop.Go(func(task *sched.Task) error {
					return task.Scope(func(task *sched.Task) error {
						return errors.Join(task.Yield(), task.Scope(looptest.ReturnAfter(0, nil)), r.spinningTask(task))
					}, sched.Name("inner"))
				}, sched.Name("outer"))
			},
			wantName:  "outer/inner",
			wantFrame: "spinUntilReported",
		},
		{
			name: "a new child, not its starter",
			start: func(r *stallRecorder, loop *sched.Loop) {
				loop.Go(startChild(r.spinningTask, sched.Name("child")), sched.Name("parent"))
			},
			wantName:  "parent/child",
			wantFrame: "spinUntilReported",
		},
		{
			name: "the starter of endless children",
			start: func(r *stallRecorder, loop *sched.Loop) {
				loop.Go(func(task *sched.Task) error {
					for !r.reported.Load() {
						task.Go(func(*sched.Task) error {
							runtime.Gosched()
							return nil
						}, sched.Name("child"))
					}
					return nil
				}, sched.Name("parent"))
			},
			wantName:  "parent",
			wantFrame: t.Name(),
		},
		{
			name:       "a callback",
			start:      func(r *stallRecorder, loop *sched.Loop) { _ = loop.Post(r.spinUntilReported) },
			wantName:   "sched_test.(*stallRecorder).spinUntilReported",
			wantFrame:  "spinUntilReported",
			isCallback: true,
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				// A busy machine can stall any code on the loop, and the first report then names
				// that code. So the test tries again until the report names the intended code.
				assert.Eventually(e, func() bool {
					recorder := newStallRecorder()
					loop := sched.NewLoop(recorder.watchdog(), sched.WithEngine(e.Engine))
					loop.Go(looptest.Hang)
					tc.start(recorder, loop)
					assert.NoError(e, errors.Join(loop.Advance(0), loop.Close()))

					stall := <-recorder.stalls
					assert.GreaterOrEqual(e, stall.Held, stallLimit)
					assert.GreaterOrEqual(e, loop.Stats().LongestRun, stall.Held)
					isCallback := stall.Task == nil
					if stall.Name != tc.wantName || isCallback != tc.isCallback {
						return false
					}
					assert.Contains(e, stall.String(), tc.wantFrame)
					assert.NotContains(e, stall.Stack, "Hang")
					return true
				}, 10*time.Second, time.Millisecond)
			})
		})
	}
}

func TestWatchdogReportsEachStallOnce(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		recorder := newStallRecorder()
		require.NoError(e, e.Real(func(task *sched.Task) error {
			for _, d := range []time.Duration{10 * stallLimit, stallLimit - 1, stallLimit - 1, stallLimit, 0} {
				blockLoop(d)
				require.NoError(e, task.Yield())
			}
			require.NoError(e, task.Sleep(time.Hour), "a task that waits does not block the loop")
			assert.Equal(e, 10*stallLimit, task.Loop().Stats().LongestRun)
			return nil
		}, recorder.watchdog()))
		require.Len(e, recorder.stalls, 2)
		first := <-recorder.stalls
		assert.Equal(e, stallLimit, first.Held)
	})
}

func TestWatchdogMayPostACancelAndPanic(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var reported atomic.Bool
		err := e.Simulate(func(task *sched.Task) error {
			for !reported.Load() {
				runtime.Gosched()
			}
			assert.GreaterOrEqual(e, task.Loop().Stats().LongestRun, stallLimit, "the run under way counts")
			return looptest.Hang(task)
		}, sched.WithWatchdog(stallLimit, func(stall sched.Stall) {
			defer reported.Store(true)
			assert.NoError(e, stall.Task.Loop().Post(func() { stall.Task.Cancel(looptest.ErrOther) }))
			panic("this is logged")
		}))
		assert.ErrorIs(e, err, looptest.ErrOther)
	})
}

// blockingTask returns a task that blocks the loop for d.
func blockingTask(d time.Duration) taskFunc {
	return func(*sched.Task) error {
		blockLoop(d)
		return nil
	}
}

func TestWatchdogReportsAStarterAndItsChildSeparately(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		watchdog := sched.WithWatchdog(stallLimit, func(stall sched.Stall) { e.Note("%s", stall.Name) })
		loop := sched.NewLoop(sched.WithEngine(e.Engine), watchdog)
		loop.Go(func(task *sched.Task) error {
			blockLoop(stallLimit * 3 / 4)
			task.Go(blockingTask(time.Second), sched.Name("child"))
			return nil
		}, sched.Name("slow"))
		loop.Go(func(task *sched.Task) error {
			task.Go(blockingTask(stallLimit*19/10), sched.Name("first"))
			blockLoop(stallLimit * 3 / 4)
			task.Go(blockingTask(0))
			return nil
		}, sched.Name("quick"))
		require.NoError(e, loop.Close())
		e.RequireNotes("slow", "slow/child", "quick/first")
	})
}

func TestWatchdogFinishesItsReportBeforeTheLoopCloses(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		slowWatchdog := sched.WithWatchdog(stallLimit, func(sched.Stall) {
			time.Sleep(time.Hour)
			e.Note("reported")
		})
		require.NoError(e, e.Real(blockingTask(2*stallLimit), slowWatchdog))
		e.RequireNotes("reported")
	})
}
