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

// errUnknown is the error of a put that may have taken effect, or may yet.
var errUnknown = errors.New("the outcome is unknown")

// A client makes one request at a time.
type client struct {
	network  simnet.Network
	peers    []string
	patience time.Duration // for each node that it tries
	sessions []*session    // by peer
	leader   int           // its best guess
}

type session struct {
	conn simnet.Conn
	in   *json.Decoder
	out  *json.Encoder
}

func newClient(network simnet.Network, peers []string, patience time.Duration) *client {
	return &client{network: network, peers: peers, patience: patience, sessions: make([]*session, len(peers))}
}

// get asks one node. Any will do.
func (c *client) get(t *sched.Task, peer int, key string) (string, error) {
	req := request{Key: key}
	if err := req.check(); err != nil {
		return "", err
	}
	resp, _, err := c.exchange(t, peer, req)
	return resp.Value, err
}

// put looks for the leader. It never repeats a request that may have been taken.
func (c *client) put(t *sched.Task, key, value string) (err error) {
	req := request{Key: key, Put: &value}
	if err := req.check(); err != nil {
		return err
	}
	for range c.peers {
		var resp response
		var sent bool
		if resp, sent, err = c.exchange(t, c.leader, req); err == nil {
			return nil
		}
		if c.leader = (c.leader + 1) % len(c.peers); resp.Refused && resp.Leader >= 1 && resp.Leader <= uint64(len(c.peers)) {
			c.leader = int(resp.Leader - 1)
		}
		if sent && !resp.Refused {
			return fmt.Errorf("%w: %w", errUnknown, err)
		}
	}
	return err
}

func (c *client) exchange(t *sched.Task, peer int, req request) (resp response, sent bool, err error) {
	err = timeout.Do(t, c.patience, func(t *sched.Task) error {
		if c.sessions[peer] == nil {
			conn, err := c.network.Dial(t, c.peers[peer])
			if err != nil {
				return err
			}
			c.sessions[peer] = &session{conn, json.NewDecoder(conn), json.NewEncoder(conn)}
		}
		sent = true
		if err := c.sessions[peer].out.Encode(req); err != nil {
			return err
		}
		return c.sessions[peer].in.Decode(&resp)
	})
	if s := c.sessions[peer]; err != nil && s != nil {
		_ = s.conn.Close() // a late answer must not be taken for the next one
		c.sessions[peer] = nil
	}
	if err == nil && resp.Error != "" {
		err = fmt.Errorf("it answers %q", resp.Error)
	}
	if err != nil {
		return resp, sent, fmt.Errorf("%s: %w", c.peers[peer], err)
	}
	return resp, true, nil
}
