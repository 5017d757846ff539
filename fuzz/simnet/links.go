package simnet

import (
	"slices"
	"strings"
	"syscall"
)

// Links is a set of links between a world's hosts, to be acted on together. It covers only the
// hosts that existed when it was created. The zero Links is empty. A Links belongs to its world's
// loop.
type Links struct {
	all  []*link
	name string // the description in reports
}

// Links returns the links between every two hosts.
func (w *World) Links() Links {
	links := oneWay(w.hosts, w.hosts)
	links.name = "all links"
	return links
}

// Links returns the links in both directions between h and the others. With no arguments, the
// others are all the other hosts, so use [Between] for a group that may be empty.
func (h *Host) Links(others ...*Host) Links { return Between([]*Host{h}, h.othersOrAll(others)) }

// LinksTo is like [Host.Links], but returns only the links from h to the others.
func (h *Host) LinksTo(others ...*Host) Links { return oneWay([]*Host{h}, h.othersOrAll(others)) }

// Between returns the links in both directions between two groups of hosts.
func Between(these, those []*Host) Links {
	var all []*link
	forEachPair(these, those, func(a, b *Host) { all = append(all, a.linkTo(b), b.linkTo(a)) })
	return Links{all: all, name: joinNames(these) + " ↔ " + joinNames(those)}
}

// oneWay returns the links from one group of hosts to another.
func oneWay(from, to []*Host) Links {
	var all []*link
	forEachPair(from, to, func(a, b *Host) { all = append(all, a.linkTo(b)) })
	return Links{all: all, name: joinNames(from) + " → " + joinNames(to)}
}

// forEachPair calls fn for each host in these with each different host in those.
func forEachPair(these, those []*Host, fn func(a, b *Host)) {
	for _, a := range these {
		for _, b := range those {
			if a == nil || b == nil || a.world != b.world {
				panic("simnet: a link to an unknown host: use what Start returned, in the same world")
			}
			if a != b {
				fn(a, b)
			}
		}
	}
}

// othersOrAll returns others or, if that is empty, every host except h.
func (h *Host) othersOrAll(others []*Host) []*Host {
	if len(others) == 0 {
		return without(h.world.hosts, h)
	}
	return others
}

// without returns a copy of hosts that lacks the excluded ones.
func without(hosts []*Host, excluded ...*Host) []*Host {
	return slices.DeleteFunc(slices.Clone(hosts), func(h *Host) bool { return slices.Contains(excluded, h) })
}

func joinNames(hosts []*Host) string {
	names := make([]string, len(hosts))
	for i, h := range hosts {
		names[i] = h.name
	}
	return strings.Join(names, ",")
}

// Partition cuts the links. Datagrams are lost, including those in flight. Streams make no progress
// until [Links.Repair], and fail with [syscall.ETIMEDOUT] after 150 seconds. A dial needs both
// directions, and retries every second for up to 150 seconds.
func (ls Links) Partition() { ls.logAndApply("partitions", (*link).partition) }

// Hold delays the packets that are sent over the links, including those in flight, until
// [Links.Release]. Holds do not nest.
func (ls Links) Hold() { ls.logAndApply("holds", (*link).hold) }

// Release ends a hold. The packets that were held arrive in order on each link.
func (ls Links) Release() { ls.logAndApply("releases", (*link).release) }

// Repair ends both a partition and a hold.
func (ls Links) Repair() {
	ls.logAndApply("repairs", func(l *link) {
		l.endPartition()
		l.release()
	})
}

// Reset fails the streams over the links, at both ends, with [syscall.ECONNRESET].
func (ls Links) Reset() {
	ls.logAndApply("resets the streams of", func(l *link) { l.failStreams(syscall.ECONNRESET) })
}

// Set changes how the links treat the packets that are sent from now on. It replaces every rate,
// but durations left at 0 are taken from the world's [Config].
func (ls Links) Set(config Link) error {
	defaults := defaultLink
	if len(ls.all) > 0 {
		defaults = ls.all[0].world().link
	}
	config = config.withDefaults(defaults)
	if err := config.validate(); err != nil {
		return err
	}
	ls.logAndApply("changes", func(l *link) { l.config = &config })
	return nil
}

// logAndApply logs one event for the whole set, unless it is empty, and calls fn for each link.
func (ls Links) logAndApply(verb string, fn func(*link)) {
	if len(ls.all) == 0 {
		return
	}
	ls.all[0].world().logEvent("%s %s", verb, ls.name)
	for _, l := range ls.all {
		fn(l)
	}
}
