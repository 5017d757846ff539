package simnet

import (
	"context"
	"errors"
	"sync"
	"syscall"
	"time"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// A realDirection makes interruptible calls on the reading or the writing half of a real socket.
//
// The only way to interrupt a blocked call without closing the socket is to set a deadline in the
// past. That would also end every other call in the same direction, so the calls run one at a time.
type realDirection struct {
	callMu            primitives.Mutex // held for the whole of a call
	setSocketDeadline func(time.Time) error

	// savedErr is an error that an interrupted call received from the operating system, which
	// reports it only once. The next call returns it. It is guarded by callMu.
	savedErr error

	mu          sync.Mutex // guards the fields below, and the socket's deadline
	deadline    time.Time  // the deadline that the user set
	interrupted bool       // whether the socket has a deadline in the past in place of the user's
}

// setDeadline sets the user's deadline. During an interruption, it takes effect afterward.
func (d *realDirection) setDeadline(deadline time.Time) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.deadline = deadline
	if d.interrupted {
		return nil
	}
	return d.setSocketDeadline(deadline)
}

// beginInterrupt makes the blocked call return.
func (d *realDirection) beginInterrupt() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.interrupted = true
	_ = d.setSocketDeadline(time.Unix(1, 0)) // If the socket is closed, its calls have ended anyway.
}

// endInterrupt restores the user's deadline.
func (d *realDirection) endInterrupt() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.interrupted = false
	_ = d.setSocketDeadline(d.deadline) // If the socket is closed, it needs no deadline.
}

// do waits for the earlier calls, and then makes a blocking call in a [sched.Offload].
func (d *realDirection) do(t *sched.Task, call func() error) error {
	return d.callMu.With(t, func() error {
		_, err := sched.Offload(t, func(ctx context.Context) (struct{}, error) {
			return struct{}{}, d.callWithContext(ctx, call)
		})
		return err
	})
}

// callWithContext makes a blocking call, and interrupts it if ctx ends.
func (d *realDirection) callWithContext(ctx context.Context, call func() error) error {
	if err := d.savedErr; err != nil {
		d.savedErr = nil
		return err
	}
	interruptBegan := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		d.beginInterrupt()
		close(interruptBegan)
	})
	err := call()
	stopped := stop()
	if !stopped {
		<-interruptBegan
		d.endInterrupt()
	}
	if err == nil || ctx.Err() == nil {
		return err
	}

	// A Close or Reset that followed the cancellation may have ended the call before the
	// interruption could. The call must report the cancellation all the same.
	if _, ok := errors.AsType[syscall.Errno](err); ok {
		d.savedErr = err
	}
	return ctx.Err()
}
