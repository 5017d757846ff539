package simnet

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/baton/baton/sched"
)

// giveUp is how long a stream outlives its peer or a partition, and how long a Dial
// waits. It is what Go's default keep-alive comes to: 15 seconds, then 9 probes as far apart.
const giveUp = 150 * time.Second

// Links are some of the ways between a world's hosts, to be acted on together. They take
// in only the hosts that there were when they were asked for. The zero Links has none.
type Links struct {
	all  []*link
	name string
}

// Links returns the ways between every two hosts.
func (w *World) Links() Links {
	links := connect(w.hosts, w.hosts, false)
	links.name = "all links"
	return links
}

// Links returns the ways to and from the others or, given none, every other host. For a
// group that may be empty, use [Between].
func (h *Host) Links(others ...*Host) Links { return connect([]*Host{h}, h.orAll(others), true) }

// LinksTo is [Host.Links] in one direction only.
func (h *Host) LinksTo(others ...*Host) Links { return connect([]*Host{h}, h.orAll(others), false) }

// Between returns the ways between two groups of hosts, in both directions.
func Between(these, those []*Host) Links { return connect(these, those, true) }

func (h *Host) orAll(others []*Host) []*Host {
	if len(others) == 0 {
		return without(h.world.hosts, h)
	}
	return others
}

func without(hosts []*Host, those ...*Host) []*Host {
	return slices.DeleteFunc(slices.Clone(hosts), func(h *Host) bool { return slices.Contains(those, h) })
}

func connect(these, those []*Host, bothWays bool) (links Links) {
	for _, a := range these {
		for _, b := range those {
			if a == nil || b == nil || a.world != b.world {
				panic("simnet: a link to an unknown host: use what Start returned, in the same world")
			}
			if a != b {
				if links.all = append(links.all, a.linkTo(b)); bothWays {
					links.all = append(links.all, b.linkTo(a))
				}
			}
		}
	}
	arrow := " → "
	if bothWays {
		arrow = " ↔ "
	}
	links.name = namesOf(these) + arrow + namesOf(those)
	return links
}

func namesOf(hosts []*Host) string {
	names := make([]string, len(hosts))
	for i, h := range hosts {
		names[i] = h.name
	}
	return strings.Join(names, ",")
}

func (ls Links) each(verb string, act func(*link)) {
	if len(ls.all) > 0 {
		ls.all[0].from.world.note("%s %s", verb, ls.name)
	}
	for _, l := range ls.all {
		act(l)
	}
}

// Partition cuts the links. Datagrams are lost, those on the way too. Streams stand still
// until [Links.Repair], or fail with [syscall.ETIMEDOUT] after 150 seconds. A dial needs
// both directions, and tries every second for as long.
func (ls Links) Partition() { ls.each("partitions", (*link).cut) }

// Hold keeps what is sent over the links, and what is on the way, until [Links.Release].
func (ls Links) Hold() { ls.each("holds", func(l *link) { l.held, l.heldBy = true, nil }) }

// Release lets what was held arrive, each link's in order.
func (ls Links) Release() { ls.each("releases", (*link).release) }

// Repair ends a partition and a hold.
func (ls Links) Repair() { ls.each("repairs", func(l *link) { l.mend(); l.release() }) }

// Reset fails the streams over the links, at both ends, with [syscall.ECONNRESET].
func (ls Links) Reset() {
	ls.each("resets the streams of", func(l *link) { l.breakStreams(syscall.ECONNRESET) })
}

// Set changes how the links treat what is sent from now on. It replaces every rate, but
// times that it leaves at 0 are those of the world's [Config].
func (ls Links) Set(config Link) error {
	usual := defaultLink
	if len(ls.all) > 0 {
		usual = ls.all[0].from.world.link
	}
	config, err := config.over(usual)
	if err == nil {
		ls.each("changes", func(l *link) { l.Link = config })
	}
	return err
}

// A link is the way from one host to another, or to itself.
type link struct {
	Link
	from, to      *Host
	noise, fates  die
	partition     *sched.Timer // set while it is cut
	cuts          int
	cutBy, heldBy *blow // nil if the test did it
	held          bool
	sparing       bool // the packet that is landing was past it when it was cut or held
	datagrams     lane[datagram]
	segments      lane[segment]
}

func (h *Host) linkTo(other *Host) *link {
	if other.index >= len(h.out) {
		h.out = append(h.out, make([]*link, len(h.world.hosts)-len(h.out))...)
	}
	if h.out[other.index] == nil {
		h.out[other.index] = newLink(h, other)
	}
	return h.out[other.index]
}

func newLink(from, to *Host) *link {
	w := from.world
	l := &link{Link: w.link, from: from, to: to, noise: w.newDie("noise", from.name, to.name), fates: w.newDie("fate", from.name, to.name)}
	if from == to {
		l.Link = Link{MinLatency: 10 * time.Microsecond, MaxLatency: 50 * time.Microsecond}
	}
	l.datagrams.init(l, l.losesDatagram, func() bool { return l.held && !l.sparing || to.paused() }, l.deliverDatagram)
	l.segments.init(l, l.losesSegment, func() bool { return (l.held || l.partition != nil) && !l.sparing || to.down }, l.deliverSegment)
	return l
}

func (l *link) String() string { return fmt.Sprint(l.from.name, " → ", l.to.name) }

// storm returns the one that either end is in, or nil.
func (l *link) storm() *storm {
	switch {
	case l.from == l.to:
		return nil
	case l.from.storm != nil:
		return l.from.storm
	}
	return l.to.storm
}

func (l *link) cut() {
	if l.cutBy = nil; l.partition == nil {
		l.partition = l.from.world.loop.AfterFunc(giveUp, func() { l.breakStreams(syscall.ETIMEDOUT) })
		if l.cuts++; l.held {
			l.datagrams.dropWaiting()
		}
	}
}

func (l *link) mend() {
	if l.partition != nil {
		l.partition.Stop()
		l.partition, l.cutBy = nil, nil
		l.flow()
	}
}

func (l *link) release() {
	l.held, l.heldBy = false, nil
	l.flow()
}

func (l *link) flow() {
	l.datagrams.flow()
	l.segments.flow()
}

func (l *link) breakStreams(err error) {
	for _, c := range append(l.from.connsTo(l.to), l.to.connsTo(l.from)...) {
		c.fail(err)
	}
}
