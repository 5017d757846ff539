// Raft is a replicated key-value store on etcd's Raft library. The code that runs here
// on real sockets and files is the code that its tests run in a simulated world.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
)

const usage = `usage: raft [-peers ADDRESS,...] COMMAND

  serve ID FOLDER   run the node with that place in the peers, from 1, with its log in FOLDER
  put KEY VALUE
  get KEY           a key that was never put has the empty value
`

var errUsage = errors.New("run raft -h for the commands")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (status int) {
	flags, logger := flag.NewFlagSet("raft", flag.ContinueOnError), log.New(stderr, "raft: ", 0)
	flags.SetOutput(stderr)
	flags.Usage = func() { _, _ = fmt.Fprint(stderr, usage+"\n"); flags.PrintDefaults() }
	peers := flags.String("peers", "127.0.0.1:7001,127.0.0.1:7002,127.0.0.1:7003", "every node's `addresses`, in the same order for all")
	wait := flags.Duration("wait", 10*time.Second, "how long put and get keep trying")
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	cmd := command{peers: strings.Split(*peers, ","), wait: *wait, stdout: stdout, logger: logger}
	err := sched.Run(ctx, func(t *sched.Task) error { return cmd.run(t, flags.Args()) })
	if err == nil || flags.Arg(0) == "serve" && errors.Is(err, context.Canceled) {
		return 0
	}
	if logger.Print(err); errors.Is(err, errUsage) {
		return 2
	}
	return 1
}

type command struct {
	peers  []string
	wait   time.Duration
	stdout io.Writer
	logger *log.Logger
}

func (c command) run(t *sched.Task, args []string) error {
	for i, peer := range c.peers {
		if _, _, err := net.SplitHostPort(peer); err != nil || slices.Index(c.peers, peer) < i {
			return fmt.Errorf("the peer %q is not a host:port of its own; %w", peer, errUsage)
		}
	}
	switch {
	case len(args) == 3 && args[0] == "serve":
		return c.serve(t, args[1], args[2])
	case !utf8.ValidString(strings.Join(args, " ")):
		return errors.New("keys and values must be UTF-8")
	case len(args) == 3 && args[0] == "put":
		return c.keepTrying(t, func(t *sched.Task, client *client, _ int) error { return client.put(t, args[1], args[2]) })
	case len(args) == 2 && args[0] == "get":
		return c.keepTrying(t, func(t *sched.Task, client *client, try int) error {
			value, err := client.get(t, try%len(c.peers), args[1])
			if err == nil {
				_, err = fmt.Fprintln(c.stdout, value)
			}
			return err
		})
	}
	return fmt.Errorf("%q is not a command; %w", args, errUsage)
}

func (c command) serve(t *sched.Task, place, dir string) error {
	id, err := strconv.ParseUint(place, 10, 64)
	if err != nil || id < 1 || id > uint64(len(c.peers)) || dir == "" {
		return fmt.Errorf("serve needs an ID from 1 to %d and a folder; %w", len(c.peers), errUsage)
	}
	m, err := simnet.Real(t, dir)
	if err != nil {
		return err
	}
	c.logger.Printf("n%d starts on %s, with raft %s", id, c.peers[id-1], raftVersion)
	return serve(t, m, config{id: id, peers: c.peers, logf: c.logger.Printf})
}

func (c command) keepTrying(t *sched.Task, do func(t *sched.Task, client *client, try int) error) error {
	m, err := simnet.Real(t, "")
	if err != nil {
		return err
	}
	client := newClient(m, c.peers, 2*time.Second)
	for try, until := 0, t.Now().Add(c.wait); ; try++ {
		err := do(t, client, try)
		if err == nil || errors.Is(err, errUnknown) || errors.Is(err, errTooLarge) || t.Now().After(until) {
			return err
		}
		if err := t.Sleep(tick); err != nil {
			return err
		}
	}
}
