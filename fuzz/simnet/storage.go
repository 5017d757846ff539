package simnet

import (
	"bytes"
	"slices"
	"syscall"
	"time"

	"github.com/baton/baton/sched"
)

// Beyond these limits, a disk makes its oldest unsynced changes durable without being asked. That
// bounds its memory.
const (
	maxUnsyncedDirChanges  = 64
	maxUnsyncedFileChanges = 1024 // for each file
)

// A storage is a host's disk, which outlives the host's processes. It keeps two versions of the
// directory and of each file: the one that programs see, and the durable one. With them it keeps a
// log of the unsynced changes, some of which a crash applies to the durable version.
type storage struct {
	config    Drive
	host      *Host
	object    sched.Object // the object that the disk's checkpoints name
	latencies choiceStream
	faults    choiceStream

	dir         map[string]*inode
	durableDir  map[string]*inode
	unsyncedDir changeLog[dirChange]
	used        int64 // the total size of the files that have a name or are open

	fullFaults   int // the number of FullDisks faults in progress
	stallFaults  int // the number of DiskStalls faults in progress
	stalledCalls sched.WaitList[struct{}]
}

// newStorage returns an empty disk. Stored tokens depend on the names of its choice streams.
func newStorage(h *Host) *storage {
	w := h.world
	return &storage{
		config:     w.drive,
		host:       h,
		latencies:  w.newChoiceStream("disk noise", h.name),
		faults:     w.newChoiceStream("disk fate", h.name),
		dir:        map[string]*inode{},
		durableDir: map[string]*inode{},
	}
}

// An inode is the content of a file, apart from its name.
type inode struct {
	data     []byte // the content that programs see
	durable  []byte
	unsynced changeLog[fileChange]
	refs     int // one for the name in storage.dir, and one for each open file
}

func (n *inode) size() int64 { return int64(len(n.data)) }

// sync makes the changes before the position end durable.
func (n *inode) sync(end int) {
	for _, change := range n.unsynced.takeUpTo(end) {
		n.durable = change.apply(n.durable)
	}
}

// A changeLog holds unsynced changes, oldest first. A position in the log counts all the changes
// that were ever added, so it remains valid when other calls remove changes.
type changeLog[T any] struct {
	changes []T
	start   int // the position of changes[0]
}

func (l *changeLog[T]) add(change T) { l.changes = append(l.changes, change) }

// end returns the position that follows the newest change.
func (l *changeLog[T]) end() int { return l.start + len(l.changes) }

// takeUpTo removes and returns the changes before the position end, if any are left.
func (l *changeLog[T]) takeUpTo(end int) []T {
	n := max(end-l.start, 0)
	taken := slices.Clone(l.changes[:n])
	clear(l.changes[:n])
	l.changes = l.changes[n:]
	l.start += n
	return taken
}

func (l *changeLog[T]) takeAll() []T { return l.takeUpTo(l.end()) }

// A fileChange either writes data at offset, or truncates a file to the size offset.
type fileChange struct {
	offset    int64
	data      []byte
	truncates bool
}

// apply returns the changed content, which may share memory with the argument. Any gap before the
// offset is filled with zeros.
func (c fileChange) apply(content []byte) []byte {
	end := int(c.offset) + len(c.data)
	if end > len(content) {
		content = append(content, make([]byte, end-len(content))...)
	}
	if c.truncates {
		return content[:end]
	}
	copy(content[c.offset:], c.data)
	return content
}

// A dirChange creates, renames or removes a file.
type dirChange struct {
	node *inode // nil for a removal
	from string // empty for a creation
	to   string // empty for a removal
}

func (c dirChange) apply(dir map[string]*inode) {
	delete(dir, c.from)
	if c.to != "" {
		dir[c.to] = c.node
	}
}

// changeDir applies a change to the directory that programs see, and logs it as unsynced.
func (s *storage) changeDir(change dirChange) {
	if change.to == "" {
		s.release(s.dir[change.from])
	} else if replaced := s.dir[change.to]; replaced != nil {
		s.release(replaced)
	}
	change.apply(s.dir)
	s.unsyncedDir.add(change)
	s.syncDir(s.unsyncedDir.end() - maxUnsyncedDirChanges)
}

// syncDir makes the directory's changes before the position end durable.
func (s *storage) syncDir(end int) {
	for _, change := range s.unsyncedDir.takeUpTo(end) {
		change.apply(s.durableDir)
	}
}

// changeFile applies a change to the content that programs see, and logs it as unsynced.
func (s *storage) changeFile(node *inode, change fileChange) {
	oldSize := node.size()
	node.data = change.apply(node.data)
	s.used += node.size() - oldSize
	node.unsynced.add(change)
	node.sync(node.unsynced.end() - maxUnsyncedFileChanges)
}

// release drops a reference to an inode, and frees its space if that was the last one. The durable
// content remains, because a crash may bring the file's name back.
func (s *storage) release(node *inode) {
	node.refs--
	if node.refs == 0 {
		s.used -= node.size()
		node.data = nil
	}
}

func (s *storage) freeSpace() int64 {
	if s.fullFaults > 0 {
		return 0
	}
	return max(s.config.Capacity-s.used, 0)
}

// write writes p at offset. An injected I/O error or a lack of space may stop it part way.
func (s *storage) write(c diskCall, node *inode, p []byte, offset int64) (n int, err error) {
	n = len(p)
	bytesBeforeError, failed := s.faults.drawFault(DiskErrors, s.config.Errors, s.host.chaos.run, uint64(len(p)))
	if failed {
		n = int(bytesBeforeError)
		err = c.pathError(syscall.EIO)
		s.host.world.logFault(s.config.Errors, "fails a write to %s on %s, after %d of %d bytes",
			c.name, s.host.name, n, len(p))
	}
	maxSize := node.size() + s.freeSpace()
	if fits := max(maxSize-offset, 0); int64(n) > fits {
		n = int(fits)
		err = s.reportFull(c)
	}
	if n > 0 {
		s.changeFile(node, fileChange{offset: offset, data: bytes.Clone(p[:n])})
	}
	return n, err
}

// reportFull logs that a call has run out of space, and returns the call's error.
func (s *storage) reportFull(c diskCall) error {
	if s.host.world.wantsDetails() {
		s.host.logDetail("has no room on its disk for %s", c.name)
	}
	return c.pathError(syscall.ENOSPC)
}

// drawIOError decides whether a call fails with an injected I/O error, and returns that or nil.
func (s *storage) drawIOError(c diskCall) error {
	_, failed := s.faults.drawFault(DiskErrors, s.config.Errors, s.host.chaos.run, 1)
	if !failed {
		return nil
	}
	s.host.world.logFault(s.config.Errors, "fails %s of %s on %s", c.op, c.name, s.host.name)
	return c.pathError(syscall.EIO)
}

// nextLatency returns how long a call takes.
func (s *storage) nextLatency(c diskCall) time.Duration {
	syncLatency := s.latencies.deriveDuration(s.config.MinLatency, s.config.MaxLatency)
	if c.syncs {
		return syncLatency
	}
	return max(syncLatency/100, time.Nanosecond)
}

func (s *storage) beginStall() { s.stallFaults++ }

// endStall ends one stall. If it was the last, the calls that were waiting continue.
func (s *storage) endStall() {
	s.stallFaults--
	if s.stallFaults > 0 {
		return
	}
	for !s.stalledCalls.Empty() {
		s.stalledCalls.Grant(struct{}{})
	}
}
