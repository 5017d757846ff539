package conformance_test

import (
	"context"
	"errors"
	"io"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// This file has the operations that involve other goroutines. In virtual time each operation waits
// for its goroutine to act, so that the program stays deterministic. On the real clock the
// goroutines race with the loop.

// outsideRecords holds what the goroutines outside the loop saw. The checks read it after those
// goroutines have ended.
type outsideRecords struct {
	goroutines sync.WaitGroup
	calls      []*callRecord

	resumesWon      atomic.Int64 // resumes by other goroutines that returned true
	resumesReceived atomic.Int64 // the Awaits for those resumes that succeeded
	offloadsRunning atomic.Int64
}

// A callRecord describes one use of Loop.Call.
type callRecord struct {
	duringShutdown bool
	ran            bool
	err            error
}

// call has another goroutine run the instruction's body with Loop.Call. It returns once the loop
// has queued or refused the call.
func (f *frame) call(in instruction) error {
	x := f.exec
	loop := f.task.Loop()
	record := &callRecord{duringShutdown: loop.Root().Err() != nil}
	x.outside.calls = append(x.outside.calls, record)
	body := x.taskBody(in.Body)
	var returned atomic.Bool
	postsBefore := loop.Stats().Posts
	x.outside.goroutines.Go(func() {
		defer returned.Store(true)
		ctx := context.Background()
		if x.realClock && in.B%2 == 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, delay(in.A))
			defer cancel()
		}
		record.err = loop.Call(ctx, func(task *sched.Task) error {
			record.ran = true
			return body(task)
		})
	})
	for loop.Stats().Posts == postsBefore && !returned.Load() {
		runtime.Gosched()
	}
	return nil
}

// checkCalls checks the outcome of each Call, and marks its error as handled.
func (x *execution) checkCalls() {
	for _, call := range x.outside.calls {
		x.markHandled(call.err)
		switch {
		case call.duringShutdown:
			refused := errors.Is(call.err, sched.ErrClosed)
			withdrawn := errors.Is(call.err, context.DeadlineExceeded)
			x.expect(!call.ran && (refused || withdrawn), "a Call during shutdown returned %v", call.err)
		case !x.realClock: // On the real clock, the goroutine may have made its call much later.
			overLimit := errors.Is(call.err, sched.ErrLimit)
			x.expect(call.ran || overLimit, "an accepted Call did not run, and returned %v", call.err)
		}
		x.expect(call.ran || call.err != nil, "a Call succeeded without running")
	}
}

func (f *frame) callFromInside(instruction) error {
	text := looptest.PanicText(func() {
		_ = f.task.Loop().Call(context.Background(), sched.Idle) //batonvet:ignore the misuse under test
	})
	f.exec.expect(strings.Contains(text, "Call from inside the loop"), "a Call from a task did not panic")
	return nil
}

func (f *frame) offload(in instruction) error {
	x := f.exec
	// The offloaded function may not touch the model, so the task records its error afterwards.
	var injected *injectedError
	defer func() {
		if injected != nil {
			x.failures.injected = append(x.failures.injected, injected)
		}
	}()
	_, err := sched.Offload(f.task, func(ctx context.Context) (int, error) {
		x.outside.offloadsRunning.Add(1)
		defer x.outside.offloadsRunning.Add(-1)
		if x.realClock {
			select {
			case <-time.After(delay(in.A)):
			case <-ctx.Done():
				return 0, ctx.Err()
			}
		}
		if !in.injectsError() {
			return 0, nil
		}
		injected = new(injectedError)
		return 0, injected
	})
	return err
}

// awaitGoroutine waits in an Await that another goroutine resumes.
func (f *frame) awaitGoroutine(in instruction) error {
	outside := &f.exec.outside
	_, err := sched.Await(f.task, func(resume func(int, error) bool) io.Closer {
		f.runOutside(in, func() {
			if won := resume(0, nil); won {
				outside.resumesWon.Add(1)
			}
		})
		return f.newCloser(nil, in)
	})
	if err == nil {
		outside.resumesReceived.Add(1)
	}
	return err
}

// receive waits for another goroutine to send on a channel.
func (f *frame) receive(in instruction) error {
	ch := make(chan int, 1)
	f.runOutside(in, func() { ch <- 0 })
	return errorOf(primitives.Receive(f.task, ch))
}

// runOutside calls fn on another goroutine. On the real clock that happens after a delay. In
// virtual time it happens before runOutside returns.
func (f *frame) runOutside(in instruction, fn func()) {
	if f.exec.realClock {
		f.exec.outside.goroutines.Go(func() {
			time.Sleep(delay(in.A))
			fn()
		})
		return
	}
	var done sync.WaitGroup
	done.Go(fn)
	done.Wait() //batonvet:ignore the goroutine does not wait for the loop
}

// blockLoop blocks a loop that is on the real clock, so that deadlines pass before the loop can
// notice them. It either sleeps, or waits for a context derived from the task.
func (f *frame) blockLoop(in instruction) error {
	if !f.exec.realClock {
		return nil
	}
	if in.B%2 == 0 {
		time.Sleep(delay(in.A)) //batonvet:ignore the test blocks the loop on purpose
		return nil
	}
	ctx, cancel := context.WithTimeout(f.task, delay(in.A))
	defer cancel()
	began := time.Now()
	<-ctx.Done() //batonvet:ignore the test blocks the loop on purpose
	deadline, _ := ctx.Deadline()
	now := time.Now()
	f.exec.expect(now.Equal(began) || !now.After(deadline), "a derived context ended after its deadline")
	return ctx.Err()
}
