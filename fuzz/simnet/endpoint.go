package simnet

import (
	"net"
	"time"

	"github.com/baton/baton/sched"
)

// An endpoint is what sockets, listeners and streams have in common.
type endpoint struct {
	process          *process
	addr             addr
	object           sched.Object
	reading, writing side
	closed           bool
}

// A side serves calls one at a time, in order of arrival. Any change wakes the call
// that has the turn, which looks again before it heeds an interruption.
type side struct {
	busy          bool
	queue, served sched.WaitList[struct{}]
	deadline      time.Time
}

func (s *side) wake() {
	if !s.served.Empty() {
		s.served.Grant(struct{}{})
	}
}

func (s *side) leave() {
	if s.busy = !s.queue.Empty(); s.busy {
		s.queue.Grant(struct{}{})
	}
}

// enter is a call's checkpoint. Unless it fails, the caller must leave the side.
func (e *endpoint) enter(t *sched.Task, op string, s *side) error {
	if err := e.process.begin(t, op, &e.object); err != nil {
		return err
	}
	if s.busy {
		if _, err := s.queue.Wait(t, struct{}{}); err != nil {
			return err
		}
	}
	if s.busy = true; e.process.gone != nil {
		s.leave()
	}
	return e.process.gone
}

func (e *endpoint) wait(t *sched.Task, s *side) error {
	if _, err := t.Park(e.left(s), s.served.Arm(new(struct{}))); err != nil {
		return err
	}
	return e.process.gone
}

// left returns the time until a side's deadline.
func (e *endpoint) left(s *side) time.Duration {
	if s.deadline.IsZero() {
		return sched.Forever
	}
	return s.deadline.Sub(e.process.host.world.loop.Now())
}

func (e *endpoint) wake() {
	e.reading.wake()
	e.writing.wake()
}

// close returns the error of a second call.
func (e *endpoint) close() error {
	if e.closed {
		return e.addr.failed("close", net.ErrClosed)
	}
	e.closed = true
	e.wake()
	return nil
}
