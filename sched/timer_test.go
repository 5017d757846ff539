package sched_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

func TestTimersFireInOrderOfDeadlineThenOfCreation(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		mock := clock.NewMock()
		loop := e.Loop(sched.WithClock(mock))
		random := rand.New(rand.NewPCG(1, 2))
		var want []string
		for i := range 500 {
			d := time.Duration(1+random.IntN(40)) * time.Second
			text := fmt.Sprintf("%05d %03d", d/ms, i) // These notes sort into the expected order.
			switch i % 4 {
			case 0:
				loop.Go(e.NoteAfter(d, text))
			case 1:
				loop.AfterFunc(d, func() { e.Note("%s", text) })
			case 2:
				loop.Go(func(task *sched.Task) error {
					_ = looptest.Hang(task)
					e.Note("%s", text)
					return nil
				}, sched.Deadline(loop.Now().Add(d)))
			default:
				stopped := loop.AfterFunc(d, func() { e.Note("stopped") })
				loop.AfterFunc(0, func() { assert.True(e, stopped.Stop()) })
				continue
			}
			want = append(want, text)
		}
		mock.Add(time.Hour)
		require.NoError(e, loop.Advance(0))
		slices.Sort(want)
		e.RequireNotes(want...)
	})
}

func TestTimerCanBeStoppedUntilItHasRun(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		loop := e.Loop(sched.WithVirtualTime())
		var first, second *sched.Timer
		first = loop.AfterFunc(time.Second, func() { e.Note("%v %v %v", first.Stop(), second.Stop(), second.Stop()) })
		second = loop.AfterFunc(time.Second, func() { e.Note("second") })
		dropped := loop.AfterFunc(time.Hour, func() { e.Note("dropped") })
		require.NoError(e, loop.Advance(time.Second))
		require.NoError(e, loop.Close())
		assert.False(e, dropped.Stop())
		e.RequireNotes("false true false")
	})
}

func TestTimerThatComesDueMakesABusyTaskWithNoDeadlineYield(t *testing.T) {
	for _, checkpoint := range checkpoints {
		t.Run(checkpoint.name, func(t *testing.T) {
			looptest.InBubble(t, func(e *looptest.Env) {
				pieces := 0
				err := e.Real(func(task *sched.Task) error {
					busy := task.Go(func(task *sched.Task) error {
						err := task.Yield()
						for err == nil {
							blockLoop(10 * ms)
							err = checkpoint.reach(task)
							pieces++
						}
						return err
					})
					_, err := timeout.AwaitOrCancel(task, 25*ms, busy)
					return err
				})
				assert.Equal(e, timeout.ErrExpired, err)
				assert.InDelta(e, 3, pieces, 1, "a task that yields is queued ahead of the timer")
			})
		})
	}
}
