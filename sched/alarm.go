package sched

import (
	"sync/atomic"
	"time"

	"github.com/benbjohnson/clock"
)

// firstRecheck is how long after arming a mock's timer the alarm first looks at
// the mock for itself.
const firstRecheck = 2 * time.Millisecond

// The alarm is the one clock timer that the loop arms, for its earliest
// deadline. It is only a hint to read the clock. It wakes a loop that is not running and, on
// the real clock, makes a busy one look at its timers at the next checkpoint.
type alarm struct {
	*arming
}

// An arming is never reused, since a mock loses a Reset that races with Add.
type arming struct {
	when    instant
	timer   *clock.Timer
	spent   atomic.Bool
	recheck atomic.Pointer[time.Timer]
}

func (a *alarm) stop() {
	if a.arming == nil {
		return
	}
	a.spent.Store(true)
	a.timer.Stop()
	if recheck := a.recheck.Load(); recheck != nil {
		recheck.Stop()
	}
	a.arming = nil
}

// setAlarmWhileBusy makes sure that the alarm sounds no later than the next timer is due. It
// leaves one that is too early, since most timers are stopped and arming is costly.
func (l *Loop) setAlarmWhileBusy() {
	when, timed := l.timers.next()
	a := l.alarm.arming
	if timed && (a == nil || a.when > when || a.spent.Load()) {
		l.setAlarm()
	}
}

// setAlarm makes sure that the inbox rings when the next timer is due.
func (l *Loop) setAlarm() {
	when, timed := l.timers.next()
	clk := l.time.clock
	if a := l.alarm.arming; timed && a != nil && a.when == when && !a.spent.Load() {
		return
	}
	l.alarm.stop()
	if !timed || clk == nil {
		return
	}

	due := l.time.timeOf(when)
	for again := false; ; again = true {
		before := clk.Now()
		if !before.Before(due) {
			l.inbox.soundAlarm()
			return
		}
		a := &arming{when: when}
		a.timer = clk.AfterFunc(due.Sub(before), func() { a.sound(&l.inbox) })
		l.alarm.arming = a
		if l.time.real {
			return
		}
		// Timers are relative, so a move while arming makes this one late. A
		// clock that is not a mock may move all the time, and gets one more try.
		if clk.Now().Equal(before) || again && l.time.mock == nil {
			a.watch(&l.inbox, clk, due, firstRecheck)
			return
		}
		l.alarm.stop()
	}
}

func (a *arming) sound(in *inbox) {
	if !a.spent.Swap(true) {
		in.soundAlarm()
	}
}

// watch covers a gap in the mock: Add stores its final time after it has
// scanned its timers, so one armed in between stays overdue. The gap lasts as
// long as the mover is descheduled, hence the doubling delay.
func (a *arming) watch(in *inbox, clk clock.Clock, due time.Time, delay time.Duration) {
	a.recheck.Store(time.AfterFunc(delay, func() {
		switch {
		case a.spent.Load():
		case clk.Now().Before(due):
			a.watch(in, clk, due, 2*delay)
		default:
			a.sound(in)
		}
	}))
}
