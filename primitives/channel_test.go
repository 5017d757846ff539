package primitives_test

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func TestSendAndReceiveCarryValuesAndReportAClose(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		ch := make(chan int)
		task.Go(looptest.ReturnAfter(time.Hour, nil), sched.Daemon())
		task.Go(func(task *sched.Task) error {
			defer close(ch)
			return errors.Join(primitives.Send(task, ch, 1), primitives.Send(task, ch, 2))
		})
		for range 3 {
			v, err := primitives.Receive(task, ch)
			e.Note("%d %v", v, err)
		}
		e.RequireNotes("1 <nil>", "2 <nil>", "0 primitives: closed")
		assert.Zero(e, looptest.Elapsed(task))
		assert.ErrorIs(e, primitives.Send(task, ch, 3), primitives.ErrClosed)
		return nil
	})
}

func TestSendAndReceiveLeaveAReadyChannelAloneWhenCanceled(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		ch := make(chan int, 2)
		ch <- 1
		task.Cancel(nil)
		_, err := primitives.Receive(task, ch)
		assert.ErrorIs(e, err, context.Canceled)
		assert.ErrorIs(e, primitives.Send(task, ch, 2), context.Canceled)
		assert.Len(e, ch, 1)
		return nil
	})
}

func TestSendAndReceiveNeitherLoseNorDuplicateAValueThatRacesCancel(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		defer goleak.VerifyNone(e, goleak.IgnoreCurrent())
		require.NoError(e, e.Real(func(task *sched.Task) error {
			for round := range 2000 {
				ch := make(chan int)
				h := task.Go(func(task *sched.Task) error {
					if round%2 == 0 {
						return primitives.Send(task, ch, 1)
					}
					_, err := primitives.Receive(task, ch)
					return err
				})
				// The goroutine completes the transfer only if the task is already waiting.
				transferred := make(chan bool)
				go func() {
					select {
					case ch <- 1:
					case <-ch:
					default:
						transferred <- false
						return
					}
					transferred <- true
				}()
				for range round % 5 {
					runtime.Gosched()
				}
				h.Cancel(nil)
				err := h.Wait(task)
				require.Equal(e, <-transferred, err == nil) //batonvet:ignore the goroutine replies without any task
			}
			return nil
		}))
	})
}
