//go:build !raft36

package main

import (
	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"
)

// This file and raft36.go hold all the code that depends on the release of the Raft library.

const raftVersion = "v3.7.0"

type (
	raftMessage = *raftpb.Message
	raftEntry   = *raftpb.Entry
)

func appendMessage(b []byte, m raftMessage) ([]byte, error) {
	return proto.MarshalOptions{}.MarshalAppend(b, m)
}

func decodeMessage(data []byte) (raftMessage, error) {
	m := new(raftpb.Message)
	err := proto.Unmarshal(data, m)
	return m, err
}

func headerOf(m raftMessage) header {
	return header{kind: m.GetType(), from: m.GetFrom(), to: m.GetTo()}
}

func fromRaftEntry(e raftEntry) logEntry {
	return logEntry{index: e.GetIndex(), term: e.GetTerm(), data: e.GetData()}
}

func toRaftEntry(e logEntry) raftEntry {
	return &raftpb.Entry{Index: &e.index, Term: &e.term, Data: e.data}
}

func hardStateOf(ready *raft.Ready) hardState {
	return hardState{term: ready.GetTerm(), vote: ready.GetVote(), commit: ready.GetCommit()}
}

func setHardState(s *raft.MemoryStorage, state hardState) error {
	return s.SetHardState(&raftpb.HardState{Term: &state.term, Vote: &state.vote, Commit: &state.commit})
}

func applyInitialSnapshot(s *raft.MemoryStorage, voters []uint64) error {
	return s.ApplySnapshot(&raftpb.Snapshot{Metadata: &raftpb.SnapshotMetadata{
		Index:     new(uint64(initialIndex)),
		Term:      new(uint64(initialTerm)),
		ConfState: &raftpb.ConfState{Voters: voters},
	}})
}
