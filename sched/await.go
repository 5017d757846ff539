package sched

import (
	"io"
	"sync/atomic"
)

// A bridge is the race between a callback and an interruption. Whoever decides
// it first settles the wait.
type bridge struct {
	decided atomic.Bool
	resumed Signal // fires after a winning callback has stored its result
}

// abandon reports whether the callback has lost.
func (b *bridge) abandon() bool { return b.decided.CompareAndSwap(false, true) }

// Await bridges a callback API. It calls start, which begins the operation and
// arranges for resume to be called with its result, and waits for that.
//
// resume is safe from any goroutine, and from inside start. The first call wins. A
// second one, or one after the wait was interrupted, returns false, and its caller
// should dispose of the value. If t is canceled or a child of t fails first, Await
// returns that; if that came before the call, start is not called.
//
// The closer, if not nil, is closed when the wait ends, however it ends, in the
// manner of [Task.Own]: its error is joined into t's result, not returned here.
// [CloserFunc] adapts a plain function.
//
// Virtual time does not wait for the callback. If real work is behind it, take a
// [Loop.Hold].
func Await[T any](t *Task, start func(resume func(T, error) bool) io.Closer) (value T, err error) {
	const op = "Await"
	mustHave(start != nil, op, "function")
	if err := t.Checkpoint(op); err != nil {
		return value, err
	}
	return awaitCallback(t, op, start)
}

func awaitCallback[T any](t *Task, op string, start func(resume func(T, error) bool) io.Closer) (value T, err error) {
	var call struct {
		bridge
		value T
		err   error
	}
	defer call.abandon() // in case start panics
	closer := start(func(value T, err error) bool {
		if !call.decided.CompareAndSwap(false, true) {
			return false
		}
		call.value, call.err = value, err
		return call.resumed.Fire()
	})
	if closer != nil {
		defer t.runCleanup(cleanup{closer: closer}) // It is deferred so that a hook's Goexit cannot skip it.
	}
	defer call.abandon() // After such a Goexit, a late resume must return false before the closer runs.
	if err := t.cross(op, &call.bridge); err != nil {
		return value, err
	}
	return call.value, call.err
}

// cross waits until the bridge is decided, and returns nil if the callback won.
func (t *Task) cross(op string, b *bridge) error {
	s := t.strand
	s.begin(op, nil)
	if t.interrupted() && b.abandon() {
		return t.interruption()
	}
	s.bridge = b
	s.awaitOutside(&b.resumed, interruptible)
	s.bridge = nil
	return t.waitError()
}

// awaitOutside parks s until code outside the loop's control fires the signal.
func (s *strand) awaitOutside(signal *Signal, kind waitKind) {
	s.verdict = 0
	if signal.bind(s.loop) {
		s.link([]Arm{signal.Arm()})
		s.beginWait(Forever, kind)
		s.awaitsOutside = true
		s.loop.awaited++
		s.suspend()
	}
}

// awaitsCallback reports whether a task in t's subtree waits for a callback.
func (t *Task) awaitsCallback() bool {
	for task := range t.subtree {
		if s := task.strand; s != nil && s.awaitsOutside && s.bridge != nil {
			return true
		}
	}
	return false
}
