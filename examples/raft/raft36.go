//go:build raft36

package main

import (
	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
)

// Build with -modfile raft36.mod -tags raft36.
const raftVersion = "v3.6.0"

type (
	message = raftpb.Message
	entry   = raftpb.Entry
)

func encodeMessage(to []byte, m message) ([]byte, error) {
	data, err := m.Marshal()
	return append(to, data...), err
}

func decodeMessage(data []byte) (m message, err error) {
	err = m.Unmarshal(data)
	return m, err
}

func headerOf(m message) header { return header{m.Type, m.From, m.To} }

func contentOf(e entry) content { return content{e.Index, e.Term, e.Data} }

func (c content) entry() entry { return raftpb.Entry{Index: c.index, Term: c.term, Data: c.data} }

func promisesOf(rd *raft.Ready) promises { return promises{rd.Term, rd.Vote, rd.Commit} }

func (p promises) storeIn(s *raft.MemoryStorage) error {
	return s.SetHardState(raftpb.HardState{Term: p.term, Vote: p.vote, Commit: p.commit})
}

func foundCluster(s *raft.MemoryStorage, voters []uint64) error {
	return s.ApplySnapshot(raftpb.Snapshot{Metadata: raftpb.SnapshotMetadata{
		Index: founding, Term: founding, ConfState: raftpb.ConfState{Voters: voters},
	}})
}
