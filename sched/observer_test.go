package sched_test

import (
	"context"
	"io"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestObserverSeesWhatTasksDo(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		name := func(task *sched.Task) string {
			if task == nil {
				return "-"
			}
			return task.Name()
		}
		count := 0
		loop := e.Loop(sched.WithVirtualTime(),
			sched.WithObserver(func(ev sched.Event) {
				e.Note("%v %s by %s: %s %d %v", ev.Kind, name(ev.Task), name(ev.By), ev.Op, len(ev.Objects), ev.Err)
			}),
			sched.WithObserver(func(sched.Event) { count++ }))
		loop.Go(func(task *sched.Task) error {
			_ = task.Go(looptest.ReturnAfter(ms, looptest.ErrBoom), sched.Name("child")).Wait(task)
			task.Own(sched.CloserFunc(nil))
			task.Cancel(looptest.ErrOther)
			return nil
		}, sched.Name("main")).OnDone(func(struct{}, error) {})
		require.NoError(e, loop.Advance(ms))
		e.RequireNotes(
			"start main by -: Go 0 <nil>",
			"resume main by main:  0 <nil>",
			"start child by main: Go 0 <nil>",
			"resume child by child:  0 <nil>",
			"checkpoint child by child: Sleep 0 <nil>",
			"suspend child by child: Sleep 0 <nil>",
			"resume main by main: Go 0 <nil>",
			"checkpoint main by main: Handle.Wait 1 <nil>",
			"suspend main by main: Handle.Wait 1 <nil>",
			"timer child by -: Sleep 0 <nil>",
			"resume child by child: Sleep 0 <nil>",
			"end child by child:  0 boom",
			"deliver child by main:  0 boom",
			"wake main by child: Handle.Wait 1 <nil>",
			"resume main by main: Handle.Wait 1 <nil>",
			"cancel main by main: Handle.Wait 1 other",
			"start close by main: Own 0 <nil>",
			"end close by close:  0 <nil>",
			"end main by main:  0 <nil>",
			"callback root by -: Callback 0 <nil>",
			"return root by -: Callback 0 <nil>",
		)
		assert.Len(e, e.Notes, count)
	})
}

func TestObserverEventsOnTheRealClockAreNeverEarly(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var minElapsed time.Duration
		passTime := func() {
			blockLoop(ms)
			minElapsed += ms
		}
		loop := e.Loop(sched.WithObserver(func(ev sched.Event) {
			assert.GreaterOrEqual(e, ev.Time, minElapsed, "%v %s", ev.Kind, ev.Op)
		}))
		loop.Go(func(task *sched.Task) error {
			task.Go(looptest.Spin, sched.Daemon())
			_ = task.Yield()
			_, _ = sched.Await(task, func(resume resumeFunc) io.Closer {
				passTime()
				task.Loop().AfterFunc(0, func() { resume(0, nil) })
				return nil
			})
			defer passTime()
			return task.Checkpoint("last")
		})
		more := true
		for more {
			passTime()
			more = loop.Poll(0)
		}
	})
}

func TestObserverSeesASignalsWakeAttributedToTheTaskThatFiredIt(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			var signal sched.Signal
			task.Go(func(task *sched.Task) error {
				defer signal.Fire()
				return task.Sleep(ms)
			}, sched.Name("firer"))
			_, err := task.Park(sched.Forever, signal.Arm())
			return err
		}, sched.WithObserver(func(ev sched.Event) {
			if ev.Kind == sched.EventWake {
				e.Note("%s", ev.By.Name())
			}
		})))
		e.RequireNotes("firer")
	})
}

func TestObserverGetsOnlyTheKindsThatItAsksFor(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var resumed []time.Duration
		require.NoError(e, e.Real(looptest.ReturnAfter(20*ms, nil),
			sched.WithObserver(func(ev sched.Event) { e.Note("%v", ev.Kind) }, sched.EventSuspend),
			sched.WithObserver(func(ev sched.Event) { resumed = append(resumed, ev.Time) }, sched.EventResume)))
		e.RequireNotes("suspend")
		assert.GreaterOrEqual(e, resumed[1], 20*ms, "the resume must not reuse the time of the suspension")
	})
	text := looptest.PanicText(func() { sched.WithObserver(func(sched.Event) {}, 99) })
	assert.Contains(t, text, "unknown EventKind(99)")
}

func TestObserverMayEndATaskAtACheckpointAndStayAttached(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithObserver(func(sched.Event) { panic(sched.ErrGoexit) }, sched.EventCheckpoint))
		for range 2 {
			assert.Equal(e, sched.ErrGoexit, loop.Run(context.Background(), looptest.Spin))
		}
	})
}

// Traces store the names of operations and replay tokens hash them, so this test spells them out.
func TestOperationNamesThatObserversAndChoosersSee(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		observed := map[string]bool{}
		observer := sched.WithObserver(func(ev sched.Event) { observed[ev.Kind.String()+" "+ev.Op] = true })
		offered := map[string]bool{}
		chooser := sched.WithChooser(func(candidates []sched.Candidate) int {
			for _, candidate := range candidates {
				offered[candidate.Op] = true
			}
			return 0
		})
		require.NoError(e, e.Simulate(func(task *sched.Task) error {
			task.Go((*sched.Task).Yield).OnDone(func(struct{}, error) {})
			task.Go(looptest.Hang, sched.Deadline(task.Now().Add(ms)))
			task.Loop().AfterFunc(ms, func() {})
			assert.NoError(e, task.Loop().Post(func() {}))
			return task.Scope(startChild(looptest.ReturnAfter(2*ms, nil)))
		}, observer, chooser))

		assert.Subset(e, slices.Sorted(maps.Keys(observed)), []string{
			"start Go", "start Scope", "suspend Join", "checkpoint Sleep", "checkpoint Yield", "timer Deadline",
			"callback Post", "callback AfterFunc", "callback Callback",
		})
		assert.ElementsMatch(e, slices.Sorted(maps.Keys(offered)), []string{
			"Go", "Scope", "Join", "Sleep", "Yield", "Deadline", "Post", "AfterFunc", "Callback",
		})
	})
}
