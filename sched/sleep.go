package sched

import (
	"time"

	"github.com/baton/baton/internal/opname"
)

// Sleep waits for d on the loop's clock. With d <= 0 it is [Task.Yield], and with
// [Forever] it sets no timer. Cancellation or a child's failure ends it early, and is
// its error.
func (t *Task) Sleep(d time.Duration) error {
	if d <= 0 {
		return t.yield(opname.Sleep)
	}
	if err := t.beforeSuspending(opname.Sleep); err != nil {
		return err
	}
	if t.deadlines.Load() != nil {
		if err := t.interruptionOrExpiry(); err != nil {
			return err
		}
	}
	s := t.strand
	s.beginWait(d, interruptible)
	s.fiber.Suspend(s.leave())
	s.resumed()
	return t.waitError()
}

// Idle is the body of a task that is there only to have children and resources, such as
// a plugin or a document. It returns the task's cancellation or, unless the task has
// [Supervise] or [Collect], a child's failure.
func Idle(t *Task) error { return t.Sleep(Forever) }

// Yield lets the other ready tasks run. It returns a cancellation or a child's
// failure, whether that came before the call or during it.
func (t *Task) Yield() error { return t.yield(opname.Yield) }

func (t *Task) yield(op string) error {
	if err := t.beforeSuspending(op); err != nil {
		return err
	}
	s := t.strand
	t.loop.enqueue(&s.turn)
	s.fiber.Suspend(s.leave())
	s.resumed()
	if t.deadlines.Load() != nil {
		return t.interruptionOrExpiry()
	}
	return t.interruption()
}
