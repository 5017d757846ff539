package main

import (
	"errors"
	"io"
	"log"
	"math"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

const (
	tick               = 100 * time.Millisecond // the time between heartbeats
	minElectionTimeout = 4 * tick               // The actual timeout is up to twice this.
)

// Every log begins with a snapshot at this index and term, which lists the cluster's members.
const (
	initialIndex = 1
	initialTerm  = 1
)

// A config describes one node of a cluster.
type config struct {
	id    uint64   // the node's position in peers, from 1
	peers []string // every node's address, for both datagrams and streams
	bugs  plantedBugs
	logf  func(format string, args ...any)
}

// address returns the address of the node with the given ID.
func (c config) address(id uint64) string { return c.peers[id-1] }

// plantedBugs turns on deliberate bugs, for the tests' searches to find.
type plantedBugs struct {
	replyBeforeSync bool // Entries and votes are acknowledged before they are synced.
	trustLeadership bool // A leader serves reads without checking that it is still the leader.
}

// A node is one replica. Its tasks share it without locks, since only one of them runs at a time.
type node struct {
	config  config
	machine simnet.Machine
	store   store

	raft       *raft.RawNode
	hasReady   primitives.Event // set when Raft may have a Ready
	storage    *raft.MemoryStorage
	wal        *wal
	socket     simnet.PacketConn
	sendBuffer []byte

	term     uint64
	leader   uint64 // the leader's ID, or 0 if it is unknown
	isLeader bool

	electionTimeout  time.Duration // how long the leader may be silent
	electionDeadline time.Time     // when this node starts an election, unless it is the leader
}

// serve runs a node until it is canceled or its disk fails.
func serve(t *sched.Task, m simnet.Machine, c config) error {
	n := &node{config: c, machine: m, store: newStore(m.Rand().Uint64())}

	// Binding the ports first keeps a second process for the same node from opening the log.
	listener, err := m.Listen(t, c.address(c.id))
	if err != nil {
		return err
	}
	t.Own(listener)
	n.socket, err = m.ListenPacket(t, c.address(c.id))
	if err != nil {
		return err
	}
	t.Own(n.socket)

	if err := n.restore(t); err != nil {
		return err
	}
	n.resetElectionTimer(t.Now())
	t.Go(n.receiveMessages, sched.Name("receive"))
	t.Go(n.runTimers, sched.Name("clock"))
	t.Go(func(t *sched.Task) error { return n.acceptClients(t, listener) }, sched.Name("accept"))
	return n.processReadies(t)
}

// restore opens the write-ahead log, and starts Raft from the state that the log holds.
func (n *node) restore(t *sched.Task) error {
	wal, records, err := openWAL(t, n.machine)
	if err != nil {
		return err
	}
	n.wal = wal

	voters := make([]uint64, len(n.config.peers))
	for i := range voters {
		voters[i] = uint64(i + 1)
	}
	n.storage = raft.NewMemoryStorage()
	err = applyInitialSnapshot(n.storage, voters)
	err = errors.Join(err, setHardState(n.storage, hardState{term: initialTerm, commit: initialIndex}))
	for _, r := range records {
		err = errors.Join(err, n.addToStorage(r))
	}
	if err != nil {
		return err
	}

	n.raft, err = raft.NewRawNode(&raft.Config{
		ID:            n.config.id,
		Storage:       n.storage,
		HeartbeatTick: 1,
		// Raft must never start an election itself; see runTimers. It could otherwise do so if a
		// leader were ticked just after it had been deposed.
		ElectionTick:              math.MaxInt32 / 2,
		MaxSizePerMsg:             32 << 10,
		MaxInflightMsgs:           16,
		MaxUncommittedEntriesSize: 1 << 20,
		// The network may duplicate a forwarded proposal, which would then be applied twice.
		DisableProposalForwarding: true,
		Logger:                    &raft.DefaultLogger{Logger: log.New(io.Discard, "", 0)},
	})
	return err
}

// addToStorage adds a record to the in-memory storage that Raft reads.
func (n *node) addToStorage(r record) error {
	entries := make([]raftEntry, len(r.entries))
	for i, e := range r.entries {
		entries[i] = toRaftEntry(e)
	}
	if err := n.storage.Append(entries); err != nil {
		return err
	}
	if r.state == (hardState{}) {
		return nil
	}
	n.term = r.state.term
	return setHardState(n.storage, r.state)
}

// processReadies does the work that Raft asks for, one Ready at a time. The node's other tasks keep
// running while it waits for the disk.
func (n *node) processReadies(t *sched.Task) error {
	for {
		for !n.raft.HasReady() {
			n.hasReady.Clear()
			if err := n.hasReady.Wait(t); err != nil {
				return err
			}
		}
		ready := n.raft.Ready()
		if err := n.handleReady(t, &ready); err != nil {
			return err
		}
		n.raft.Advance(ready)
	}
}

// notifyIfReady wakes processReadies if Raft has work for it. It must be called after any call that
// may give Raft work.
func (n *node) notifyIfReady() {
	if n.raft.HasReady() {
		n.hasReady.Set()
	}
}

// handleReady saves and syncs the new state, then sends the messages, and then applies the
// committed entries.
func (n *node) handleReady(t *sched.Task, ready *raft.Ready) error {
	if ready.SoftState != nil {
		n.updateLeader(t.Now(), ready.SoftState)
	}
	r := record{state: hardStateOf(ready)}
	for _, e := range ready.Entries {
		r.entries = append(r.entries, fromRaftEntry(e))
	}
	if err := n.addToStorage(r); err != nil {
		return err
	}
	// Without MustSync, only the commit index has changed, and a node can learn that again.
	if ready.MustSync {
		if err := n.wal.append(r); err != nil {
			return err
		}
	}
	if ready.MustSync && !n.config.bugs.replyBeforeSync {
		if err := n.wal.sync(t); err != nil {
			return err
		}
	}
	if err := n.sendMessages(t, ready.Messages); err != nil {
		return err
	}
	n.store.setReadIndexes(ready.ReadStates)
	n.store.apply(ready.CommittedEntries)
	if ready.MustSync && n.config.bugs.replyBeforeSync {
		return n.wal.sync(t)
	}
	return nil
}

func (n *node) updateLeader(now time.Time, state *raft.SoftState) {
	wasLeader := n.isLeader
	n.leader = state.Lead
	n.isLeader = state.RaftState == raft.StateLeader
	if n.isLeader == wasLeader {
		return
	}
	n.resetElectionTimer(now)
	if n.isLeader {
		n.config.logf("n%d leads", n.config.id)
	} else {
		n.config.logf("n%d no longer leads", n.config.id)
	}
}

// runTimers drives heartbeats, elections and the retries of reads. It ticks Raft only on a leader,
// and starts elections itself. Raft would take its election timeouts from crypto/rand, and then no
// run could be replayed.
func (n *node) runTimers(t *sched.Task) error {
	for {
		wait := tick
		if !n.isLeader {
			wait = min(wait, n.electionDeadline.Sub(t.Now()))
		}
		if err := t.Sleep(wait); err != nil {
			return err
		}
		if n.isLeader {
			n.raft.Tick()
		} else if !t.Now().Before(n.electionDeadline) {
			n.resetElectionTimer(t.Now())
			if err := n.raft.Campaign(); err != nil {
				return err
			}
		}
		n.retryReads(t.Now())
		n.notifyIfReady()
	}
}

// resetElectionTimer picks a new random election timeout, and starts it.
func (n *node) resetElectionTimer(now time.Time) {
	jitter := time.Duration(n.machine.Rand().Int64N(int64(minElectionTimeout)))
	n.electionTimeout = minElectionTimeout + jitter
	n.electionDeadline = now.Add(n.electionTimeout)
}

// A header holds the fields of a message that the node itself reads.
type header struct {
	kind     raftpb.MessageType
	from, to uint64
}

func (n *node) sendMessages(t *sched.Task, messages []raftMessage) error {
	for _, m := range messages {
		data, err := appendMessage(n.sendBuffer[:0], m)
		if err != nil {
			return err
		}
		n.sendBuffer = data
		err = n.socket.WriteTo(t, data, n.config.address(headerOf(m).to))
		// Raft tolerates lost messages, so a datagram that cannot be sent is treated as lost.
		if err != nil && !isNetworkError(err) {
			return err
		}
	}
	return nil
}

func (n *node) receiveMessages(t *sched.Task) error {
	buffer := make([]byte, 64<<10)
	for {
		size, _, err := n.socket.ReadFrom(t, buffer)
		if err != nil {
			return err
		}
		n.handleMessage(t, buffer[:size])
	}
}

// handleMessage passes a message to Raft. It ignores one that is malformed or misaddressed, or that
// Raft rejects.
func (n *node) handleMessage(t *sched.Task, data []byte) {
	m, err := decodeMessage(data)
	if err != nil {
		return
	}
	h := headerOf(m)
	fromPeer := h.from >= 1 && h.from <= uint64(len(n.config.peers))
	if !fromPeer || h.to != n.config.id {
		return
	}
	if err := n.raft.Step(m); err != nil {
		return
	}
	if h.from == n.leader && (h.kind == raftpb.MsgApp || h.kind == raftpb.MsgHeartbeat) {
		n.electionDeadline = t.Now().Add(n.electionTimeout)
	}
	n.notifyIfReady()
}
