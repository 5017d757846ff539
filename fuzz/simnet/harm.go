package simnet

import (
	"slices"
	"time"

	"github.com/baton/baton/sched"
)

// harm leaves alone what is harmed in the same way already, by a blow or by the test.
// It returns what undoes the rest, as far as the test has not taken it over, or nil.
func (b *blow) harm() (undo func()) {
	switch h := b.group[0]; b.kind {
	case Crashes:
		return crashAll(b.group)
	case Partitions:
		return b.harmLinks(func(l *link) (bool, **blow) { return l.partition != nil, &l.cutBy }, Links.Partition, "repairs", (*link).mend)
	case Holds:
		return b.harmLinks(func(l *link) (bool, **blow) { return l.held, &l.heldBy }, Links.Hold, "releases", (*link).release)
	case Resets:
		h.Links().Reset()
	case Pauses:
		if p := h.process; !h.paused() {
			h.Pause()
			p.pausedBy = b
			return func() {
				if h.process.pausedBy == b {
					h.Resume()
				}
			}
		}
	case ClockJumps:
		jump := [shapes]time.Duration{time.Second / 10, -time.Second / 10, time.Second, -time.Second, time.Minute, -time.Minute}[b.shape]
		h.jumpClock(jump)
		return func() { h.jumpClock(-jump) }
	case DiskStalls:
		h.note("has its disk stall")
		h.disk.stall(1)
		return func() { h.note("has its disk go on"); h.disk.stall(-1) }
	case FullDisks:
		h.note("has a full disk")
		h.disk.fillers++
		return func() { h.note("has room on its disk"); h.disk.fillers-- }
	}
	return nil
}

// crashAll gives each host a stand-in, so that the world's task waits for it while it is down.
func crashAll(group []*Host) (restart func()) {
	crashed := slices.DeleteFunc(slices.Clone(group), func(h *Host) bool { return !h.Running() })
	standIns := make([]*sched.Job, len(crashed))
	for i, h := range crashed {
		h.Crash()
		standIns[i] = h.world.task.Go(sched.Idle, slices.Concat(h.opts, []sched.Option{sched.Name("down")})...)
		h.standIn = standIns[i]
	}
	return func() {
		for i, h := range crashed {
			if h.standIn == standIns[i] {
				h.Restart()
			}
		}
	}
}

// harmLinks is told by state whether a link is harmed, and where it keeps by whom.
func (b *blow) harmLinks(state func(*link) (bool, **blow), harm func(Links), verb string, undo func(*link)) func() {
	links := b.links()
	links.all = slices.DeleteFunc(links.all, func(l *link) bool { harmed, _ := state(l); return harmed })
	for _, l := range links.all {
		l.datagrams.spare()
		l.segments.spare()
	}
	harm(links)
	for _, l := range links.all {
		_, by := state(l)
		*by = b
	}
	return func() {
		links.all = slices.DeleteFunc(links.all, func(l *link) bool { _, by := state(l); return *by != b })
		links.each(verb, undo)
	}
}

func (b *blow) links() Links {
	s, group := b.storm, b.group
	others := without(s.Hosts, group...)
	if b.shape == fromWorld || len(others) == 0 {
		others = without(s.world.hosts, group...)
	}
	if len(others) == 0 {
		return s.world.Links()
	}
	switch b.shape {
	case outward:
		return connect(group, others, false)
	case inward:
		return connect(others, group, false)
	case toNext, toNextOnly:
		if len(group) > 1 {
			others = group[len(group)-1:]
		}
		return connect(group[:1], others[:1], b.shape == toNext)
	}
	return connect(group, others, true)
}
