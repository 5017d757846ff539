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
	tick            = 100 * time.Millisecond // between heartbeats
	electionTimeout = 4 * tick               // and up to as much again
	founding        = 1                      // the index and term at which every log begins
)

// A config describes one node of a cluster.
type config struct {
	id    uint64   // from 1
	peers []string // every node's address, by id, for both datagrams and streams
	flaws flaws
	logf  func(format string, args ...any)
}

// flaws are bugs, planted for the search to find.
type flaws struct {
	replyBeforeSync bool // acknowledge entries and votes, and only then sync them
	trustLeadership bool // a leader serves reads without asking whether it still is one
}

// A node is one replica. Its tasks share it without locks.
type node struct {
	config
	machine simnet.Machine
	raw     *raft.RawNode
	storage *raft.MemoryStorage
	wal     *wal
	socket  simnet.PacketConn
	outbox  []byte
	work    primitives.Event // raft may have a Ready

	term, leader uint64
	leads        bool
	patience     time.Duration // with a silent leader
	campaignAt   time.Time
	store
}

// serve runs a node until it is canceled or its disk fails.
func serve(t *sched.Task, m simnet.Machine, c config) error {
	n := &node{config: c, machine: m, store: newStore(m.Rand().Uint64())}
	// The ports come first: they keep a second process for this node away from its log.
	listener, err := m.Listen(t, c.peers[c.id-1])
	if err != nil {
		return err
	}
	t.Own(listener)
	if n.socket, err = m.ListenPacket(t, c.peers[c.id-1]); err != nil {
		return err
	}
	t.Own(n.socket)
	if err := n.recover(t); err != nil {
		return err
	}
	n.putOffCampaign(t)
	t.Go(n.receive, sched.Name("receive"))
	t.Go(n.keepTime, sched.Name("clock"))
	t.Go(func(t *sched.Task) error { return n.accept(t, listener) }, sched.Name("accept"))
	return n.drive(t)
}

func (n *node) recover(t *sched.Task) (err error) {
	var records []record
	if n.wal, records, err = openWAL(t, n.machine); err != nil {
		return err
	}
	voters := make([]uint64, len(n.peers))
	for i := range voters {
		voters[i] = uint64(i + 1)
	}
	n.storage = raft.NewMemoryStorage()
	err = errors.Join(foundCluster(n.storage, voters), promises{term: founding, commit: founding}.storeIn(n.storage))
	for _, r := range records {
		err = errors.Join(err, n.remember(r))
	}
	if err != nil {
		return err
	}
	n.raw, err = raft.NewRawNode(&raft.Config{
		ID: n.id, Storage: n.storage, HeartbeatTick: 1,
		ElectionTick:  math.MaxInt32 / 2, // never, even for a leader that is ticked just after it has lost its place
		MaxSizePerMsg: 32 << 10, MaxInflightMsgs: 16, MaxUncommittedEntriesSize: 1 << 20,
		// The network may repeat a forwarded proposal, which would then be applied twice.
		DisableProposalForwarding: true,
		Logger:                    &raft.DefaultLogger{Logger: log.New(io.Discard, "", 0)},
	})
	return err
}

func (n *node) remember(r record) error {
	entries := make([]entry, len(r.entries))
	for i, c := range r.entries {
		entries[i] = c.entry()
	}
	if err := n.storage.Append(entries); err != nil || r.promises == (promises{}) {
		return err
	}
	n.term = r.term
	return r.storeIn(n.storage)
}

// drive does what raft asks for, one Ready at a time. The other tasks go on meanwhile.
func (n *node) drive(t *sched.Task) error {
	for {
		for !n.raw.HasReady() {
			n.work.Clear()
			if err := n.work.Wait(t); err != nil {
				return err
			}
		}
		rd := n.raw.Ready()
		if err := n.handle(t, &rd); err != nil {
			return err
		}
		n.raw.Advance(rd)
	}
}

func (n *node) handle(t *sched.Task, rd *raft.Ready) error {
	if rd.SoftState != nil {
		n.follow(t, rd.SoftState)
	}
	r := record{promises: promisesOf(rd)}
	for _, e := range rd.Entries {
		r.entries = append(r.entries, contentOf(e))
	}
	if err := n.remember(r); err != nil {
		return err
	}
	if rd.MustSync { // otherwise only the commit index has moved, which can be learnt again
		if err := n.wal.append(r); err != nil {
			return err
		}
	}
	if rd.MustSync && !n.flaws.replyBeforeSync {
		if err := n.wal.file.Sync(t); err != nil {
			return err
		}
	}
	if err := n.send(t, rd.Messages); err != nil {
		return err
	}
	n.confirm(rd.ReadStates)
	n.apply(rd.CommittedEntries)
	if rd.MustSync && n.flaws.replyBeforeSync {
		return n.wal.file.Sync(t)
	}
	return nil
}

func (n *node) follow(t *sched.Task, state *raft.SoftState) {
	led := n.leads
	if n.leader, n.leads = state.Lead, state.RaftState == raft.StateLeader; n.leads != led {
		n.putOffCampaign(t)
		n.logf("n%d %s", n.id, map[bool]string{true: "leads", false: "no longer leads"}[n.leads])
	}
}

// keepTime ticks only a leader, and starts elections itself. Raft would take its
// election timeouts from crypto/rand, and no run could be made again.
func (n *node) keepTime(t *sched.Task) error {
	for {
		wait := tick
		if left := n.campaignAt.Sub(t.Now()); !n.leads && left < wait {
			wait = left
		}
		if err := t.Sleep(wait); err != nil {
			return err
		}
		if n.leads {
			n.raw.Tick()
		} else if !t.Now().Before(n.campaignAt) {
			n.putOffCampaign(t)
			if err := n.raw.Campaign(); err != nil {
				return err
			}
		}
		n.retryReads(t.Now())
		n.wake()
	}
}

func (n *node) wake() {
	if n.raw.HasReady() {
		n.work.Set()
	}
}

func (n *node) putOffCampaign(t *sched.Task) {
	n.patience = electionTimeout + time.Duration(n.machine.Rand().Int64N(int64(electionTimeout)))
	n.campaignAt = t.Now().Add(n.patience)
}

// A header is the part of a message that the node reads.
type header struct {
	kind     raftpb.MessageType
	from, to uint64
}

func (n *node) send(t *sched.Task, messages []message) (err error) {
	for _, m := range messages {
		if n.outbox, err = encodeMessage(n.outbox[:0], m); err != nil {
			return err
		}
		// A datagram that cannot be sent is one more that is lost.
		if err := n.socket.WriteTo(t, n.outbox, n.peers[headerOf(m).to-1]); err != nil && !isNetworkError(err) {
			return err
		}
	}
	return nil
}

func (n *node) receive(t *sched.Task) error {
	buffer := make([]byte, 64<<10)
	for {
		size, _, err := n.socket.ReadFrom(t, buffer)
		if err != nil {
			return err
		}
		m, err := decodeMessage(buffer[:size])
		h := headerOf(m)
		if err != nil || h.to != n.id || h.from < 1 || h.from > uint64(len(n.peers)) || n.raw.Step(m) != nil {
			continue
		}
		if h.from == n.leader && (h.kind == raftpb.MsgApp || h.kind == raftpb.MsgHeartbeat) {
			n.campaignAt = t.Now().Add(n.patience)
		}
		n.wake()
	}
}
