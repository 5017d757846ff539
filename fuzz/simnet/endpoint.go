package simnet

import (
	"net"
	"time"

	"github.com/baton/baton/sched"
)

// An endpoint is what sockets, listeners and streams have in common. Every change
// wakes all who wait on it, in order, and each looks again before it heeds an interruption.
type endpoint struct {
	process *process
	addr    addr
	object  sched.Object
	waiters sched.WaitList[struct{}]
	closed  bool
}

func (e *endpoint) begin(t *sched.Task, op string) error { return e.process.begin(t, op, &e.object) }

func (e *endpoint) wait(t *sched.Task, limit time.Duration) error {
	if _, err := t.Park(limit, e.waiters.Arm(new(struct{}))); err != nil {
		return err
	}
	return e.process.gone
}

func (e *endpoint) wake() {
	for !e.waiters.Empty() {
		e.waiters.Grant(struct{}{})
	}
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
