package simnet

import (
	"net"
	"time"

	"github.com/baton/baton/sched"
)

// An endpoint is the state that sockets, listeners and conns have in common.
//
// A call that may block first acquires a direction. It then checks whether it can finish, and calls
// waitForChange until it can. Finally it releases the direction.
type endpoint struct {
	process          *process
	addr             netAddr      // the local address
	object           sched.Object // the object that the endpoint's checkpoints name
	reading, writing direction
	closed           bool
}

// A direction is the reading or the writing half of an endpoint. It serves one call at a time, in
// order of arrival.
//
// Any change to the endpoint must wake the call that is being served. A call that has been woken
// checks the endpoint again before it notices an interruption.
type direction struct {
	busy     bool                     // whether a call is being served
	queued   sched.WaitList[struct{}] // the calls that wait to be served
	current  sched.WaitList[struct{}] // the call being served, while it waits for a change
	deadline time.Time                // zero if there is none
}

// wake makes the call that is being served check the endpoint again.
func (d *direction) wake() {
	if !d.current.Empty() {
		d.current.Grant(struct{}{})
	}
}

// release passes the direction to the next call, if there is one.
func (d *direction) release() {
	if d.queued.Empty() {
		d.busy = false
		return
	}
	d.queued.Grant(struct{}{})
}

// acquire is the checkpoint of a call, and waits until d serves that call. If acquire succeeds, the
// caller must release d.
func (e *endpoint) acquire(t *sched.Task, op string, d *direction) error {
	if err := e.process.checkpoint(t, op, &e.object); err != nil {
		return err
	}
	if d.busy {
		if _, err := d.queued.Wait(t, struct{}{}); err != nil {
			return err
		}
	}
	d.busy = true
	if e.process.ended() {
		d.release()
		return e.process.endErr
	}
	return nil
}

// waitForChange waits until d is woken or its deadline passes; the caller must check which. It
// returns an error if t is interrupted or the process has ended.
func (e *endpoint) waitForChange(t *sched.Task, d *direction) error {
	if _, err := t.Park(e.timeLeft(d), d.current.Arm(new(struct{}))); err != nil {
		return err
	}
	return e.process.endErr
}

// timeLeft returns the time until d's deadline.
func (e *endpoint) timeLeft(d *direction) time.Duration {
	if d.deadline.IsZero() {
		return sched.Forever
	}
	return d.deadline.Sub(e.host().world.loop.Now())
}

func (e *endpoint) deadlinePassed(d *direction) bool { return e.timeLeft(d) <= 0 }

func (e *endpoint) host() *Host { return e.process.host }

// wake wakes both directions.
func (e *endpoint) wake() {
	e.reading.wake()
	e.writing.wake()
}

// close marks the endpoint as closed and wakes its calls. It fails if it was already closed.
func (e *endpoint) close() error {
	if e.closed {
		return e.addr.opError("close", net.ErrClosed)
	}
	e.closed = true
	e.wake()
	return nil
}
