package main

import (
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
)

// The load: each client begins an operation in every pace, unless its last is unfinished.
const (
	clients  = 4
	pace     = 200 * time.Millisecond
	patience = 400 * time.Millisecond
)

// A trial is a scenario: a cluster under load and faults, which must then recover.
type trial struct {
	nodes    int // 0 is three or five
	flaws    flaws
	schedule simnet.Schedule
	storm    time.Duration
	seed     uint64 // outside a search
}

// A cluster is one run of a trial.
type cluster struct {
	world   *simnet.World
	peers   []string
	nodes   []*simnet.Host
	history history
	over    bool
}

func (tr trial) run(t *sched.Task, s *fuzz.Sim) error {
	if tr.nodes == 0 {
		tr.nodes = 3 + 2*s.Choose(2)
	}
	return tr.play(t, s.Logf)
}

func (tr trial) play(t *sched.Task, logf func(string, ...any)) error {
	c, err := tr.start(t, logf)
	if err != nil {
		return err
	}
	tr.schedule.Hosts = c.nodes
	if err := c.world.Chaos(t, tr.storm, tr.schedule); err != nil {
		return err
	}
	return c.finish(t)
}

func (tr trial) start(t *sched.Task, logf func(string, ...any)) (*cluster, error) {
	world, err := simnet.New(t, simnet.Config{Seed: tr.seed})
	if err != nil {
		return nil, err
	}
	c := &cluster{world: world}
	for i := range tr.nodes {
		c.peers = append(c.peers, fmt.Sprintf("n%d:7000", i+1))
	}
	for i := range tr.nodes {
		program := supervised(config{id: uint64(i + 1), peers: c.peers, flaws: tr.flaws, logf: logf})
		c.nodes = append(c.nodes, world.Start(fmt.Sprint("n", i+1), program, sched.Daemon()))
	}
	for i := range clients {
		name := fmt.Sprint("c", i+1)
		world.Start(name, func(t *sched.Task, m simnet.Machine) error { return c.load(t, m, name) }, sched.Daemon())
	}
	return c, nil
}

// supervised starts a node again when its disk has failed, as a service manager would.
func supervised(c config) simnet.Program {
	return func(t *sched.Task, m simnet.Machine) error {
		for {
			err := t.Scope(func(t *sched.Task) error { return serve(t, m, c) }, sched.Name("serve"))
			if !errors.Is(err, syscall.EIO) && !errors.Is(err, syscall.ENOSPC) {
				return err
			}
			c.logf("n%d exits: %v", c.id, err)
			if err := t.Sleep(3 * tick); err != nil {
				return err
			}
		}
	}
}

var keys = []string{"x", "y"}

// load draws what to do in every pace, even in one that it skips, and keeps to the
// clock. So taking a fault away changes little of what comes after it, which helps shrinking.
func (c *cluster) load(t *sched.Task, m simnet.Machine, name string) error {
	client, random, start := newClient(m, c.peers, patience), m.Rand(), t.Now()
	for turn := 0; !c.over; turn++ {
		at := start.Add(time.Duration(turn)*pace + time.Duration(random.Int64N(int64(pace))))
		op := &operation{client: name, puts: random.IntN(5) < 2, key: keys[random.IntN(len(keys))]}
		peer := random.IntN(len(c.peers))
		if at.Before(t.Now()) {
			continue
		}
		if err := t.Sleep(at.Sub(t.Now())); err != nil {
			return err
		}
		if _, err := c.perform(t, client, op, peer); err != nil {
			return err
		}
	}
	return nil
}

func (c *cluster) perform(t *sched.Task, client *client, op *operation, peer int) (ok bool, _ error) {
	var err error
	if c.history.begin(op); op.puts {
		op.value = fmt.Sprint(op.began)
		err = client.put(t, op.key, op.value)
	} else {
		op.value, err = client.get(t, peer, op.key)
	}
	return err == nil, errors.Join(c.history.end(op, err), t.Err())
}

// finish requires every node to serve every key, and the cluster to take a put.
func (c *cluster) finish(t *sched.Task) error {
	c.over = true
	err := c.world.Start("last", func(t *sched.Task, m simnet.Machine) error {
		client, until := newClient(m, c.peers, patience), t.Now().Add(time.Minute)
		for i := 0; i <= len(keys)*len(c.peers); {
			op := &operation{client: "last", puts: i == len(keys)*len(c.peers), key: keys[i%len(keys)]}
			switch ok, err := c.perform(t, client, op, i/len(keys)); {
			case err != nil:
				return err
			case ok:
				i++
			case t.Now().After(until):
				return errors.New("the cluster has not recovered, a minute after the last fault")
			default:
				if err := t.Sleep(tick); err != nil {
					return err
				}
			}
		}
		return nil
	}).Wait(t)
	if err != nil {
		return err
	}
	return c.history.check()
}
