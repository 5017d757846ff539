package sched_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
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

const ms = time.Millisecond

func TestOtherTasksRunOnlyAtCheckpoints(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		h := t.Go(func(t *sched.Task) error {
			_ = looptest.Hang(t)
			e.Note("child")
			return nil
		})
		h.Cancel(nil)
		t.Own(sched.CloserFunc(nil))
		_, _ = h.Result()
		e.Note("parent")
		assert.NoError(e, t.Yield())
		e.RequireNotes("parent", "child")
		return nil
	})
}

func TestOnlyAShieldedScopeIsEnteredWhenInterrupted(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		t.Go(looptest.ReturnAfter(0, looptest.ErrBoom))
		assert.NoError(e, t.Scope(e.NoteAfter(ms, "shielded, failure pending"), sched.Shielded()))
		assert.True(e, looptest.IsChildError(t.Scope(e.NoteAfter(0, "plain"))))
		t.Cancel(nil)
		assert.ErrorIs(e, t.Scope(e.NoteAfter(0, "plain")), context.Canceled)
		assert.NoError(e, t.Scope(e.NoteAfter(ms, "shielded, canceled"), sched.Shielded()))
		e.RequireNotes("shielded, failure pending", "shielded, canceled")
		return nil
	})
}

func TestAChildStartsAtOnceAndItsStarterGoesOnFirst(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, parent *sched.Task) error {
		parent.Go(func(t *sched.Task) error { _ = t.Yield(); e.Note("ready earlier"); return nil })
		parent.Go(func(t *sched.Task) error {
			assert.Same(e, parent, t.Parent())
			e.Note("child")
			return t.Yield()
		})
		e.Note("starter")
		e.RequireNotes("child", "starter")
		return nil
	})
}

func TestAChildIsInTheTreeBeforeItsCodeRuns(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, parent *sched.Task) error {
		parent.Go(func(t *sched.Task) error {
			parent.Cancel(nil)
			assert.Error(e, t.Err())
			return nil
		})
		return nil
	})
}

func TestAChildOfACanceledParentRunsCanceled(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		t.Cancel(looptest.ErrOther)
		t.Go(func(t *sched.Task) error {
			e.Note("%v", context.Cause(t))
			return nil
		})
		e.RequireNotes("other")
		return nil
	})
}

func TestAChildOfACompletedParentDoesNotRun(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		late := t.Go(looptest.ReturnAfter(0, nil)).Task().Go(e.NoteAfter(0, "ran"))
		assert.Equal(e, sched.Completed, late.Status())
		assert.ErrorIs(e, late.Wait(t), sched.ErrFinished)
		e.RequireNotes()
		return nil
	})
}

func TestCallbacksRunOnTheDriverAndNeverInline(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		driver := goroutineID()
		noting := func(text string) func() {
			return func() { e.Note("%s %v", text, goroutineID() == driver) }
		}
		l := e.Loop(sched.WithVirtualTime(), sched.WithErrorHandler(func(error) { noting("handler")() }))
		require.NoError(e, l.Run(e.Context(), func(t *sched.Task) error {
			t.Go(looptest.ReturnAfter(0, nil)).OnDone(func(struct{}, error) { noting("done")() })
			l.Go(looptest.ReturnAfter(0, looptest.ErrBoom))
			l.AfterFunc(0, noting("timer"))
			assert.NoError(e, l.Post(noting("post")))
			e.RequireNotes()
			return t.Sleep(ms)
		}))
		assert.ElementsMatch(e, []string{"done true", "handler true", "timer true", "post true"}, e.Notes)
	})
}

func goroutineID() string {
	buf := make([]byte, 64)
	return strings.Fields(string(buf[:runtime.Stack(buf, false)]))[1]
}

func TestRunFlushesCallbacksBeforeItReturns(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithErrorHandler(func(error) { e.Note("handler") }))
		require.NoError(e, l.Run(e.Context(), func(*sched.Task) error {
			l.Go(looptest.ReturnAfter(0, looptest.ErrBoom))
			return l.Post(func() { e.Note("post") })
		}))
		e.RequireNotes("handler", "post")
	})
}

func TestReadyTasksRunFirstInFirstOut(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		t.Defer(func(*sched.Task) error { e.RequireNotes("a0", "b0", "c0", "a1", "b1", "c1"); return nil })
		for _, name := range []string{"a", "b", "c"} {
			t.Go(func(t *sched.Task) error {
				for round := range 2 {
					assert.NoError(e, t.Yield())
					e.Note("%s%d", name, round)
				}
				return nil
			})
		}
		return nil
	})
}

