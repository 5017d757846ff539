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
	// maxPairSize limits the bytes in a key and its value, so that an entry fits in a datagram.
	maxPairSize    = 16 << 10
	maxRequestSize = 8 * maxPairSize // JSON's escapes can make a request much larger than its pair.
	requestTimeout = 3 * time.Second
)

// A request is a get or a put. A client sends it as one line of JSON on a stream.
type request struct {
	Key string  `json:"key"`
	Put *string `json:"put,omitempty"` // the new value, or nil for a get
}

// A response is the answer to a request, which is also one line of JSON.
type response struct {
	Value   string `json:"value,omitempty"`
	Error   string `json:"error,omitempty"`
	Refused bool   `json:"refused,omitempty"` // The request had no effect; try another node.
	Leader  uint64 `json:"leader,omitempty"`  // with an error, the leader's ID if it is known
}

var errTooLarge = fmt.Errorf("a key and its value may have %d bytes together", maxPairSize)

func (r request) validate() error {
	size := len(r.Key)
	if r.Put != nil {
		size += len(*r.Put)
	}
	if size > maxPairSize {
		return errTooLarge
	}
	return nil
}

// isNetworkError reports whether a call failed because of the network. It does not unwrap err,
// because a network error inside a child's failure or a cancellation came from some other call.
func isNetworkError(err error) bool {
	_, ok := err.(*net.OpError) //nolint:errorlint // See above.
	return ok
}

func (n *node) acceptClients(t *sched.Task, listener simnet.Listener) error {
	for {
		conn, err := listener.Accept(t)
		if err != nil {
			return err
		}
		t.Go(func(t *sched.Task) error { return n.serveClient(t, conn) }, sched.Name("client"))
	}
}

// serveClient answers requests until the stream ends or fails. A client must not be able to make
// the node fail, so the only error that serveClient returns is its task's cancellation.
func (n *node) serveClient(t *sched.Task, conn simnet.Conn) error {
	t.Own(conn)
	limited := &io.LimitedReader{R: conn}
	in := json.NewDecoder(limited)
	out := json.NewEncoder(conn)
	for {
		limited.N = maxRequestSize
		var req request
		if err := in.Decode(&req); err != nil {
			return t.Err()
		}
		resp := n.respond(t, req)
		if err := out.Encode(resp); err != nil {
			return t.Err()
		}
	}
}

func (n *node) respond(t *sched.Task, req request) response {
	value, err := n.execute(t, req)
	if err != nil {
		return response{Error: err.Error(), Refused: errors.Is(err, raft.ErrProposalDropped), Leader: n.leader}
	}
	return response{Value: value}
}

// execute carries out a request within requestTimeout. The value is empty for a put.
func (n *node) execute(t *sched.Task, req request) (value string, err error) {
	if err := req.validate(); err != nil {
		return "", err
	}
	err = timeout.Do(t, requestTimeout, func(t *sched.Task) (err error) {
		if req.Put != nil {
			return n.put(t, req.Key, *req.Put)
		}
		value, err = n.get(t, req.Key)
		return err
	})
	return value, err
}
