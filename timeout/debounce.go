package timeout

import (
	"fmt"
	"time"

	"github.com/baton/baton/sched"
)

// A Debouncer turns a burst of triggers into one wake-up, once the burst has been
// followed by a quiet spell. It starts no task. It belongs to its loop.
//
// A trigger does not cancel work under way. For that, use no Debouncer: at each trigger,
// cancel the last task, and start one that sleeps before it works.
type Debouncer struct {
	object  sched.Object
	loop    *sched.Loop
	quiet   time.Duration
	timer   *sched.Timer
	settled bool // a burst has ended, and no Wait has taken it
	waiters sched.WaitList[struct{}]
}

// NewDebouncer returns a debouncer whose bursts end after quiet. It panics if
// quiet is negative.
func NewDebouncer(loop *sched.Loop, quiet time.Duration) *Debouncer {
	mustHave(loop != nil, "NewDebouncer", "loop")
	if quiet < 0 {
		panic(fmt.Sprintf("timeout: NewDebouncer(%v): the quiet spell must not be negative", quiet))
	}
	return &Debouncer{loop: loop, quiet: quiet}
}

// Trigger starts a burst, or prolongs the one that no Wait has yet taken. Tasks
// and callbacks may call it.
func (d *Debouncer) Trigger() {
	d.Clear()
	d.timer = d.loop.AfterFunc(d.quiet, func() {
		if d.settled = d.waiters.Empty(); !d.settled {
			d.waiters.Grant(struct{}{})
		}
	})
}

// Clear forgets the burst that no Wait has yet taken, and reports whether there
// was one. So a task that is ending can tell that it has work to flush.
func (d *Debouncer) Clear() bool {
	pending := d.settled || d.timer != nil && d.timer.Stop()
	d.settled, d.timer = false, nil
	return pending
}

// Wait returns once a burst has ended, before the call or during it. Each burst ends one
// Wait. If t is canceled or a child of t fails, Wait returns that, and leaves the burst
// for the next.
func (d *Debouncer) Wait(t *sched.Task) error {
	if t != nil && t.Loop() != d.loop {
		panic("timeout: Debouncer.Wait with a task of another loop: give each loop its own")
	}
	if err := t.Checkpoint("Debouncer.Wait", &d.object); err != nil {
		return err
	}
	if d.settled {
		d.settled = false
		return nil
	}
	_, err := d.waiters.Wait(t, struct{}{})
	return err
}
