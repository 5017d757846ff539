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

// blockUntilDone blocks the calling goroutine until ctx ends, and returns how long that took.
func blockUntilDone(ctx context.Context, loop *sched.Loop) time.Duration {
	began := loop.Now()
	<-ctx.Done() //batonvet:ignore the test blocks the loop on purpose
	return loop.Now().Sub(began)
}

// runWithTimeout runs fn on the real clock under a timeout of 25 ms.
func runWithTimeout(e *looptest.Env, fn taskFunc) error {
	return e.Real(func(task *sched.Task) error { return timeout.Do(task, 25*ms, fn) })
}

// deadlineSources lists the ways in which a task can come under a deadline.
var deadlineSources = []struct {
	name string
	run  func(e *looptest.Env, fn taskFunc) error // runs fn with a deadline in 25 ms
	want error                                    // matches the result of run after the deadline
}{
	{"timeout", runWithTimeout, timeout.ErrExpired},
	{"a timeout of an ancestor", func(e *looptest.Env, fn taskFunc) error {
		return runWithTimeout(e, startChild(func(task *sched.Task) error { return timeout.Do(task, time.Hour, fn) }))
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

// checkpoints lists kinds of checkpoint that a busy task may reach between pieces of work.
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

func TestDeadlineCancelsWithDeadlineExceeded(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		for _, d := range []time.Duration{-time.Second, 0, time.Second} {
			start := task.Now()
			job := task.Go(func(task *sched.Task) error {
				assert.Equal(e, d <= 0, task.Err() != nil)
				err := looptest.Hang(task)
				assert.Equal(e, context.DeadlineExceeded, task.Err())
				assert.Equal(e, context.DeadlineExceeded, context.Cause(task))
				return err
			}, sched.Deadline(start.Add(d)), sched.Deadline(start.Add(time.Hour)), sched.Shielded())
			assert.ErrorIs(e, job.Wait(task), context.DeadlineExceeded)
			assert.True(e, job.Canceled())
			assert.Equal(e, max(d, 0), task.Now().Sub(start))
		}
		return nil
	})
}

// Each piece of work takes 10 ms, so the deadline passes during the third.
func TestDeadlineFailsTheFirstCheckpointAfterIt(t *testing.T) {
	for _, checkpoint := range checkpoints {
		pieces := 0
		inPieces := func(work func()) taskFunc {
			return func(task *sched.Task) error {
				pieces = 0
				for {
					work()
					pieces++
					if err := checkpoint.reach(task); err != nil {
						return err
					}
				}
			}
		}
		for _, source := range deadlineSources {
			t.Run(checkpoint.name+" under "+source.name, func(t *testing.T) {
				looptest.InBubble(t, func(e *looptest.Env) {
					err := source.run(e, inPieces(func() { blockLoop(10 * ms) }))
					assert.ErrorIs(e, err, source.want)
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
		err := e.Real(func(task *sched.Task) error {
			return timeout.Do(task, 20*ms, func(task *sched.Task) error {
				task.Go(e.NoteAfter(10*ms, "in time"))
				task.Go(e.NoteAfter(21*ms, "too late"))
				blockLoop(30 * ms)
				return task.Checkpoint("Step")
			})
		})
		assert.Equal(e, timeout.ErrExpired, err)
		e.RequireNotes("in time")
	})
}

func TestDeadlineDoesNotReachShieldedOrDetachedTasks(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		busy := func(task *sched.Task) error {
			derived, cancel := context.WithCancel(task)
			defer cancel()
			require.NoError(e, task.Yield())
			blockLoop(20 * ms)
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

func TestDeadlineEndsAContextWhileTheLoopIsBlocked(t *testing.T) {
	for _, source := range deadlineSources {
		t.Run("derived under "+source.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				err := source.run(e, func(task *sched.Task) error {
					ctx, cancel := context.WithTimeout(task, 100*ms)
					defer cancel()
					assert.Equal(e, 25*ms, blockUntilDone(ctx, task.Loop()))
					assert.Equal(e, context.DeadlineExceeded, ctx.Err())
					return ctx.Err()
				})
				assert.ErrorIs(e, err, source.want)
			})
		})
		t.Run("polled under "+source.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				err := source.run(e, func(task *sched.Task) error {
					blockLoop(24 * ms)
					assert.NoError(e, task.Err())
					blockLoop(2 * ms)
					assert.Equal(e, context.DeadlineExceeded, task.Err())
					return context.Cause(task)
				})
				assert.ErrorIs(e, err, source.want)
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
		early := start(outer.Task(), 30*ms)
		late := start(outer.Task(), time.Hour)
		early.Task().Done() // The context is in use before the task leaves the outer deadline.
		early.Detach()
		assert.Equal(e, 10*ms, blockUntilDone(late.Task(), loop))
		late.Detach()
		assert.Equal(e, 20*ms, blockUntilDone(early.Task(), loop), "it has only its own deadline left")

		require.NoError(e, loop.Advance(0))
		assert.True(e, early.Canceled())
		assert.True(e, late.Canceled(), "its context had ended before it was detached")
	})
}

func TestDeadlineThatEndedAContextCountsAsCancellationAfterALaterCancel(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		loop := e.Loop()
		job := loop.Go(func(task *sched.Task) error {
			_ = sched.Idle(task)
			return task.Err()
		}, sched.Deadline(time.Now().Add(ms)))
		blockUntilDone(job.Task(), loop)
		job.Cancel(looptest.ErrOther)
		require.NoError(e, loop.Advance(0))
		assert.True(e, job.Canceled())
	})
}

func TestDeadlineThatEndedOneContextCancelsAllOfADetachedSubtree(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		loop := e.Loop()
		parent := loop.Go(sched.Idle, sched.Deadline(loop.Now().Add(ms)))
		job := parent.Task().Go(sched.Idle)
		child := job.Task().Go(sched.Idle)
		blockUntilDone(child.Task(), loop)
		job.Detach()
		require.NoError(e, loop.Advance(0))
		assert.True(e, job.Canceled())
	})
}

