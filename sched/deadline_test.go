package sched_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// holdLoop lets d pass on the real clock without reaching a checkpoint.
func holdLoop(d time.Duration) {
	time.Sleep(d) //batonvet:ignore blocking is the point
}

// waitForContext holds the loop until ctx ends, and returns how long that took.
func waitForContext(ctx context.Context, loop *sched.Loop) time.Duration {
	began := loop.Now()
	<-ctx.Done() //batonvet:ignore blocking is the point
	return loop.Now().Sub(began)
}

// limits are the ways in which a deadline of 25 ms can come to apply to fn.
var limits = []struct {
	name string
	run  func(e *looptest.Env, fn taskFunc) error
	want error
}{
	{"timeout", func(e *looptest.Env, fn taskFunc) error {
		return e.Real(func(task *sched.Task) error { return timeout.Do(task, 25*ms, fn) })
	}, timeout.ErrExpired},
	{"a timeout of an ancestor", func(e *looptest.Env, fn taskFunc) error {
		return e.Real(func(task *sched.Task) error {
			return timeout.Do(task, 25*ms, func(task *sched.Task) error {
				task.Go(func(task *sched.Task) error { return timeout.Do(task, time.Hour, fn) })
				return nil
			})
		})
	}, timeout.ErrExpired},
	{"a timeout inside a longer one", func(e *looptest.Env, fn taskFunc) error {
		return e.Real(func(task *sched.Task) error {
			return timeout.Do(task, time.Hour, func(task *sched.Task) error { return timeout.Do(task, 25*ms, fn) })
		})
	}, timeout.ErrExpired},
	{"Run's context", func(e *looptest.Env, fn taskFunc) error {
		ctx, cancel := context.WithTimeoutCause(e.Context(), 25*ms, looptest.ErrOther)
		defer cancel()
		return e.Loop().Run(ctx, fn)
	}, looptest.ErrOther},
	{"Call's context", func(e *looptest.Env, fn taskFunc) error {
		ctx, cancel := context.WithTimeoutCause(e.Context(), 25*ms, looptest.ErrOther)
		defer cancel()
		return e.Real(func(task *sched.Task) error {
			_, err := sched.Offload(task, func(context.Context) (int, error) { return 0, task.Loop().Call(ctx, fn) })
			return err
		})
	}, looptest.ErrOther},
}

var checkpoints = []struct {
	name  string
	reach taskFunc
}{
	{"Yield", (*sched.Task).Yield},
	{"Sleep", func(task *sched.Task) error { return task.Sleep(1) }},
	{"Put", func(task *sched.Task) error { return primitives.NewQueue[int](1).Put(task, 1) }},
	{"Scope", func(task *sched.Task) error { return task.Scope(looptest.ReturnAfter(0, nil)) }},
	{"AwaitAll", func(task *sched.Task) error {
		_, err := sched.AwaitAll(task, task.Go(looptest.ReturnAfter(0, nil)))
		return err
	}},
}

func TestDeadlineFailsTheFirstCheckpointAfterIt(t *testing.T) {
	for _, checkpoint := range checkpoints {
		pieces := 0
		inPieces := func(work func()) taskFunc {
			return func(task *sched.Task) error {
				for pieces = 1; ; pieces++ {
					work()
					if err := checkpoint.reach(task); err != nil {
						return err
					}
				}
			}
		}
		for _, limit := range limits {
			t.Run(checkpoint.name+" under "+limit.name, func(t *testing.T) {
				looptest.InBubble(t, func(e *looptest.Env) {
					assert.ErrorIs(e, limit.run(e, inPieces(func() { holdLoop(10 * ms) })), limit.want)
					assert.Equal(e, 3, pieces)
				})
			})
		}
		t.Run(checkpoint.name+" on a mock", func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				mock := clock.NewMock()
				loop := e.Loop(sched.WithClock(mock), sched.WithChooser(func([]sched.Candidate) int { return 0 }))
				job := loop.Go(func(task *sched.Task) error {
					return timeout.Do(task, 25*ms, inPieces(func() { mock.Add(10 * ms) }))
				}, sched.Captured())
				require.NoError(e, loop.Advance(time.Hour))
				_, err := job.Result()
				assert.Equal(e, timeout.ErrExpired, err)
				assert.Equal(e, 3, pieces)
			})
		})
	}
}

