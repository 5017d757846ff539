//go:build raft36

package main

import (
	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
)

// This file is the counterpart of raft37.go for the older release of the Raft library. To use it,
// build with -modfile raft36.mod -tags raft36.

const raftVersion = "v3.6.0"

type (
	raftMessage = raftpb.Message
	raftEntry   = raftpb.Entry
)

func appendMessage(b []byte, m raftMessage) ([]byte, error) {
	data, err := m.Marshal()
	return append(b, data...), err
}

func decodeMessage(data []byte) (raftMessage, error) {
	var m raftpb.Message
	err := m.Unmarshal(data)
	return m, err
}

func headerOf(m raftMessage) header { return header{kind: m.Type, from: m.From, to: m.To} }

func fromRaftEntry(e raftEntry) logEntry {
	return logEntry{index: e.Index, term: e.Term, data: e.Data}
}

func toRaftEntry(e logEntry) raftEntry {
	return raftpb.Entry{Index: e.index, Term: e.term, Data: e.data}
}

func hardStateOf(ready *raft.Ready) hardState {
	return hardState{term: ready.Term, vote: ready.Vote, commit: ready.Commit}
}

func setHardState(s *raft.MemoryStorage, state hardState) error {
	return s.SetHardState(raftpb.HardState{Term: state.term, Vote: state.vote, Commit: state.commit})
}

func applyInitialSnapshot(s *raft.MemoryStorage, voters []uint64) error {
	return s.ApplySnapshot(raftpb.Snapshot{Metadata: raftpb.SnapshotMetadata{
		Index:     initialIndex,
		Term:      initialTerm,
		ConfState: raftpb.ConfState{Voters: voters},
	}})
}
