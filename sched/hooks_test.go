package sched_test

import (
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestObserversSeeWhatTasksDo(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		name := func(t *sched.Task) string {
			if t == nil {
				return "-"
			}
			return t.Name()
		}
		count := 0
		l := e.Loop(sched.WithVirtualTime(),
			sched.WithObserver(func(ev sched.Event) {
				e.Note("%v %s by %s: %s %d %v", ev.Kind, name(ev.Task), name(ev.By), ev.Op, len(ev.Objects), ev.Err)
			}),
			sched.WithObserver(func(sched.Event) { count++ }))
		l.Go(func(t *sched.Task) error {
			_ = t.Go(looptest.ReturnAfter(ms, looptest.ErrBoom), sched.Name("child")).Wait(t)
			t.Own(sched.CloserFunc(nil))
			t.Cancel(looptest.ErrOther)
			return nil
		}, sched.Name("main")).OnDone(func(struct{}, error) {})
		require.NoError(e, l.Advance(ms))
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

func TestEventsOnTheRealClockAreNeverEarly(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var least time.Duration
		pass := func() { time.Sleep(ms); least += ms } //batonvet:ignore real time must pass
		l := e.Loop(sched.WithObserver(func(ev sched.Event) { assert.GreaterOrEqual(e, ev.Time, least, "%v %s", ev.Kind, ev.Op) }))
		l.Go(func(t *sched.Task) error {
			t.Go(looptest.Spin, sched.Daemon())
			_ = t.Yield()
			_, _ = sched.Await(t, func(resume func(int, error) bool) io.Closer {
				pass()
				t.Loop().AfterFunc(0, func() { resume(0, nil) })
				return nil
			})
			defer pass()
			return t.Checkpoint("last")
		})
		for more := true; more; more = l.Poll(0) {
			pass()
		}
	})
}

// allOrders runs fn under every sequence of choices, and returns the distinct logs.
func allOrders(e *looptest.Env, fn func(*sched.Task) error) []string {
	logs := map[string]bool{}
	for prefixes := [][]int{nil}; len(prefixes) > 0; {
		prefix, taken := prefixes[0], []int(nil)
		prefixes, e.Notes = prefixes[1:], nil
		require.NoError(e, e.Simulate(fn, sched.WithChooser(func(candidates []sched.Candidate) int {
			choice := 0
			if len(taken) < len(prefix) {
				choice = prefix[len(taken)]
			} else {
				for other := 1; other < len(candidates); other++ {
					prefixes = append(prefixes, append(slices.Clone(taken), other))
				}
			}
			taken = append(taken, choice)
			return choice
		})))
		logs[strings.Join(e.Notes, " ")] = true
	}
	return slices.Sorted(maps.Keys(logs))
}

func TestAChooserReachesEveryOrderOfCheckpoints(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Equal(e, []string{"a b c", "a c b", "b a c", "b c a", "c a b", "c b a"}, allOrders(e, func(t *sched.Task) error {
			for _, name := range []string{"a", "b", "c"} {
				t.Go(func(t *sched.Task) error { defer e.Note("%s", name); return t.Checkpoint("op") })
			}
			return nil
		}))
	})
}

func TestAChooserVariesTimersOnlyWithinAnInstant(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Equal(e, []string{"a b late", "b a late"}, allOrders(e, func(t *sched.Task) error {
			t.Go(e.NoteAfter(2*ms, "late"))
			t.Go(e.NoteAfter(ms, "a"))
			t.Loop().AfterFunc(ms, func() { e.Note("b") })
			return nil
		}))

		mock := clock.NewMock()
		l := e.Loop(sched.WithClock(mock), sched.WithChooser(func(c []sched.Candidate) int { return len(c) - 1 }))
		e.Notes = nil
		l.Go(e.NoteAfter(2*ms, "late"))
		l.Go(e.NoteAfter(ms, "early"))
		mock.Add(time.Second)
		require.NoError(e, l.Advance(0))
		e.RequireNotes("early", "late")
	})
}

func TestAChooserCannotComeBetweenAChildAndItsStarter(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Equal(e, []string{"child starter ready", "starter child ready", "starter ready child"}, allOrders(e, func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error { defer e.Note("ready"); return t.Yield() })
			t.Go(func(t *sched.Task) error { defer e.Note("child"); return t.Checkpoint("op") })
			e.Note("starter")
			return nil
		}))
	})
}