// readUntilDeadline copies ctx's deadline to a connection, as a dial does, and reads until that
// deadline passes. The read may therefore fail before ctx has ended.
func readUntilDeadline(ctx context.Context) (int, error) {
	conn, peer := net.Pipe()
	deadline, _ := ctx.Deadline()
	err := conn.SetReadDeadline(deadline)
	if err == nil {
		_, err = conn.Read(make([]byte, 1)) //batonvet:ignore one case blocks the loop on purpose
	}
	return 0, errors.Join(err, conn.Close(), peer.Close())
}

func TestDeadlineThatPackageNetNoticesFirstIsStillAnExpiry(t *testing.T) {
	for _, tc := range []struct {
		name string
		read taskFunc
	}{
		{"offloaded", func(task *sched.Task) error {
			_, err := sched.Offload(task, readUntilDeadline)
			return err
		}},
		{"on the loop", func(task *sched.Task) error {
			_, err := readUntilDeadline(task)
			return err
		}},
	} {
		for _, source := range deadlineSources {
			t.Run(tc.name+" under "+source.name, func(t *testing.T) {
				looptest.InBubble(t, func(e *looptest.Env) {
					for range 20 {
						err := source.run(e, tc.read)
						assert.NotErrorIs(e, err, os.ErrDeadlineExceeded)
						//nolint:errorlint // ErrExpired must not be wrapped or joined
						assert.Equal(e, source.want == timeout.ErrExpired, err == timeout.ErrExpired, err)
						assert.Error(e, err)
					}
				})
			})
		}
	}
}

// An error that reports a timeout counts as the expiry only if the deadline had passed. Any other
// error is kept, and so is a success.
func TestDeadlineAbsorbsNoErrorOtherThanALateTimeout(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		returnAfter := func(d time.Duration, err error) error {
			return runWithTimeout(e, func(*sched.Task) error {
				blockLoop(d)
				return err
			})
		}
		early := fmt.Errorf("a deadline of the connection's own: %w", os.ErrDeadlineExceeded)
		assert.Equal(e, early, returnAfter(24*ms, early))
		assert.Equal(e, errors.Join(timeout.ErrExpired, looptest.ErrBoom), returnAfter(26*ms, looptest.ErrBoom))
		assert.NoError(e, returnAfter(26*ms, nil))
	})
}

func TestDeadlineDoesNotHideACleanupThatTimedOut(t *testing.T) {
	saveFailed := fmt.Errorf("save failed: %w", os.ErrDeadlineExceeded)
	for _, source := range deadlineSources {
		for _, body := range []struct {
			name string
			run  taskFunc
		}{
			{"canceled", sched.Idle},
			{"successful", looptest.SlowCleanup(0, nil)},
		} {
			t.Run(body.name+" under "+source.name, func(t *testing.T) {
				looptest.InBubble(t, func(e *looptest.Env) {
					err := source.run(e, func(task *sched.Task) error {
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

func TestDeadlineOfAFormerParentIsFreedAfterDetach(t *testing.T) {
	looptest.InBubble(t, func(e *looptest.Env) {
		var payloads looptest.Tracker
		var poll taskFunc
		poll = func(task *sched.Task) error {
			if err := task.Sleep(ms); err != nil {
				return err
			}
			deadline := sched.Deadline(task.Now().Add(time.Minute))
			payload := sched.Value(contextKey("payload"), payloads.New())
			task.Go(poll, deadline, payload).Detach()
			return nil
		}
		loop := e.Loop()
		loop.Go(poll)
		require.NoError(e, loop.Run(e.Context(), looptest.ReturnAfter(100*ms, nil)))
		assert.LessOrEqual(e, payloads.Live(), 2)
	})
}

func TestDeadlineSetByExpiryIsAFailureEvenUnderACanceledParent(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			task.Go(func(task *sched.Task) error {
				task.Defer(looptest.ReturnAfter(time.Hour, nil))
				return looptest.Hang(task)
			}, sched.Expiry(task.Now().Add(ms), looptest.ErrBoom))
			task.Loop().AfterFunc(time.Second, func() { task.Cancel(nil) })
			return nil
		})
		assert.ErrorIs(e, err, looptest.ErrBoom)
	})
}
