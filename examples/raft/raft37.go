//go:build !raft36

package main

import (
	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"
)

// This file and raft36.go are all that differs between the two versions of the library.
const raftVersion = "v3.7.0"

type (
	message = *raftpb.Message
	entry   = *raftpb.Entry
)

func encodeMessage(to []byte, m message) ([]byte, error) {
	return proto.MarshalOptions{}.MarshalAppend(to, m)
}

func decodeMessage(data []byte) (message, error) {
	m := new(raftpb.Message)
	return m, proto.Unmarshal(data, m)
}

func headerOf(m message) header { return header{m.GetType(), m.GetFrom(), m.GetTo()} }

func contentOf(e entry) content { return content{e.GetIndex(), e.GetTerm(), e.GetData()} }

func (c content) entry() entry { return &raftpb.Entry{Index: &c.index, Term: &c.term, Data: c.data} }

func promisesOf(rd *raft.Ready) promises {
	return promises{rd.GetTerm(), rd.GetVote(), rd.GetCommit()}
}

func (p promises) storeIn(s *raft.MemoryStorage) error {
	return s.SetHardState(&raftpb.HardState{Term: &p.term, Vote: &p.vote, Commit: &p.commit})
}

func foundCluster(s *raft.MemoryStorage, voters []uint64) error {
	return s.ApplySnapshot(&raftpb.Snapshot{Metadata: &raftpb.SnapshotMetadata{
		Index: new(uint64(founding)), Term: new(uint64(founding)), ConfState: &raftpb.ConfState{Voters: voters},
	}})
}
