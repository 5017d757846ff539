package timeout

import (
	"fmt"
	"time"

	"github.com/baton/baton/sched"
)

// A Debouncer turns a burst of triggers into one wake-up. A burst ends when a quiet period passes
// with no trigger. A Debouncer starts no task, and belongs to one loop.
//
// A trigger does not cancel work that is already running. If it should, do not use a Debouncer: at
// each trigger, cancel the previous task and start a new one that sleeps before it works.
type Debouncer struct {
	object  sched.Object
	loop    *sched.Loop
	quiet   time.Duration
	timer   *sched.Timer // the timer that ends the latest burst, or nil
	ready   bool         // A burst has ended, and no Wait has consumed it yet.
	waiters sched.WaitList[struct{}]
}

// NewDebouncer returns a debouncer whose quiet period is quiet. It panics if quiet is negative.
func NewDebouncer(loop *sched.Loop, quiet time.Duration) *Debouncer {
	mustHave(loop != nil, "NewDebouncer", "loop")
	if quiet < 0 {
		panic(fmt.Sprintf("timeout: NewDebouncer(%v): the quiet period must not be negative", quiet))
	}
	return &Debouncer{loop: loop, quiet: quiet}
}

// Trigger starts a burst, or extends the burst that no Wait has consumed yet. Both tasks and
// callbacks may call it.
func (d *Debouncer) Trigger() {
	d.Clear()
	d.timer = d.loop.AfterFunc(d.quiet, d.endBurst)
}

// endBurst wakes the first waiter. If no task is waiting, it saves the burst for the next Wait.
func (d *Debouncer) endBurst() {
	if d.waiters.Empty() {
		d.ready = true
		return
	}
	d.waiters.Grant(struct{}{})
}

// Clear discards the burst that no Wait has consumed yet, and reports whether there was one. A task
// that is ending can use the result to find out whether it has work to flush.
func (d *Debouncer) Clear() bool {
	pending := d.ready
	if !pending && d.timer != nil {
		pending = d.timer.Stop()
	}
	d.ready = false
	d.timer = nil
	return pending
}

// Wait returns nil once a burst has ended, whether before the call or during it. Each burst ends
// exactly one Wait. If t is canceled or a child of t fails, Wait returns that error and leaves the
// burst for the next call.
func (d *Debouncer) Wait(t *sched.Task) error {
	if t != nil && t.Loop() != d.loop {
		panic("timeout: Debouncer.Wait with a task of another loop: give each loop its own")
	}
	if err := t.Checkpoint("Debouncer.Wait", &d.object); err != nil {
		return err
	}
	if d.ready {
		d.ready = false
		return nil
	}
	_, err := d.waiters.Wait(t, struct{}{})
	return err
}
