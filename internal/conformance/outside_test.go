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

// This file has the operations that involve other goroutines. In virtual time each waits for
// its goroutine to act, so that the program stays deterministic. On the real clock they race.

// outside records what those goroutines saw. It is read once they have all ended.
type outside struct {
	goroutines sync.WaitGroup
	calls      []*call

	resumed, received atomic.Int64 // values that a resume or a send handed over, and that tasks got
	offloaded         atomic.Int64 // functions that are under way
}

type call struct {
	late bool // The loop had begun to shut down.
	ran  bool
	err  error
}

// call has another goroutine run the instruction's body with Loop.Call.
func (f *frame) call(in instruction) error {
	loop := f.t.Loop()
	c := &call{late: loop.Root().Err() != nil}
	f.calls = append(f.calls, c)
	var returned atomic.Bool
	posts := loop.Stats().Posts
	f.goroutines.Go(func() {
		defer returned.Store(true)
		ctx := context.Background()
		if f.real && in.B%2 == 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, delay(in.A))
			defer cancel()
		}
		c.err = loop.Call(ctx, func(t *sched.Task) error {
			c.ran = true
			return f.task(nil, in.Body)(t)
		})
	})
	for loop.Stats().Posts == posts && !returned.Load() {
		runtime.Gosched()
	}
	return nil
}

func (f *frame) callFromInside(instruction) error {
	text := looptest.PanicText(func() {
		_ = f.t.Loop().Call(context.Background(), sched.Idle) //batonvet:ignore the misuse under test
	})
	f.expect(strings.Contains(text, "Call from inside the loop"), "a Call from a task did not panic")
	return nil
}

func (f *frame) offload(in instruction) error {
	var raised *fault
	defer func() {
		if raised != nil {
			f.faults = append(f.faults, raised)
		}
	}()
	_, err := sched.Offload(f.t, func(ctx context.Context) (int, error) {
		f.offloaded.Add(1)
		defer f.offloaded.Add(-1)
		if f.real {
			select {
			case <-time.After(delay(in.A)):
			case <-ctx.Done():
				return 0, ctx.Err()
			}
		}
		if in.B%3 != 0 {
			return 0, nil
		}
		raised = new(fault)
		return 0, raised
	})
	return err
}

// awaitGoroutine is an Await that another goroutine resumes.
func (f *frame) awaitGoroutine(in instruction) error {
	_, err := sched.Await(f.t, func(resume func(int, error) bool) io.Closer {
		f.actOutside(in, func() {
			if resume(0, nil) {
				f.resumed.Add(1)
			}
		})
		return f.closer(nil, in)
	})
	if err == nil {
		f.received.Add(1)
	}
	return err
}

func (f *frame) receive(in instruction) error {
	ch := make(chan int, 1)
	f.actOutside(in, func() { ch <- 0 })
	return dropValue(func(t *sched.Task) (int, error) { return primitives.Receive(t, ch) })(f.t)
}

func (f *frame) actOutside(in instruction, act func()) {
	if f.real {
		f.goroutines.Go(func() { time.Sleep(delay(in.A)); act() })
		return
	}
	var done sync.WaitGroup
	done.Go(act)
	done.Wait() //batonvet:ignore the goroutine does not wait for the loop
}

// blockLoop holds the loop on the real clock, so that deadlines pass without its noticing.
func (f *frame) blockLoop(in instruction) error {
	if !f.real {
		return nil
	}
	if in.B%2 == 0 {
		time.Sleep(delay(in.A)) //batonvet:ignore blocking is the point
		return nil
	}
	ctx, cancel := context.WithTimeout(f.t, delay(in.A))
	defer cancel()
	began := time.Now()
	<-ctx.Done() //batonvet:ignore blocking is the point
	deadline, _ := ctx.Deadline()
	now := time.Now()
	f.expect(now.Equal(began) || !now.After(deadline), "a derived context ended after its deadline")
	return ctx.Err()
}

// auditCalls must come before the audit of failures, since a call's error surfaces here.
func (w *world) auditCalls() {
	for _, c := range w.calls {
		w.surface(c.err)
		withdrawn := errors.Is(c.err, context.DeadlineExceeded)
		if c.late {
			w.expect(!c.ran && (errors.Is(c.err, sched.ErrClosed) || withdrawn), "a Call during shutdown gave %v", c.err)
		} else if !w.real { // On the real clock its goroutine may have come later.
			w.expect(c.ran || errors.Is(c.err, sched.ErrLimit), "an accepted Call did not run, and gave %v", c.err)
		}
		w.expect(c.ran || c.err != nil, "a Call succeeded without running")
	}
}
