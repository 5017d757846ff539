package simnet

import (
	"bytes"
	"slices"
	"syscall"
	"time"

	"github.com/baton/baton/sched"
)

// A disk writes back by itself whatever is unsynced beyond these, which bounds its memory.
const (
	maxRenamings = 64
	maxChanges   = 1024 // of one file
)

// A storage is a host's disk, which outlasts its processes. It has each thing twice:
// as programs see it, and as it is durable, with the changes that lie between.
type storage struct {
	Drive
	host         *Host
	object       sched.Object
	noise, fates die

	names, durableNames map[string]*inode
	journal             unsynced[renaming]
	used                int64

	stalls, fillers int // the faults under way that stall it, and that fill it
	stalled         sched.WaitList[struct{}]
}

func newStorage(h *Host) *storage {
	w := h.world
	return &storage{
		Drive: w.drive, host: h, noise: w.newDie("disk noise", h.name), fates: w.newDie("disk fate", h.name),
		names: map[string]*inode{}, durableNames: map[string]*inode{},
	}
}

// An inode is a file's content.
type inode struct {
	data, durable []byte
	pending       unsynced[change]
	users         int // its name, and the files that have it open
}

func (n *inode) size() int64 { return int64(len(n.data)) }

func (n *inode) sync(mark int) {
	for _, c := range n.pending.take(mark) {
		n.durable = c.apply(n.durable)
	}
}

// unsynced holds changes in order. A sync covers those that were there when it began.
type unsynced[T any] struct {
	changes []T
	taken   int
}

func (u *unsynced[T]) add(change T) { u.changes = append(u.changes, change) }
func (u *unsynced[T]) mark() int    { return u.taken + len(u.changes) }

func (u *unsynced[T]) take(mark int) []T {
	n := max(mark-u.taken, 0)
	taken := slices.Clone(u.changes[:n])
	clear(u.changes[:n])
	u.changes, u.taken = u.changes[n:], u.taken+n
	return taken
}

// A change is a write, or a truncation to offset.
type change struct {
	offset    int64
	data      []byte
	truncates bool
}

func (c change) apply(content []byte) []byte {
	end := int(c.offset) + len(c.data)
	if end > len(content) {
		content = append(content, make([]byte, end-len(content))...)
	}
	if copy(content[c.offset:], c.data); c.truncates {
		return content[:end]
	}
	return content
}

// A renaming with no from makes a file, and with no to removes one.
type renaming struct {
	node     *inode
	from, to string
}

func (r renaming) apply(names map[string]*inode) {
	if delete(names, r.from); r.to != "" {
		names[r.to] = r.node
	}
}

func (s *storage) rename(r renaming) {
	if r.to == "" {
		s.release(s.names[r.from])
	} else if replaced := s.names[r.to]; replaced != nil {
		s.release(replaced)
	}
	r.apply(s.names)
	s.journal.add(r)
	s.syncNames(s.journal.mark() - maxRenamings)
}

func (s *storage) syncNames(mark int) {
	for _, r := range s.journal.take(mark) {
		r.apply(s.durableNames)
	}
}

func (s *storage) release(n *inode) {
	if n.users--; n.users == 0 {
		s.used -= n.size()
		n.data = nil
	}
}

func (s *storage) change(n *inode, c change) {
	s.used -= n.size()
	n.data = c.apply(n.data)
	s.used += n.size()
	n.pending.add(c)
	n.sync(n.pending.mark() - maxChanges)
}

func (s *storage) room() int64 {
	if s.fillers > 0 {
		return 0
	}
	return max(s.Capacity-s.used, 0)
}

// write writes as much as it can.
func (s *storage) write(c call, n *inode, p []byte, offset int64) (written int, err error) {
	written = len(p)
	if way := s.fates.befalls(DiskErrors, s.Errors, s.host.storm, uint64(len(p))); way != 0 {
		written, err = int(way-1), c.failed(syscall.EIO)
		s.host.world.struck(s.Errors, "fails a write to %s on %s, after %d of %d bytes", c.name, s.host.name, written, len(p))
	}
	if fits := max(s.room()+n.size()-offset, 0); int64(written) > fits {
		written, err = int(fits), s.full(c)
	}
	if written > 0 {
		s.change(n, change{offset: offset, data: bytes.Clone(p[:written])})
	}
	return written, err
}

func (s *storage) full(c call) error {
	if s.host.world.source.WantsDetails() {
		s.host.detail("has no room on its disk for %s", c.name)
	}
	return c.failed(syscall.ENOSPC)
}

func (s *storage) mayFail(c call) error {
	if s.fates.befalls(DiskErrors, s.Errors, s.host.storm, 1) == 0 {
		return nil
	}
	s.host.world.struck(s.Errors, "fails %s of %s on %s", c.op, c.name, s.host.name)
	return c.failed(syscall.EIO)
}

func (s *storage) latency(syncs bool) time.Duration {
	latency := s.noise.between(s.MinLatency, s.MaxLatency)
	if !syncs {
		latency = max(latency/100, 1)
	}
	return latency
}

func (s *storage) stall(more int) {
	for s.stalls += more; s.stalls == 0 && !s.stalled.Empty(); {
		s.stalled.Grant(struct{}{})
	}
}
