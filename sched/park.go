package sched

import "time"

// An Arm is one thing that [Task.Park] waits for: a turn on a [WaitList], the completion
// of a [Handle], or a [Signal]. The zero Arm is never granted. It belongs to the loop.
type Arm struct {
	list    *list[waiter]
	slot    any
	onLeave *func()
	task    *Task
	signal  *Signal
}

// A waiter is one arm of a parked strand, as the list that it is on sees it.
type waiter struct {
	strand  *strand
	arm     int
	slot    any
	onLeave *func()
	watch   *watch // set in place of strand, which need not be parked
}

// Arm returns an arm that is granted when the task completes. Parking on it is
// awaiting the task, so the caller must pass on the error from [Handle.Result].
func (h *Handle[T]) Arm() Arm { return Arm{task: &h.task} }

// Park ends an operation that [Task.Checkpoint] began, by waiting on all the arms
// at once for at most limit, which may be [Forever]. It returns the index of the
// one arm that was granted, or -1 if the limit passed. In that same step t leaves
// all the others, and a grant stands even if t is canceled before it resumes.
//
// If a handle has already completed or a signal has fired, Park returns the first
// such arm without suspending. An error is as from Checkpoint, and means that
// nothing was granted.
func (t *Task) Park(limit time.Duration, arms ...Arm) (granted int, err error) {
	t.mustBeRunning("Park")
	if t.mustWait(limit, arms) {
		t.strand.suspend()
	}
	if t.strand.verdict == interrupted {
		return timedOut, t.endInterruptedWait()
	}
	t.strand.callOnLeave()
	return t.strand.verdict, nil
}

// mustWait begins a wait on the arms, or else gives its verdict at once.
func (t *Task) mustWait(limit time.Duration, arms []Arm) bool {
	s := t.strand
	if t.interrupted() {
		s.verdict = interrupted
		return false
	}
	if s.verdict = t.firstReady(arms); s.verdict >= 0 {
		return false
	}
	s.link(arms)
	s.beginWait(limit, interruptible)
	return true
}

// mustWaitIn is mustWait for the commonest case: one list, and no limit.
func (t *Task) mustWaitIn(line *waitLine, slot any) bool {
	s := t.strand
	if t.interrupted() {
		s.verdict = interrupted
		return false
	}
	t.mustShareLine(&line.waiters)
	s.arms = s.arms[:1]
	s.arms[0].item = waiter{strand: s, slot: slot, onLeave: line.onLeave}
	line.waiters.pushBack(&s.arms[0])
	s.wait, s.limit = interruptible, Forever
	return true
}

// waitError returns the error of the wait that has just ended.
func (t *Task) waitError() error {
	if t.strand.verdict != interrupted {
		return nil
	}
	return t.endInterruptedWait()
}

func (t *Task) endInterruptedWait() error {
	err := t.takeInterruption()
	t.strand.callOnLeave()
	return err
}

// firstReady checks the arms, and returns the first that needs no wait, or -1.
func (t *Task) firstReady(arms []Arm) int {
	for i := range arms {
		switch arm := &arms[i]; {
		case arm.task != nil:
			t.mustShareLoop(t.strand.op, arm.task)
			if arm.task.phase == completed {
				arm.task.awaitedBy(t.strand)
				return i
			}
		case arm.signal != nil:
			if !arm.signal.bind(t.loop) {
				return i
			}
		case arm.list != nil:
			t.mustShareLine(arm.list)
		}
	}
	return -1
}

func (s *strand) link(arms []Arm) {
	if len(arms) > cap(s.arms) {
		s.arms = make([]node[waiter], len(arms))
	}
	s.arms = s.arms[:len(arms)]
	for i := range arms {
		arm, n := &arms[i], &s.arms[i]
		n.item = waiter{strand: s, arm: i, slot: arm.slot, onLeave: arm.onLeave}
		switch {
		case arm.task != nil:
			arm.task.waiters.pushBack(n)
		case arm.signal != nil:
			arm.signal.waiters.pushBack(n)
		case arm.list != nil:
			arm.list.pushBack(n)
		}
	}
}
