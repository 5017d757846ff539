package simnet

import (
	"fmt"
	"slices"
	"time"

	"github.com/baton/baton/sched"
)

// A timedFault is a fault that Chaos starts and later ends, such as a crash or a partition. It goes
// through three stages, and end may cut any of them short:
//
//  1. It is planned, and waits for its delay to pass. Then arm is called.
//  2. It is armed, and waits for its first host to act a number of times. Then start is called.
//  3. It is in progress, and waits for its duration to pass. Then end is called.
type timedFault struct {
	run         *chaosRun
	kind        Faults
	hosts       []*Host // the affected hosts; never empty
	variant     int
	delay       time.Duration
	actionsLeft int
	duration    time.Duration

	timer *sched.Timer // the timer that ends the current stage
	undo  func()       // nil until the fault starts, or if there is nothing to undo
}

// timedFaultNames is indexed by Faults.index.
var timedFaultNames = [numTimedKinds]string{
	"a crash", "a pause", "a clock jump", "a partition", "a hold", "a reset", "a disk stall", "a full disk",
}

func (f *timedFault) String() string {
	target := joinNames(f.hosts)
	if f.kind&(Partitions|Holds) != 0 {
		target = f.links().name
	}
	text := fmt.Sprint(timedFaultNames[f.kind.index()], " of ", target)
	if f.kind != Resets {
		text += fmt.Sprint(" for ", f.duration)
	}
	return text
}

// mayBlockProgress reports whether the system may be unable to make progress while f lasts.
func (f *timedFault) mayBlockProgress() bool { return f.kind&(ClockJumps|Resets) == 0 }

// arm makes the fault wait for its first host's actions. In case the host is idle, the fault starts
// after one period at the latest.
func (f *timedFault) arm() {
	if f.actionsLeft == 0 {
		f.start()
		return
	}
	h := f.hosts[0]
	h.chaos.waiting = append(h.chaos.waiting, f)
	f.timer = h.world.loop.AfterFunc(f.run.schedule.Every, f.start)
}

// recordAction must be called after the host has sent something or changed its disk. It starts the
// faults that were waiting for this action, so the host may have crashed when it returns.
func (h *Host) recordAction() {
	h.chaos.activity++
	for _, f := range h.chaos.waiting {
		f.actionsLeft--
	}
	// Starting a fault removes it from the list, so each iteration searches the list again.
	for len(h.chaos.waiting) > 0 {
		i := slices.IndexFunc(h.chaos.waiting, func(f *timedFault) bool { return f.actionsLeft == 0 })
		if i < 0 {
			return
		}
		h.chaos.waiting[i].start()
	}
}

func (f *timedFault) start() {
	f.stopWaiting()
	f.timer = f.run.world.loop.AfterFunc(f.duration, f.end)
	f.undo = f.apply()
}

// end removes the fault from its run, and undoes it if it has started.
func (f *timedFault) end() {
	f.stopWaiting()
	f.run.faults = f.removeFrom(f.run.faults)
	if f.undo != nil {
		f.undo()
	}
}

// stopWaiting cancels whatever would move the fault to its next stage.
func (f *timedFault) stopWaiting() {
	f.timer.Stop()
	h := f.hosts[0]
	h.chaos.waiting = f.removeFrom(h.chaos.waiting)
}

func (f *timedFault) removeFrom(faults []*timedFault) []*timedFault {
	return slices.DeleteFunc(faults, func(other *timedFault) bool { return other == f })
}
