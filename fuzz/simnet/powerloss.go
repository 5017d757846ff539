package simnet

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
)

// crash leaves what was synced, and what chance keeps of the rest. Changes of names are
// kept up to some point, as by a journal. Each write is kept, lost or torn by itself.
func (s *storage) crash() {
	renamings := s.journal.take(s.journal.mark())
	if n := uint64(len(renamings)); n > 0 {
		if lost := s.fates.draw("Crash", n+1, func(random *rand.Rand) uint64 { return random.Uint64N(n + 1) }); lost != 0 {
			s.host.world.explain("%s loses the last %d of %d unsynced changes to its files' names", s.host.name, lost, n)
			renamings = renamings[:n-lost]
		}
	}
	for _, r := range renamings {
		r.apply(s.durableNames)
	}
	s.names, s.used = maps.Clone(s.durableNames), 0
	for _, name := range slices.Sorted(maps.Keys(s.names)) {
		n := s.names[name]
		s.salvage(name, n)
		n.data, n.users = bytes.Clone(n.durable), 1
		s.used += n.size()
	}
}

func (s *storage) salvage(name string, n *inode) {
	changes := n.pending.take(n.pending.mark())
	var mood *damage
	for i, c := range changes {
		// 0 keeps it and 1 loses it. The rest keep only its first bytes, or only its last.
		cuts := uint64(max(len(c.data)-1, 0))
		fate := s.fates.draw("Crash", 2+2*cuts, func(random *rand.Rand) uint64 {
			if mood == nil {
				mood = newDamage(random, len(changes))
			}
			return mood.suggest(random, i, cuts)
		})
		switch w, size := s.host.world, len(c.data); {
		case fate == 1 && c.truncates:
			w.explain("%s loses an unsynced truncation of %s", s.host.name, name)
			continue
		case fate == 1:
			w.explain("%s loses an unsynced write of %d bytes to %s, at %d", s.host.name, size, name, c.offset)
			continue
		case fate > 1+cuts:
			skipped := fate - 1 - cuts
			w.explain("%s tears a write to %s at %d, and loses the first %d of %d bytes", s.host.name, name, c.offset, skipped, size)
			c.offset, c.data = c.offset+int64(skipped), c.data[skipped:]
		case fate > 1:
			c.data = c.data[:fate-1]
			w.explain("%s tears a write to %s at %d, and keeps the first %d of %d bytes", s.host.name, name, c.offset, len(c.data), size)
		}
		n.durable = c.apply(n.durable)
	}
}

// A damage suggests the fates of one file's changes. Mostly the disk stopped at some
// point; now and then it had written them in any order.
type damage struct {
	stopped   int
	scattered bool
}

func newDamage(random *rand.Rand, changes int) *damage {
	return &damage{stopped: random.IntN(2) * random.IntN(changes+1), scattered: random.IntN(4) == 0}
}

func (d *damage) suggest(random *rand.Rand, i int, cuts uint64) uint64 {
	switch {
	case !d.scattered && i < d.stopped, d.scattered && random.IntN(2) == 0:
		return 0
	case !d.scattered && i > d.stopped, cuts == 0, random.IntN(2) == 0:
		return 1
	}
	return 2 + random.Uint64N(2*cuts)
}
