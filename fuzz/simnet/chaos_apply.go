package simnet

import (
	"slices"
	"time"

	"github.com/baton/baton/sched"
)

// These constants are the variants of a partition or a hold, which select its links. "The others"
// are the schedule's hosts that are not among the fault's.
const (
	betweenGroups    = iota // between the fault's hosts and the others
	outboundOnly            // from the fault's hosts to the others
	inboundOnly             // from the others to the fault's hosts
	wholeWorld              // like betweenGroups, but including hosts outside the schedule
	singlePair              // between the first host and one more; the rest still reach both
	singlePairOneWay        // from the first host to one more
)

// clockJumps holds the variants of a clock jump.
var clockJumps = [numVariants]time.Duration{
	100 * time.Millisecond, -100 * time.Millisecond, time.Second, -time.Second, time.Minute, -time.Minute,
}

// apply injects the fault, and returns the function that undoes it, or nil if there is nothing to
// undo.
//
// It skips a host or link that is already crashed, paused, partitioned or held, whether by another
// fault or by the test. Likewise, undo skips a host or link on which the test has since made the
// same change itself.
func (f *timedFault) apply() (undo func()) {
	h := f.hosts[0]
	switch f.kind {
	case Crashes:
		return crashHosts(f.hosts)
	case Pauses:
		return f.pauseHost(h)
	case ClockJumps:
		return jumpClock(h, clockJumps[f.variant])
	case Partitions:
		return f.partitionLinks()
	case Holds:
		return f.holdLinks()
	case Resets:
		h.Links().Reset()
	case DiskStalls:
		return stallDisk(h)
	case FullDisks:
		return fillDisk(h)
	}
	return nil
}

// crashHosts crashes the hosts that are running. It gives each one a placeholder: an idle task with
// the host's options, which keeps the world's task waiting for the host until it restarts.
func crashHosts(hosts []*Host) (undo func()) {
	running := slices.DeleteFunc(slices.Clone(hosts), func(h *Host) bool { return !h.Running() })
	placeholders := make([]*sched.Job, len(running))
	for i, h := range running {
		h.Crash()
		opts := slices.Concat(h.opts, []sched.Option{sched.Name("down")})
		placeholders[i] = h.world.task.Go(sched.Idle, opts...)
		h.chaos.placeholder = placeholders[i]
	}
	return func() {
		for i, h := range running {
			if h.chaos.placeholder == placeholders[i] {
				h.Restart()
			}
		}
	}
}

// cancelRestart keeps Chaos from restarting the host, and ends the placeholder of that restart. It
// does nothing unless the given placeholder is the host's current one.
func (h *Host) cancelRestart(placeholder *sched.Job) {
	if placeholder != nil && placeholder == h.chaos.placeholder {
		h.chaos.placeholder = nil
		placeholder.Complete(struct{}{})
	}
}

func (f *timedFault) pauseHost(h *Host) (undo func()) {
	if h.paused() {
		return nil
	}
	h.Pause()
	h.process.pausedBy = f
	return func() {
		if h.process.pausedBy == f {
			h.Resume()
		}
	}
}

func jumpClock(h *Host, jump time.Duration) (undo func()) {
	h.chaos.clockJump += jump
	h.logClockError()
	return func() {
		h.chaos.clockJump -= jump
		h.logClockError()
	}
}

func stallDisk(h *Host) (undo func()) {
	h.logEvent("has its disk stall")
	h.disk.beginStall()
	return func() {
		h.logEvent("has its disk go on")
		h.disk.endStall()
	}
}

func fillDisk(h *Host) (undo func()) {
	h.logEvent("has a full disk")
	h.disk.fullFaults++
	return func() {
		h.logEvent("has room on its disk")
		h.disk.fullFaults--
	}
}

func (f *timedFault) partitionLinks() (undo func()) {
	links := f.links()
	links.all = slices.DeleteFunc(links.all, (*link).partitioned)
	for _, l := range links.all {
		l.exemptPacketsInFlight()
	}
	links.Partition()
	for _, l := range links.all {
		l.partitionedBy = f
	}
	return func() {
		links.all = slices.DeleteFunc(links.all, func(l *link) bool { return l.partitionedBy != f })
		links.logAndApply("repairs", (*link).endPartition)
	}
}

func (f *timedFault) holdLinks() (undo func()) {
	links := f.links()
	links.all = slices.DeleteFunc(links.all, func(l *link) bool { return l.held })
	for _, l := range links.all {
		l.exemptPacketsInFlight()
	}
	links.Hold()
	for _, l := range links.all {
		l.heldBy = f
	}
	return func() {
		links.all = slices.DeleteFunc(links.all, func(l *link) bool { return l.heldBy != f })
		links.Release()
	}
}

// links returns the links that a partition or a hold affects.
func (f *timedFault) links() Links {
	w := f.run.world
	others := without(f.run.schedule.Hosts, f.hosts...)
	if f.variant == wholeWorld || len(others) == 0 {
		others = without(w.hosts, f.hosts...)
	}
	if len(others) == 0 {
		return w.Links()
	}

	first := f.hosts[:1]
	partner := others[:1]
	if len(f.hosts) > 1 {
		partner = f.hosts[len(f.hosts)-1:]
	}
	switch f.variant {
	case outboundOnly:
		return oneWay(f.hosts, others)
	case inboundOnly:
		return oneWay(others, f.hosts)
	case singlePair:
		return Between(first, partner)
	case singlePairOneWay:
		return oneWay(first, partner)
	default:
		return Between(f.hosts, others)
	}
}
