package primitives

import (
	"fmt"

	"github.com/baton/baton/sched"
)

// Receive takes a value from a Go channel, while other tasks carry on. It returns
// [ErrClosed] once the channel is closed and drained. If the wait is interrupted,
// nothing was taken; a value that arrives at that same moment is returned.
//
// A channel is outside work, so the wait has a [sched.Loop.Hold]: virtual time
// stands still, a timeout around the call does not fire, and no deadlock is found.
// If the other end is a task that sleeps first, the run hangs: use a [Queue] for that.
// Tasks that wait on one channel are served in no particular order.
func Receive[T any](t *sched.Task, ch <-chan T) (value T, err error) {
	var open bool
	err = overChannel(t, "Receive", func(giveUp <-chan struct{}) (done bool) {
		select {
		case value, open = <-ch:
			return true
		default:
		}
		select {
		case value, open = <-ch:
			return true
		case <-giveUp:
			return false
		}
	})
	if err == nil && !open {
		return value, ErrClosed
	}
	return value, err
}

// Send puts v on a Go channel, while other tasks carry on. If it returns an error, such
// as an interruption of t, v was not sent; a closed channel gives [ErrClosed], not a
// panic. In other ways it is like [Receive].
func Send[T any](t *sched.Task, ch chan<- T, v T) error {
	var refused error
	err := overChannel(t, "Send", func(giveUp <-chan struct{}) (done bool) {
		defer func() {
			if reason := recover(); reason != nil {
				done, refused = true, fmt.Errorf("%w: %v", ErrClosed, reason)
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
		case <-giveUp:
			return false
		}
	})
	if err != nil {
		return err
	}
	return refused
}

// atOnce makes a channel operation give up rather than wait.
var atOnce = func() <-chan struct{} {
	ch := make(chan struct{})
	close(ch)
	return ch
}()

// overChannel tries a channel operation, and if it must wait, has a goroutine do so.
func overChannel(t *sched.Task, op string, attempt func(giveUp <-chan struct{}) (done bool)) error {
	if err := t.Checkpoint(op); err != nil || attempt(atOnce) {
		return err
	}
	// In a scope every interruption is a cancellation, which a success can outrank.
	return t.Scope(func(t *sched.Task) error {
		if err := t.Checkpoint(op); err != nil {
			return err
		}
		release := t.Loop().Hold()
		var finished sched.Signal
		done := make(chan bool, 1)
		go func() {
			defer release() // The task may be paused, and would then keep the hold indefinitely.
			defer finished.Fire()
			done <- attempt(t.Done())
		}()
		// Park cannot tell the outcome: the goroutine may see t.Done and fire
		// before the wait is interrupted. Either way it is about to answer.
		_, _ = t.Park(sched.Forever, finished.Arm())
		if <-done { //batonvet:ignore the goroutine is about to answer
			return nil
		}
		return t.Err()
	}, sched.Name(op))
}
