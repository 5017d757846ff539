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

func TestChannelsCarryValuesAndReportAClose(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		ch := make(chan int)
		t.Go(looptest.ReturnAfter(time.Hour, nil), sched.Daemon())
		t.Go(func(t *sched.Task) error {
			defer close(ch)
			return errors.Join(primitives.Send(t, ch, 1), primitives.Send(t, ch, 2))
		})
		for range 3 {
			v, err := primitives.Receive(t, ch)
			e.Note("%d %v", v, err)
		}
		e.RequireNotes("1 <nil>", "2 <nil>", "0 primitives: closed")
		assert.Zero(e, looptest.Elapsed(t))
		assert.ErrorIs(e, primitives.Send(t, ch, 3), primitives.ErrClosed)
		return nil
	})
}

func TestAnInterruptedTaskLeavesAReadyChannelAlone(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		ch := make(chan int, 2)
		ch <- 1
		t.Cancel(nil)
		_, err := primitives.Receive(t, ch)
		assert.ErrorIs(e, err, context.Canceled)
		assert.ErrorIs(e, primitives.Send(t, ch, 2), context.Canceled)
		assert.Len(e, ch, 1)
		return nil
	})
}

func TestAValueThatRacesACancellationIsNeitherLostNorDoubled(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		defer goleak.VerifyNone(e, goleak.IgnoreCurrent())
		require.NoError(e, e.Real(func(t *sched.Task) error {
			for round := range 2000 {
				// The peer meets the bridge if it is waiting, and otherwise goes away.
				ch, met := make(chan int), make(chan bool)
				h := t.Go(func(t *sched.Task) error {
					if round%2 == 0 {
						return primitives.Send(t, ch, 1)
					}
					_, err := primitives.Receive(t, ch)
					return err
				})
				go func() {
					select {
					case ch <- 1:
					case <-ch:
					default:
						met <- false
						return
					}
					met <- true
				}()
				for range round % 5 {
					runtime.Gosched()
				}
				h.Cancel(nil)
				err := h.Wait(t)
				require.Equal(e, <-met, err == nil) //batonvet:ignore the goroutine needs no task to answer
			}
			return nil
		}))
	})
}