func TestDeadlineThatACheckpointNoticesFiresAfterEarlierTimers(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		assert.Equal(e, timeout.ErrExpired, e.Real(func(task *sched.Task) error {
			return timeout.Do(task, 20*ms, func(task *sched.Task) error {
				task.Go(e.NoteAfter(10*ms, "in time"))
				task.Go(e.NoteAfter(21*ms, "too late"))
				holdLoop(30 * ms)
				return task.Checkpoint("Step")
			})
		}))
		e.RequireNotes("in time")
	})
}

func TestDeadlineDoesNotReachShieldedOrDetachedTasks(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		busy := func(task *sched.Task) error {
			derived, cancel := context.WithCancel(task)
			defer cancel()
			require.NoError(e, task.Yield())
			holdLoop(20 * ms)
			e.Note("%v %v %v", task.Yield(), task.Err(), derived.Err())
			return nil
		}
		require.NoError(e, e.Real(func(task *sched.Task) error {
			var detached *sched.Job
			require.NoError(e, timeout.Do(task, 10*ms, func(task *sched.Task) error {
				detached = task.Go(func(task *sched.Task) error { return task.Scope(busy) }).Detach()
				return task.Scope(busy, sched.Shielded())
			}))
			return detached.Wait(task)
		}))
		e.RequireNotes("<nil> <nil> <nil>", "<nil> <nil> <nil>")
	})
}

func TestDeadlineEndsAContextWhileTheLoopIsHeld(t *testing.T) {
	for _, limit := range limits {
		t.Run("derived under "+limit.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				assert.ErrorIs(e, limit.run(e, func(task *sched.Task) error {
					ctx, cancel := context.WithTimeout(task, 100*ms)
					defer cancel()
					assert.Equal(e, 25*ms, waitForContext(ctx, task.Loop()))
					assert.Equal(e, context.DeadlineExceeded, ctx.Err())
					return ctx.Err()
				}), limit.want)
			})
		})
		t.Run("polled under "+limit.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				assert.ErrorIs(e, limit.run(e, func(task *sched.Task) error {
					holdLoop(24 * ms)
					assert.NoError(e, task.Err())
					holdLoop(2 * ms)
					assert.Equal(e, context.DeadlineExceeded, task.Err())
					return context.Cause(task)
				}), limit.want)
			})
		})
	}
}

func TestDeadlineEndsAContextWhileTheLoopIsNotPolled(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		loop := e.Loop()
		start := func(parent *sched.Task, d time.Duration) *sched.Job {
			return parent.Go(sched.Idle, sched.Deadline(loop.Now().Add(d)))
		}
		outer := start(loop.Root(), 10*ms)
		early, late := start(outer.Task(), 30*ms), start(outer.Task(), time.Hour)
		early.Task().Done()
		early.Detach()
		assert.Equal(e, 10*ms, waitForContext(late.Task(), loop))
		late.Detach()
		assert.Equal(e, 20*ms, waitForContext(early.Task(), loop), "it has only its own deadline left")

		require.NoError(e, loop.Advance(0))
		assert.True(e, early.Canceled())
		assert.True(e, late.Canceled(), "its context had ended before it was detached")
	})
}

func TestDeadlineThatEndedAContextExplainsItsErrorAfterACancel(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		loop := e.Loop()
		job := loop.Go(func(task *sched.Task) error { _ = sched.Idle(task); return task.Err() }, sched.Deadline(time.Now().Add(ms)))
		waitForContext(job.Task(), loop)
		job.Cancel(looptest.ErrOther)
		require.NoError(e, loop.Advance(0))
		assert.True(e, job.Canceled())
	})
}

// readUntilDeadline acts on ctx's deadline by itself, as a dial does.
func readUntilDeadline(ctx context.Context) (int, error) {
	conn, peer := net.Pipe()
	deadline, _ := ctx.Deadline()
	err := conn.SetReadDeadline(deadline)
	if err == nil {
		_, err = conn.Read(make([]byte, 1)) //batonvet:ignore one case blocks the loop on purpose
	}
	return 0, errors.Join(err, conn.Close(), peer.Close())
}