func TestTimersFireByDeadlineThenByCreation(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		l := e.Loop(sched.WithClock(mock))
		random := rand.New(rand.NewPCG(1, 2))
		var want []string
		for i := range 500 {
			d := time.Duration(1+random.IntN(40)) * time.Second
			text := fmt.Sprintf("%05d %03d", d/ms, i)
			switch i % 4 {
			case 0:
				l.Go(e.NoteAfter(d, text))
			case 1:
				l.AfterFunc(d, func() { e.Note("%s", text) })
			case 2:
				l.Go(func(t *sched.Task) error { _ = looptest.Hang(t); e.Note("%s", text); return nil }, sched.Deadline(l.Now().Add(d)))
			default:
				stopped := l.AfterFunc(d, func() { e.Note("stopped") })
				l.AfterFunc(0, func() { assert.True(e, stopped.Stop()) })
				continue
			}
			want = append(want, text)
		}
		mock.Add(time.Hour)
		require.NoError(e, l.Advance(0))
		slices.Sort(want)
		e.RequireNotes(want...)
	})
}

func TestACheckpointThatNeedNotWaitSwitchesOnlyAfterAStreak(t *testing.T) {
	for _, canceled := range []bool{false, true} {
		looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
			ran := false
			t.Go(func(t *sched.Task) error { defer func() { ran = true }(); return t.Yield() }, sched.Shielded())
			if canceled {
				t.Cancel(nil)
			}
			count := 0
			for ; !ran && count < 10_000; count++ {
				assert.Equal(e, canceled, t.Checkpoint("test") != nil)
			}
			assert.Equal(e, 129, count)
			return nil
		})
	}
}

func TestABusyTaskStarvesNeitherItsDeadlineNorPosts(t *testing.T) {
	busy := map[string]func(*sched.Task) error{
		"yield":      (*sched.Task).Yield,
		"checkpoint": func(t *sched.Task) error { return t.Checkpoint("test") },
		"spawn":      func(t *sched.Task) error { return t.Go(looptest.ReturnAfter(0, nil)).Wait(t) },
	}
	for name, step := range busy {
		t.Run(name, func(t *testing.T) {
			spin := func(t *sched.Task) (err error) {
				for err == nil {
					err = step(t)
				}
				return err
			}
			looptest.EachEngine(t, func(e *looptest.Env) {
				err := e.Real(func(t *sched.Task) error { return t.Scope(spin, sched.Deadline(t.Now().Add(ms))) })
				assert.ErrorIs(e, err, context.DeadlineExceeded)
				err = e.Real(func(t *sched.Task) error {
					go func() { assert.NoError(e, t.Loop().Post(func() { t.Cancel(looptest.ErrOther) })) }()
					return spin(t)
				})
				assert.ErrorIs(e, err, looptest.ErrOther)
			})
		})
	}
}

func TestAPostOvertakesALongReadyQueue(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l, steps := e.Loop(), 0
		for range 1000 {
			l.Go(func(t *sched.Task) error {
				err := t.Yield()
				if steps++; steps == 1 {
					assert.NoError(e, l.Post(func() { e.Note("%v", steps <= 17) }))
				}
				return err
			})
		}
		require.NoError(e, l.Advance(0))
		e.RequireNotes("true")
	})
}

func TestEndlessCallbacksDoNotStarveTasks(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.NoError(e, e.Real(func(t *sched.Task) error {
			var post, timer func()
			post = func() { _ = t.Loop().Post(post) }
			timer = func() { t.Loop().AfterFunc(0, timer) }
			for range 200 {
				post()
			}
			timer()
			return t.Sleep(ms)
		}))
	})
}

func TestStatusFollowsTheBaton(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		l := e.Loop(sched.WithVirtualTime())
		var h *sched.Job
		h = l.Go(func(t *sched.Task) error {
			assert.NoError(e, t.Yield())
			return t.Scope(func(t *sched.Task) error {
				e.Note("%v", h.Status())
				t.Go(func(*sched.Task) error { e.Note("%v", h.Status()); return nil })
				e.Note("%v", h.Status())
				return nil
			})
		})
		e.Note("%v", h.Status())
		_, err := h.Result()
		assert.ErrorIs(e, err, sched.ErrPending)
		require.NoError(e, l.Advance(0))
		e.Note("%v", h.Status())
		e.RequireNotes("Awaiting", "Running", "Normal", "Running", "Completed")
	})
}
