package simnet

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
)

// opCrash is the operation of the draws that decide what a crash loses.
const opCrash = "Crash"

// crash simulates a loss of power. It decides which unsynced changes had reached the disk, and then
// replaces what programs see with the durable version.
func (s *storage) crash() {
	s.crashDir()
	s.dir = maps.Clone(s.durableDir)
	s.used = 0
	for _, name := range slices.Sorted(maps.Keys(s.dir)) {
		node := s.dir[name]
		s.crashFile(name, node)
		node.data = bytes.Clone(node.durable)
		node.refs = 1
		s.used += node.size()
	}
}

// crashDir makes the directory's unsynced changes durable up to some point, and loses the rest, as
// a journaling file system does.
func (s *storage) crashDir() {
	changes := s.unsyncedDir.takeAll()
	n := uint64(len(changes))
	if n == 0 {
		return
	}
	lost := s.faults.draw(opCrash, n+1, func(random *rand.Rand) uint64 { return random.Uint64N(n + 1) })
	if lost != 0 {
		s.host.world.explainDraw("%s loses the last %d of %d unsynced changes to its files' names",
			s.host.name, lost, n)
	}
	for _, change := range changes[:n-lost] {
		change.apply(s.durableDir)
	}
}

// These constants encode what a crash does to one unsynced change to a file. A write of n bytes can
// be torn at n-1 points. The n-1 outcomes from firstTear on keep only the bytes before each point,
// and the next n-1 keep only the bytes after it. Stored tokens depend on this encoding.
const (
	changeKept = iota
	changeLost
	firstTear
)

// tearPoints returns the number of places at which the change can be torn.
func (c fileChange) tearPoints() uint64 { return uint64(max(len(c.data)-1, 0)) }

// crashFile keeps, loses or tears each of a file's unsynced changes, with one draw for each.
func (s *storage) crashFile(name string, node *inode) {
	changes := node.unsynced.takeAll()
	var progress *writebackProgress // It is created on first use, since a replay has no generator.
	for i, change := range changes {
		points := change.tearPoints()
		outcome := s.faults.draw(opCrash, firstTear+2*points, func(random *rand.Rand) uint64 {
			if progress == nil {
				progress = newWritebackProgress(random, len(changes))
			}
			return progress.suggestOutcome(random, i, points)
		})
		switch outcome {
		case changeKept:
			node.durable = change.apply(node.durable)
		case changeLost:
			s.explainLoss(name, change)
		default:
			torn := s.tear(name, change, outcome-firstTear)
			node.durable = torn.apply(node.durable)
		}
	}
}

func (s *storage) explainLoss(name string, change fileChange) {
	w := s.host.world
	if change.truncates {
		w.explainDraw("%s loses an unsynced truncation of %s", s.host.name, name)
		return
	}
	w.explainDraw("%s loses an unsynced write of %d bytes to %s, at %d",
		s.host.name, len(change.data), name, change.offset)
}

// tear returns the part of a write that survives a tear, and explains the draw. The variants are
// numbered from 0.
func (s *storage) tear(name string, write fileChange, variant uint64) fileChange {
	w := s.host.world
	points := write.tearPoints()
	if variant < points {
		kept := variant + 1
		w.explainDraw("%s tears a write to %s at %d, and keeps the first %d of %d bytes",
			s.host.name, name, write.offset, kept, len(write.data))
		return fileChange{offset: write.offset, data: write.data[:kept]}
	}
	lost := variant - points + 1
	w.explainDraw("%s tears a write to %s at %d, and loses the first %d of %d bytes",
		s.host.name, name, write.offset, lost, len(write.data))
	return fileChange{offset: write.offset + int64(lost), data: write.data[lost:]}
}

// A writebackProgress says how far the disk had progressed through one file's unsynced changes when
// it crashed. It only shapes the suggestions for draws. Usually the disk had been writing the
// changes in order, but sometimes it had been writing them in any order.
type writebackProgress struct {
	written  int // the number of changes that were completely written, unless anyOrder is set
	anyOrder bool
}

func newWritebackProgress(random *rand.Rand, numChanges int) *writebackProgress {
	notStarted := oneIn(random, 2)
	written := random.IntN(numChanges + 1)
	if notStarted {
		written = 0
	}
	return &writebackProgress{written: written, anyOrder: oneIn(random, 4)}
}

// suggestOutcome suggests the outcome of the change with the index i.
func (p *writebackProgress) suggestOutcome(random *rand.Rand, i int, tearPoints uint64) uint64 {
	switch {
	case p.anyOrder:
		kept := oneIn(random, 2)
		if kept {
			return changeKept
		}
	case i < p.written:
		return changeKept
	case i > p.written:
		return changeLost
	}

	// The disk may have been in the middle of this change.
	if tearPoints == 0 {
		return changeLost
	}
	lost := oneIn(random, 2)
	if lost {
		return changeLost
	}
	return firstTear + random.Uint64N(2*tearPoints)
}
