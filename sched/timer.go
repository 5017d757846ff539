package sched

import "time"

// A timer is a step that is in the heap until it is due, and then in the ready queue or a
// pause until its turn. It can be stopped in any of them.

// A Timer is a call that [Loop.AfterFunc] has scheduled. It belongs to the loop.
type Timer struct {
	loop *Loop
	step step
}

// AfterFunc has fn called on the goroutine that drives the loop, once d has passed on
// the loop's clock. It is never called inline. A timer that is still pending when the
// loop closes is dropped. It belongs to no task, so no cancellation stops it.
func (l *Loop) AfterFunc(d time.Duration, fn func()) *Timer {
	mustHave(fn != nil, "AfterFunc", "function")
	t := &Timer{loop: l}
	if l.root.phase != completed {
		t.step.init(afterFuncStep)
		t.step.fn = fn
		l.startTimerAfter(&t.step, d)
	}
	return t
}

// Stop prevents the call, and reports whether it had yet to be made.
func (t *Timer) Stop() bool {
	pending := t.step.fn != nil
	t.step.fn = nil
	t.loop.stopTimer(&t.step)
	return pending && t.loop.root.phase != completed
}

func (l *Loop) startTimerAfter(s *step, d time.Duration) {
	l.startTimer(s, l.time.now().add(max(d, 0)))
	if d <= 0 {
		l.collectTimers()
	}
}

func (l *Loop) startTimer(s *step, when instant) {
	if when == never {
		return
	}
	if l.jitter != nil {
		when = min(when.add(l.lateness(when)), never-1)
	}
	s.when = when
	l.timers.add(s)
	switch {
	case s.slot != 1:
	case !l.drive.active:
		l.setAlarm()
	case l.time.real:
		l.setAlarmWhileBusy()
	}
}

// lateness returns 0 if the jitter panics.
func (l *Loop) lateness(due instant) (d time.Duration) {
	returned := false
	defer func() {
		if !returned {
			l.jitter = nil
			l.hookEnded("the jitter", recover())
		}
	}()
	d = max(l.jitter(l.time.timeOf(due)), 0)
	returned = true
	return d
}

// stopTimer withdraws a timer, also one that is due but has not had its turn.
func (l *Loop) stopTimer(s *step) {
	if s.slot == 0 {
		l.withdraw(s)
		return
	}
	first := s.slot == 1
	l.timers.remove(s)
	if first && !l.drive.active {
		l.setAlarm()
	}
}

// collectTimers moves what is in the inbox, then the timers that are due, to the ready queue.
func (l *Loop) collectTimers() {
	// Not through enqueue, whose look at the inbox could settle the wait of a timer in transit.
	l.checkInbox()
	if l.timersDue {
		l.timersDue = false
		l.reviewLeeway()
	}
	when, ok := l.timers.next()
	if !ok {
		return
	}
	for now := l.time.now(); ok && when <= now; when, ok = l.timers.next() {
		l.makeReady(l.timers.pop())
	}
	if l.drive.active && l.time.real {
		l.setAlarmWhileBusy()
	}
	l.callHostIfReady()
}

func (l *Loop) dropTimers() {
	for _, ok := l.timers.next(); ok; _, ok = l.timers.next() {
		l.timers.pop()
	}
	for s := range l.ready.all {
		if s.isTimer() {
			s.link.unlink()
		}
	}
}
