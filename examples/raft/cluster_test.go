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

const (
	numClients = 4

	// Each client begins one operation in every interval, unless its previous one is unfinished.
	operationInterval = 200 * time.Millisecond

	clientTimeout = 400 * time.Millisecond
	chaosDuration = 10 * time.Second
)

var keys = []string{"x", "y"}

// A clusterScenario runs a cluster under load and faults, and then checks that the cluster recovers
// and that the clients' history is linearizable.
type clusterScenario struct {
	nodes    int // If this is 0, the search chooses three or five.
	bugs     plantedBugs
	schedule simnet.Schedule
	seed     uint64 // the world's seed, which is used only outside a search
}

// A cluster is the state of one run of a clusterScenario.
type cluster struct {
	world    *simnet.World
	peers    []string
	nodes    []*simnet.Host
	history  history
	stopLoad bool
}

// run is the [fuzz.Scenario].
func (sc clusterScenario) run(task *sched.Task, s *fuzz.Sim) error {
	if sc.nodes == 0 {
		sc.nodes = 3 + 2*s.Choose(2)
	}
	return sc.simulate(task, s.Logf)
}

// simulate is the part of run that also works outside a search.
func (sc clusterScenario) simulate(task *sched.Task, logf func(string, ...any)) error {
	c, err := sc.startCluster(task, logf)
	if err != nil {
		return err
	}
	sc.schedule.Hosts = c.nodes
	if err := c.world.Chaos(task, chaosDuration, sc.schedule); err != nil {
		return err
	}
	c.stopLoad = true
	if err := c.world.Start("last", c.checkRecovery).Wait(task); err != nil {
		return err
	}
	return c.history.check()
}

// startCluster starts the nodes and the clients, each on its own host.
func (sc clusterScenario) startCluster(task *sched.Task, logf func(string, ...any)) (*cluster, error) {
	world, err := simnet.New(task, simnet.Config{Seed: sc.seed})
	if err != nil {
		return nil, err
	}
	c := &cluster{world: world}
	for i := range sc.nodes {
		c.peers = append(c.peers, fmt.Sprintf("n%d:7000", i+1))
	}
	for i := range sc.nodes {
		program := supervisedNode(config{id: uint64(i + 1), peers: c.peers, bugs: sc.bugs, logf: logf})
		host := world.Start(fmt.Sprint("n", i+1), program, sched.Daemon())
		c.nodes = append(c.nodes, host)
	}
	for i := range numClients {
		name := fmt.Sprint("c", i+1)
		world.Start(name, func(task *sched.Task, m simnet.Machine) error {
			return c.generateLoad(task, m, name)
		}, sched.Daemon())
	}
	return c, nil
}

// supervisedNode returns a program that runs a node, and starts it again whenever its disk has
// failed, as a service manager would.
func supervisedNode(c config) simnet.Program {
	return func(task *sched.Task, m simnet.Machine) error {
		for {
			err := task.Scope(func(task *sched.Task) error { return serve(task, m, c) }, sched.Name("serve"))
			if !isDiskError(err) {
				return err
			}
			c.logf("n%d exits: %v", c.id, err)
			if err := task.Sleep(3 * tick); err != nil {
				return err
			}
		}
	}
}

func isDiskError(err error) bool {
	return errors.Is(err, syscall.EIO) || errors.Is(err, syscall.ENOSPC)
}

// generateLoad is a client's program. It follows a fixed timetable, and draws the random numbers of
// every interval, even one that it skips. Removing a fault then changes little of what follows,
// which helps shrinking.
func (c *cluster) generateLoad(task *sched.Task, m simnet.Machine, name string) error {
	client := newClient(m, c.peers, clientTimeout)
	random := m.Rand()
	start := task.Now()
	for i := 0; !c.stopLoad; i++ {
		jitter := time.Duration(random.Int64N(int64(operationInterval)))
		due := start.Add(time.Duration(i)*operationInterval + jitter)
		isPut := random.IntN(5) < 2
		key := keys[random.IntN(len(keys))]
		peer := random.IntN(len(c.peers))
		if due.Before(task.Now()) {
			continue
		}
		if err := task.Sleep(due.Sub(task.Now())); err != nil {
			return err
		}
		op := &operation{client: name, isPut: isPut, key: key}
		if _, err := c.perform(task, client, op, peer); err != nil {
			return err
		}
	}
	return nil
}

// perform carries out an operation, records it in the history, and reports whether it succeeded. A
// get is sent to the given peer. The error is not the operation's: it is a stale read, or the
// task's cancellation.
func (c *cluster) perform(task *sched.Task, client *client, op *operation, peer int) (ok bool, err error) {
	c.history.begin(op)
	var opErr error
	if op.isPut {
		op.value = fmt.Sprint(op.began)
		opErr = client.put(task, op.key, op.value)
	} else {
		op.value, opErr = client.get(task, peer, op.key)
	}
	historyErr := c.history.end(op, opErr)
	return opErr == nil, errors.Join(historyErr, task.Err())
}

// checkRecovery is the program of a last client. It requires every node to serve every key, and
// then the cluster to accept a put, all within a minute.
func (c *cluster) checkRecovery(task *sched.Task, m simnet.Machine) error {
	client := newClient(m, c.peers, clientTimeout)
	deadline := task.Now().Add(time.Minute)
	retry := func(op operation, peer int) error {
		for {
			attempt := op // The history keeps a pointer to each attempt.
			ok, err := c.perform(task, client, &attempt, peer)
			if ok || err != nil {
				return err
			}
			if task.Now().After(deadline) {
				return errors.New("the cluster has not recovered, a minute after the last fault")
			}
			if err := task.Sleep(tick); err != nil {
				return err
			}
		}
	}
	for peer := range c.peers {
		for _, key := range keys {
			if err := retry(operation{client: "last", key: key}, peer); err != nil {
				return err
			}
		}
	}
	return retry(operation{client: "last", isPut: true, key: keys[0]}, 0)
}
