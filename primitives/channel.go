package primitives

import (
	"fmt"

	"github.com/baton/baton/sched"
)

// Receive takes a value from a Go channel, and lets other tasks run while it waits. It returns
// [ErrClosed] once the channel is closed and drained. If Receive returns an interruption of t, it
// has taken nothing. A value that arrives at the same moment as an interruption is returned.
//
// The loop cannot see the other end of a channel, so the wait takes a [sched.Loop.Hold]. Virtual
// time then stands still: a timeout around the call does not fire, and no deadlock is reported.
// If the other end is a task that sleeps before it sends, the run hangs, so use a [Queue] between
// tasks. Tasks that wait on the same channel are served in no particular order.
func Receive[T any](t *sched.Task, ch <-chan T) (value T, err error) {
	var open bool
	err = runChannelOp(t, "Receive", func(abort <-chan struct{}) (done bool) {
		select {
		case value, open = <-ch:
			return true
		default:
		}
		select {
		case value, open = <-ch:
			return true
		case <-abort:
			return false
		}
	})
	if err == nil && !open {
		return value, ErrClosed
	}
	return value, err
}

// Send puts v on a Go channel, and lets other tasks run while it waits. If it returns an error,
// such as an interruption of t, v was not sent. On a closed channel Send returns [ErrClosed]
// instead of panicking. In other ways it is like [Receive].
func Send[T any](t *sched.Task, ch chan<- T, v T) error {
	var closedErr error
	err := runChannelOp(t, "Send", func(abort <-chan struct{}) (done bool) {
		defer func() {
			if reason := recover(); reason != nil {
				closedErr = fmt.Errorf("%w: %v", ErrClosed, reason)
				done = true
			}
		}()
		select {
		case ch <- v:
			return true
		default:
		}
		select {
		case ch <- v:
			return true
		case <-abort:
			return false
		}
	})
	if err != nil {
		return err
	}
	return closedErr
}

// A channelOp blocks until it has sent or received, or until abort is closed, and reports whether
// it finished. When both are possible it must finish, which is why each channelOp begins with a
// select that leaves abort out.
type channelOp func(abort <-chan struct{}) (done bool)

// noWait is a closed channel. As the abort argument, it keeps a channelOp from blocking.
var noWait = func() <-chan struct{} {
	ch := make(chan struct{})
	close(ch)
	return ch
}()

// runChannelOp first tries op without blocking. If op has to wait, runChannelOp runs it on a new
// goroutine and parks t until that goroutine returns.
func runChannelOp(t *sched.Task, name string, op channelOp) error {
	if err := t.Checkpoint(name); err != nil {
		return err
	}
	if done := op(noWait); done {
		return nil
	}
	// A scope sees every interruption of t, even a child's failure, as a cancellation that closes
	// its Done channel. It can also still succeed afterward, so a transferred value is never lost.
	return t.Scope(func(t *sched.Task) error {
		if err := t.Checkpoint(name); err != nil {
			return err
		}
		release := t.Loop().Hold()
		var finished sched.Signal
		result := make(chan bool, 1)
		go func() {
			// The goroutine releases the hold, because a paused task would keep it indefinitely.
			defer release()
			defer finished.Fire()
			result <- op(t.Done())
		}()
		// Park's result does not say whether op finished, because the goroutine may see t.Done
		// and fire the signal before the wait is interrupted.
		_, _ = t.Park(sched.Forever, finished.Arm())
		done := <-result //batonvet:ignore op has finished or been aborted, so its result is on the way
		if done {
			return nil
		}
		return t.Err()
	}, sched.Name(name))
}