func TestCandidatesShowTheirNextOperation(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var object sched.Object
		require.NoError(e, e.Simulate(func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error { _ = t.Sleep(ms); return t.Checkpoint("Touch", &object) }, sched.Name("a"))
			t.Go(looptest.ReturnAfter(ms, nil), sched.Name("b"))
			t.Go(looptest.Hang, sched.Name("c"), sched.Deadline(t.Now().Add(ms)))
			return nil
		}, sched.WithChooser(func(candidates []sched.Candidate) int {
			if candidates[0].Op == "Touch" {
				assert.Same(e, &object, candidates[0].Objects[0])
				for _, c := range candidates {
					e.Note("%s %s %v", c.Task.Name(), c.Op, c.Timer)
				}
			}
			return 0
		})))
		e.RequireNotes("a Touch false", "b Sleep true", "c Deadline true")
	})
}

func TestJitterMakesTimersLateAndNeverEarly(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		delays := []time.Duration{5 * ms, -time.Hour, 2 * ms}
		next := func(due time.Time) (d time.Duration) {
			e.Note("due %v", due.Sub(looptest.Epoch))
			d, delays = delays[0], delays[1:]
			return d
		}
		require.NoError(e, e.Simulate(func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error {
				defer func() { e.Note("sleep %v", looptest.Elapsed(t)) }()
				return t.Sleep(ms)
			})
			t.Loop().AfterFunc(2*ms, func() { e.Note("func %v", looptest.Elapsed(t)) })
			_ = t.Scope(looptest.Hang, sched.Deadline(t.Now().Add(ms)))
			e.Note("deadline %v", looptest.Elapsed(t))
			return nil
		}, sched.WithJitter(next)))
		e.RequireNotes("due 1ms", "due 2ms", "due 1ms", "func 2ms", "deadline 3ms", "sleep 6ms")
	})
}

func TestABrokenHookIsDroppedAndReported(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for want, hook := range map[string]sched.LoopOption{
			"an observer failed":               sched.WithObserver(func(sched.Event) { panic("boom") }),
			"the jitter failed":                sched.WithJitter(func(time.Time) time.Duration { panic("boom") }),
			"the chooser failed":               sched.WithChooser(func([]sched.Candidate) int { panic("boom") }),
			"it chose index 5 of 1 candidates": sched.WithChooser(func([]sched.Candidate) int { return 5 }),
		} {
			e.Notes = nil
			assert.ErrorContains(e, e.Simulate(e.NoteAfter(ms, "done"), hook), want)
			e.RequireNotes("done")
		}
	})
}

func TestASignalsWakeIsPutDownToTheTaskThatFiredIt(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Simulate(func(t *sched.Task) error {
			var signal sched.Signal
			t.Go(func(t *sched.Task) error { defer signal.Fire(); return t.Sleep(ms) }, sched.Name("firer"))
			_, err := t.Park(sched.Forever, signal.Arm())
			return err
		}, sched.WithObserver(func(ev sched.Event) {
			if ev.Kind == sched.EventWake {
				e.Note("%s", ev.By.Name())
			}
		})))
		e.RequireNotes("firer")
	})
}

func TestNoTaskRunsBetweenTheLastChildAndAnAsyncClose(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.Equal(e, []string{"closing starter"}, allOrders(e, func(t *sched.Task) error {
			t.Go(func(t *sched.Task) error {
				t.Own(asyncCloser{func(done func(error)) { e.Note("closing"); done(nil) }})
				return nil
			})
			e.Note("starter")
			return nil
		}))
	})
}

func TestAnObserverIsToldOfOnlyTheKindsThatItAsksFor(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var resumed []time.Duration
		require.NoError(e, e.Real(looptest.ReturnAfter(20*ms, nil),
			sched.WithObserver(func(ev sched.Event) { e.Note("%v", ev.Kind) }, sched.EventSuspend),
			sched.WithObserver(func(ev sched.Event) { resumed = append(resumed, ev.Time) }, sched.EventResume)))
		e.RequireNotes("suspend")
		assert.GreaterOrEqual(e, resumed[1], 20*ms, "it follows a suspension, but not at once")
	})
	assert.Contains(t, looptest.PanicText(func() { sched.WithObserver(func(sched.Event) {}, 99) }), "unknown EventKind(99)")
}
