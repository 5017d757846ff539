package main

import (
	"encoding/binary"
	"slices"
	"time"

	"go.etcd.io/raft/v3"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// readRetryInterval is how long a read waits before it asks Raft for an index again, since either
// the request or the answer may have been lost.
const readRetryInterval = 2 * tick

// A store is the replicated state machine, along with the requests that are waiting for it.
type store struct {
	values                    map[string]string
	appliedIndex, appliedTerm uint64 // of the latest entry that has been applied

	// lastID is the latest request's ID. It starts at a random value, so that IDs are not repeated
	// on another node or after a restart.
	lastID uint64
	puts   map[uint64]*primitives.Event // by request ID; set when the put has been applied
	reads  []*pendingRead
}

// A pendingRead waits for the leader to give it a log index, and then for the entry at that index
// to be applied.
type pendingRead struct {
	context     []byte // what identifies the read to Raft
	requestedAt time.Time
	index       uint64 // 0 until the leader has answered
	ready       primitives.Event
}

func newStore(lastID uint64) store {
	return store{values: map[string]string{}, lastID: lastID, puts: map[uint64]*primitives.Event{}}
}

func (s *store) nextID() uint64 {
	s.lastID++
	return s.lastID
}

// encodePut returns the data of the log entry for a put.
func encodePut(id uint64, key, value string) []byte {
	return append(appendNumbers(nil, id, uint64(len(key))), key+value...)
}

func decodePut(data []byte) (id uint64, key, value string) {
	d := decoder{rest: data}
	id = d.readNumber()
	key = string(d.readBytes())
	return id, key, string(d.rest)
}

// put proposes a new value and waits until it has been applied. If the error is
// raft.ErrProposalDropped, the put had no effect. After any other error, it may still take effect.
func (n *node) put(t *sched.Task, key, value string) error {
	id := n.store.nextID()
	if err := n.raft.Propose(encodePut(id, key, value)); err != nil {
		return err
	}
	n.notifyIfReady()
	applied := new(primitives.Event)
	n.store.puts[id] = applied
	defer delete(n.store.puts, id)
	return applied.Wait(t)
}

// get returns a key's value, once this node has applied every put that finished before the call.
func (n *node) get(t *sched.Task, key string) (string, error) {
	s := &n.store
	if n.config.bugs.trustLeadership && n.isLeader && s.appliedTerm == n.term {
		return s.values[key], nil
	}
	r := &pendingRead{context: binary.BigEndian.AppendUint64(nil, s.nextID())}
	s.reads = append(s.reads, r)
	defer s.removeRead(r)
	n.requestReadIndex(r, t.Now())
	n.notifyIfReady()
	if err := r.ready.Wait(t); err != nil {
		return "", err
	}
	return s.values[key], nil
}

func (s *store) removeRead(r *pendingRead) {
	s.reads = slices.DeleteFunc(s.reads, func(other *pendingRead) bool { return other == r })
}

// requestReadIndex asks Raft for the index that r must wait for. A retry uses the same context, as
// etcd did. That is what exposes the stale read in Raft v3.6.0.
func (n *node) requestReadIndex(r *pendingRead, now time.Time) {
	r.requestedAt = now
	n.raft.ReadIndex(r.context)
}

func (n *node) retryReads(now time.Time) {
	for _, r := range n.store.reads {
		if r.index == 0 && now.Sub(r.requestedAt) >= readRetryInterval {
			n.requestReadIndex(r, now)
		}
	}
}

// setReadIndexes gives each pending read the first answer that matches its context.
func (s *store) setReadIndexes(answers []raft.ReadState) {
	for _, answer := range answers {
		for _, r := range s.reads {
			if r.index == 0 && slices.Equal(r.context, answer.RequestCtx) {
				r.index = answer.Index
			}
		}
	}
}

// apply applies committed entries, and wakes the requests that were waiting for them.
func (s *store) apply(committed []raftEntry) {
	for _, e := range committed {
		s.applyEntry(fromRaftEntry(e))
	}
	for _, r := range s.reads {
		if r.index != 0 && r.index <= s.appliedIndex {
			r.ready.Set()
		}
	}
}

func (s *store) applyEntry(e logEntry) {
	s.appliedIndex = e.index
	s.appliedTerm = e.term
	if len(e.data) == 0 {
		return // A new leader's first entry is empty.
	}
	id, key, value := decodePut(e.data)
	s.values[key] = value
	if applied := s.puts[id]; applied != nil {
		applied.Set()
	}
}
