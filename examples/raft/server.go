package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"go.etcd.io/raft/v3"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

const (
	maxPair     = 16 << 10 // bytes in a key and its value, so that an entry fits in a datagram
	maxRequest  = 8 * maxPair
	requestTime = 3 * time.Second
)

// A request and its response are each a line of JSON on a stream.
type request struct {
	Key string  `json:"key"`
	Put *string `json:"put,omitempty"` // nil for a get
}

type response struct {
	Value   string `json:"value,omitempty"`
	Error   string `json:"error,omitempty"`
	Refused bool   `json:"refused,omitempty"` // nothing was done, and another node may do better
	Leader  uint64 `json:"leader,omitempty"`
}

var errTooLarge = fmt.Errorf("a key and its value may have %d bytes together", maxPair)

func (r request) check() error {
	if len(r.Key) > maxPair || r.Put != nil && len(r.Key)+len(*r.Put) > maxPair {
		return errTooLarge
	}
	return nil
}

func isNetworkError(err error) bool {
	_, ok := err.(*net.OpError) //nolint:errorlint // one inside a child's failure or a cancellation is not this call's
	return ok
}

func (n *node) accept(t *sched.Task, listener simnet.Listener) error {
	for {
		conn, err := listener.Accept(t)
		if err != nil {
			return err
		}
		t.Go(func(t *sched.Task) error { return n.converse(t, conn) }, sched.Name("client"))
	}
}

// converse never fails because of its client.
func (n *node) converse(t *sched.Task, conn simnet.Conn) error {
	t.Own(conn)
	limited := &io.LimitedReader{R: conn}
	in, out := json.NewDecoder(limited), json.NewEncoder(conn)
	for {
		var req request
		if limited.N = maxRequest; in.Decode(&req) != nil {
			return t.Err()
		}
		if out.Encode(n.answer(t, req)) != nil {
			return t.Err()
		}
	}
}

func (n *node) answer(t *sched.Task, req request) (resp response) {
	err := req.check()
	if err == nil {
		err = timeout.Do(t, requestTime, func(t *sched.Task) (err error) {
			if req.Put != nil {
				return n.put(t, req.Key, *req.Put)
			}
			resp.Value, err = n.get(t, req.Key)
			return err
		})
	}
	if err != nil {
		return response{Error: err.Error(), Refused: errors.Is(err, raft.ErrProposalDropped), Leader: n.leader}
	}
	return resp
}
