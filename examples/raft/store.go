package main

import (
	"encoding/binary"
	"slices"
	"time"

	"go.etcd.io/raft/v3"

	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// retryAfter is how long a read waits before it asks raft again, since either the
// question or the answer may have been lost.
const retryAfter = 2 * tick

// A store is the state machine, with the requests that wait on it.
type store struct {
	values               map[string]string
	applied, appliedTerm uint64
	lastID               uint64 // it starts at random, so that no node and no restart repeats an id
	puts                 map[uint64]*primitives.Event
	reads                []*read
}

// A read waits to be told an index by the leader, and then for that to be applied.
type read struct {
	context []byte
	asked   time.Time
	index   uint64
	ready   primitives.Event
}

func newStore(firstID uint64) store {
	return store{values: map[string]string{}, lastID: firstID, puts: map[uint64]*primitives.Event{}}
}

func (s *store) nextID() uint64 {
	s.lastID++
	return s.lastID
}

// put returns raft.ErrProposalDropped if it did nothing. After another error, it may yet take effect.
func (n *node) put(t *sched.Task, key, value string) error {
	id, applied := n.nextID(), new(primitives.Event)
	if err := n.raw.Propose(append(appendNumbers(nil, id, uint64(len(key))), key+value...)); err != nil {
		return err
	}
	n.wake()
	n.puts[id] = applied
	defer delete(n.puts, id)
	return applied.Wait(t)
}

func (n *node) get(t *sched.Task, key string) (string, error) {
	if n.flaws.trustLeadership && n.leads && n.appliedTerm == n.term {
		return n.values[key], nil
	}
	r := &read{context: binary.BigEndian.AppendUint64(nil, n.nextID())}
	n.reads = append(n.reads, r)
	defer func() { n.reads = slices.DeleteFunc(n.reads, func(other *read) bool { return other == r }) }()
	n.ask(r, t.Now())
	n.wake()
	if err := r.ready.Wait(t); err != nil {
		return "", err
	}
	return n.values[key], nil
}

// ask uses the same context each time, as etcd did.
func (n *node) ask(r *read, now time.Time) {
	r.asked = now
	n.raw.ReadIndex(r.context)
}

func (n *node) retryReads(now time.Time) {
	for _, r := range n.reads {
		if r.index == 0 && now.Sub(r.asked) >= retryAfter {
			n.ask(r, now)
		}
	}
}

func (s *store) confirm(answers []raft.ReadState) {
	for _, answer := range answers {
		for _, r := range s.reads {
			if r.index == 0 && slices.Equal(r.context, answer.RequestCtx) {
				r.index = answer.Index
			}
		}
	}
}

func (s *store) apply(committed []entry) {
	for _, e := range committed {
		c := contentOf(e)
		if s.applied, s.appliedTerm = c.index, c.term; len(c.data) == 0 {
			continue // a new leader's first entry
		}
		command := fields(c.data)
		id, key := command.number(), command.bytes()
		if s.values[string(key)] = string(command); s.puts[id] != nil {
			s.puts[id].Set()
		}
	}
	for _, r := range s.reads {
		if r.index != 0 && r.index <= s.applied {
			r.ready.Set()
		}
	}
}