func TestDeadlineThatNetActsOnFirstIsStillTheExpiry(t *testing.T) {
	for _, tc := range []struct {
		name string
		read taskFunc
	}{
		{"offloaded", func(task *sched.Task) error { _, err := sched.Offload(task, readUntilDeadline); return err }},
		{"on the loop", func(task *sched.Task) error { _, err := readUntilDeadline(task); return err }},
	} {
		for _, limit := range limits {
			t.Run(tc.name+" under "+limit.name, func(t *testing.T) {
				looptest.InBubble(t, func(e *looptest.Env) {
					for range 20 {
						err := limit.run(e, tc.read)
						assert.NotErrorIs(e, err, os.ErrDeadlineExceeded)
						assert.Equal(e, limit.want == timeout.ErrExpired, err == timeout.ErrExpired, err) //nolint:errorlint // it must be bare
						assert.Error(e, err)
					}
				})
			})
		}
	}
}

func TestDeadlineExplainsNoErrorOtherThanALateTimeout(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		failAfter := func(d time.Duration, err error) error {
			return limits[0].run(e, func(*sched.Task) error { holdLoop(d); return err })
		}
		early := fmt.Errorf("a deadline of the connection's own: %w", os.ErrDeadlineExceeded)
		assert.Equal(e, early, failAfter(24*ms, early))
		assert.Equal(e, errors.Join(timeout.ErrExpired, looptest.ErrBoom), failAfter(26*ms, looptest.ErrBoom))
		assert.NoError(e, failAfter(26*ms, nil))
	})
}

func TestDeadlineDoesNotHideACleanupThatTimedOut(t *testing.T) {
	saveFailed := fmt.Errorf("save failed: %w", os.ErrDeadlineExceeded)
	for _, limit := range limits {
		for _, body := range []struct {
			name string
			run  taskFunc
		}{
			{"canceled", sched.Idle},
			{"successful", looptest.SlowCleanup(0, nil)},
		} {
			t.Run(body.name+" under "+limit.name, func(t *testing.T) {
				looptest.InBubble(t, func(e *looptest.Env) {
					err := limit.run(e, func(task *sched.Task) error {
						return task.Scope(func(task *sched.Task) error {
							task.Defer(looptest.ReturnAfter(0, saveFailed))
							return body.run(task)
						})
					})
					assert.ErrorIs(e, err, saveFailed)
					assert.NotErrorIs(e, err, context.Canceled)
				})
			})
		}
	}
}

func TestDeadlineThatEndedOneContextCancelsAllOfADetachedSubtree(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		loop := e.Loop()
		job := loop.Go(sched.Idle, sched.Deadline(loop.Now().Add(ms))).Task().Go(sched.Idle)
		waitForContext(job.Task().Go(sched.Idle).Task(), loop)
		job.Detach()
		require.NoError(e, loop.Advance(0))
		assert.True(e, job.Canceled())
	})
}

func TestDeadlineOfAPredecessorIsFreedAfterDetach(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		var payloads looptest.Tracker
		var poll taskFunc
		poll = func(task *sched.Task) error {
			if err := task.Sleep(ms); err != nil {
				return err
			}
			task.Go(poll, sched.Deadline(task.Now().Add(time.Minute)), sched.Value(key("payload"), payloads.New())).Detach()
			return nil
		}
		loop := e.Loop()
		loop.Go(poll)
		require.NoError(e, loop.Run(e.Context(), looptest.ReturnAfter(100*ms, nil)))
		assert.LessOrEqual(e, payloads.Live(), 2)
	})
}

func TestTimerThatComesDueMakesABusyTaskWithNoDeadlineSwitch(t *testing.T) {
	for _, checkpoint := range checkpoints {
		t.Run(checkpoint.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				pieces := 0
				assert.Equal(e, timeout.ErrExpired, e.Real(func(task *sched.Task) error {
					busy := task.Go(func(task *sched.Task) error {
						err := task.Yield()
						for ; err == nil; pieces++ {
							holdLoop(10 * ms)
							err = checkpoint.reach(task)
						}
						return err
					})
					_, err := timeout.AwaitOrCancel(task, 25*ms, busy)
					return err
				}))
				assert.InDelta(e, 3, pieces, 1, "a task that yields is queued ahead of the timer")
			})
		})
	}
}
