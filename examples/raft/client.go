package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// errUnknownOutcome is the error of a put that may have taken effect, or may still do so.
var errUnknownOutcome = errors.New("the outcome is unknown")

// A client sends requests to a cluster, one at a time.
type client struct {
	network     simnet.Network
	peers       []string
	nodeTimeout time.Duration // how long to wait for each node that is tried
	conns       []*nodeConn   // indexed like peers; nil where there is no open stream
	leader      int           // the index in peers of the node that is most likely the leader
}

// A nodeConn is a client's stream to one node.
type nodeConn struct {
	conn simnet.Conn
	in   *json.Decoder
	out  *json.Encoder
}

func newClient(network simnet.Network, peers []string, nodeTimeout time.Duration) *client {
	return &client{network: network, peers: peers, nodeTimeout: nodeTimeout, conns: make([]*nodeConn, len(peers))}
}

// get reads a key from the node with the given index in peers. That node need not be the leader.
func (c *client) get(t *sched.Task, peer int, key string) (string, error) {
	req := request{Key: key}
	if err := req.validate(); err != nil {
		return "", err
	}
	resp, _, err := c.roundTrip(t, peer, req)
	return resp.Value, err
}

// put tries one node after another, to find the leader. It never repeats a request that a node may
// have accepted, and returns errUnknownOutcome instead.
func (c *client) put(t *sched.Task, key, value string) error {
	req := request{Key: key, Put: &value}
	if err := req.validate(); err != nil {
		return err
	}
	var lastErr error
	for range c.peers {
		resp, sent, err := c.roundTrip(t, c.leader, req)
		if err == nil {
			return nil
		}
		c.leader = c.guessLeader(resp)
		if sent && !resp.Refused {
			return fmt.Errorf("%w: %w", errUnknownOutcome, err)
		}
		lastErr = err
	}
	return lastErr
}

// guessLeader returns the index of the node to try after a put has failed with resp.
func (c *client) guessLeader(resp response) int {
	if resp.Refused && resp.Leader >= 1 && resp.Leader <= uint64(len(c.peers)) {
		return int(resp.Leader - 1)
	}
	return (c.leader + 1) % len(c.peers)
}

// roundTrip sends a request to one node and waits for the response. The result sent reports whether
// the node may have received the request.
func (c *client) roundTrip(t *sched.Task, peer int, req request) (resp response, sent bool, err error) {
	err = timeout.Do(t, c.nodeTimeout, func(t *sched.Task) error {
		conn, err := c.connect(t, peer)
		if err != nil {
			return err
		}
		sent = true
		if err := conn.out.Encode(req); err != nil {
			return err
		}
		return conn.in.Decode(&resp)
	})
	switch {
	case err != nil:
		c.disconnect(peer) // A late response must not be mistaken for that of the next request.
	case resp.Error != "":
		err = fmt.Errorf("it answers %q", resp.Error)
	default:
		return resp, sent, nil
	}
	return resp, sent, fmt.Errorf("%s: %w", c.peers[peer], err)
}

// connect returns the stream to a node, which it dials if necessary.
func (c *client) connect(t *sched.Task, peer int) (*nodeConn, error) {
	if c.conns[peer] == nil {
		conn, err := c.network.Dial(t, c.peers[peer])
		if err != nil {
			return nil, err
		}
		c.conns[peer] = &nodeConn{conn: conn, in: json.NewDecoder(conn), out: json.NewEncoder(conn)}
	}
	return c.conns[peer], nil
}

func (c *client) disconnect(peer int) {
	if c.conns[peer] != nil {
		_ = c.conns[peer].conn.Close() // The stream has already failed or timed out.
		c.conns[peer] = nil
	}
}
