package simnet

import (
	"slices"
	"strings"
	"syscall"
)

// Links are some of the ways between a world's hosts, to be acted on together. They take
// in only the hosts that there were when they were asked for. The zero Links has none.
// They belong to their world's loop.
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
// Holds do not nest.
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
		ls.each("changes", func(l *link) { l.Link = &config })
	}
	return err
}
