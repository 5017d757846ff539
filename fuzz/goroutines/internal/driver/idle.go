package driver

import (
	"errors"
	"time"

	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// This file waits until a process is idle: for synctest.Wait, and at the end of a test.

// opWait names the checkpoint of synctest.Wait. Stored tokens depend on it.
const opWait = "synctest.Wait"

// idleWaits are the waits for the goroutines of one process to block.
type idleWaits struct {
	inWait *routine // the goroutine that is in synctest.Wait, or nil

	// These are for Settle.
	settling  sched.WaitList[struct{}]
	until     int64 // the timers that are due by this time must have fired
	stepsLeft int   // the wait ends when this reaches 0; it starts negative if there is no limit
}

// isIdleUntil reports whether no goroutine will run until after the given time.
func (p *Process) isIdleUntil(deadline int64) bool { return p.active == 0 && !p.hasTimerBy(deadline) }

// endIdleWaits ends those that are due. It is called after each step and each timer.
func (p *Process) endIdleWaits() {
	w := &p.idle
	if w.inWait != nil && p.isIdleUntil(p.group.shared.Now) {
		w.inWait.wake()
		w.inWait = nil
	}
	if !w.settling.Empty() && (w.stepsLeft == 0 || p.isIdleUntil(w.until)) {
		w.settling.Grant(struct{}{})
	}
}

// NoStepLimit is for [Process.Settle].
const NoStepLimit = -1

// Settle lets the goroutines run until all have ended or blocked, and no timer is due within d, or
// until they have taken maxSteps steps. Only Config.AfterMain may call it.
func (p *Process) Settle(d time.Duration, maxSteps int) error {
	w := &p.idle
	w.until = later(p.group.syncClock(), int64(d))
	w.stepsLeft = maxSteps
	if p.isIdleUntil(w.until) {
		return nil
	}
	_, err := w.settling.Wait(p.main.task, struct{}{})
	return err
}

// waitForOthers implements synctest.Wait.
func (r *routine) waitForOthers() error {
	p := r.process
	r.announced = nil
	if err := r.task.Checkpoint(opWait); err != nil || r.state == ended {
		return err
	}
	if p.idle.inWait != nil {
		return errors.New("synctest.Wait was called while another goroutine was in it" + at(stacks.Here()))
	}
	r.setState(blocked)
	p.idle.inWait = r
	p.group.syncClock()
	p.endIdleWaits()
	return r.waitUntilWoken()
}
