package driver

import (
	"math"
	"time"
	"unsafe"

	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/list"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// never is a time, in Unix nanoseconds, that is not reached.
const never = math.MaxInt64

// later returns now+duration, or never if that would overflow.
func later(now, duration int64) int64 { return now + min(duration, never-now) }

// A timer is a goroutine's time.Timer or time.Ticker. While it is due at some time, it has a timer
// on the loop, so the search orders it like any other.
type timer struct {
	shared  *gohooks.Timer
	process *Process
	due     int64             // 0 unless onLoop is set
	onLoop  *sched.Timer      // nil if it is not due
	link    list.Node[*timer] // in process.timers, while onLoop is set
}

// reschedule makes the loop's timer agree with the goroutine's.
func (p *Process) reschedule(shared *gohooks.Timer) {
	t := (*timer)(shared.Owner)
	if t == nil {
		t = &timer{shared: shared, process: p}
		t.link.Value = t
		shared.Owner = unsafe.Pointer(t)
	}
	if t.due == shared.Due {
		return
	}
	t.cancel()
	if shared.Due != 0 && !p.shared.Stopped {
		t.due = shared.Due
		t.onLoop = p.group.loop.AfterFunc(time.Duration(t.due-p.group.syncClock()), t.fire)
		p.timers.PushBack(&t.link)
	}
}

func (t *timer) cancel() {
	if t.onLoop != nil {
		t.onLoop.Stop()
		t.onLoop = nil
		t.due = 0
		t.link.Remove()
	}
}

func (t *timer) fire() {
	p, g := t.process, t.process.group
	firing := t.onLoop
	g.poll() // A task may have stopped the timer since the last poll.
	if t.onLoop != firing {
		return
	}
	t.cancel()
	if g.isNarrated() {
		g.run.NarrateTimer(stacks.UserLine(t.shared.Stack))
	}
	g.syncClock()
	hooks.Fire(t.shared)
	g.poll()
	p.endIdleWaits()
}

// hasTimerBy reports whether a timer fires, or a sleep ends, no later than the given time.
func (p *Process) hasTimerBy(deadline int64) bool {
	for t := range p.timers.All {
		if t.due <= deadline {
			return true
		}
	}
	for r := range p.routines.All {
		if r.state == asleep && r.wakeAt <= deadline && r.wakeAt != never {
			return true
		}
	}
	return false
}

// A spinCount counts the steps that have been taken at one time.
type spinCount struct {
	at    int64
	steps int
}

// spinsForTimer counts a step at the given time, and reports whether there have been so many that
// the goroutines seem to be waiting, without blocking, for time to pass.
func (p *Process) spinsForTimer(now int64) bool {
	if now != p.spin.at {
		p.spin = spinCount{at: now}
	}
	p.spin.steps++
	return p.spin.steps == p.config.MaxStepsAtOneTime && p.hasTimerBy(never)
}
