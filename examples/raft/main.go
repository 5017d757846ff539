// Raft is a replicated key-value store on etcd's Raft library. The same code runs here on real
// sockets and files, and in its tests in a simulated world.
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

  serve ID DIR    run the node at that position in the peers, from 1, with its log in DIR
  put KEY VALUE
  get KEY         a key that was never put has the empty value
`

var errUsage = errors.New("run raft -h for the commands")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

// run runs the program with the given arguments, and returns its exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	flags := flag.NewFlagSet("raft", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Usage = func() {
		_, _ = fmt.Fprint(stderr, usage+"\n")
		flags.PrintDefaults()
	}
	peers := flags.String("peers", "127.0.0.1:7001,127.0.0.1:7002,127.0.0.1:7003",
		"every node's `addresses`, in the same order for all")
	wait := flags.Duration("wait", 10*time.Second, "how long put and get keep trying")
	if err := flags.Parse(args); err != nil {
		if errors.Is(err, flag.ErrHelp) {
			return 0
		}
		return 2
	}

	logger := log.New(stderr, "raft: ", 0)
	cmd := command{peers: strings.Split(*peers, ","), wait: *wait, stdout: stdout, logger: logger}
	err := sched.Run(ctx, func(t *sched.Task) error { return cmd.run(t, flags.Args()) })
	serverStopped := flags.Arg(0) == "serve" && errors.Is(err, context.Canceled)
	if err == nil || serverStopped {
		return 0
	}
	logger.Print(err)
	if errors.Is(err, errUsage) {
		return 2
	}
	return 1
}

// A command holds the flags and outputs that the subcommands share.
type command struct {
	peers  []string
	wait   time.Duration
	stdout io.Writer
	logger *log.Logger
}

func (c command) run(t *sched.Task, args []string) error {
	for i, peer := range c.peers {
		_, _, err := net.SplitHostPort(peer)
		if err != nil || slices.Contains(c.peers[:i], peer) {
			return fmt.Errorf("the peer %q is not a host:port, or is listed twice; %w", peer, errUsage)
		}
	}
	switch {
	case len(args) == 3 && args[0] == "serve":
		return c.serve(t, args[1], args[2])
	case !utf8.ValidString(strings.Join(args, " ")):
		return errors.New("keys and values must be UTF-8")
	case len(args) == 3 && args[0] == "put":
		return c.put(t, args[1], args[2])
	case len(args) == 2 && args[0] == "get":
		return c.get(t, args[1])
	}
	return fmt.Errorf("%q is not a command; %w", args, errUsage)
}

func (c command) serve(t *sched.Task, idArg, dir string) error {
	id, err := strconv.ParseUint(idArg, 10, 64)
	if err != nil || id < 1 || id > uint64(len(c.peers)) || dir == "" {
		return fmt.Errorf("serve needs an ID from 1 to %d and a directory; %w", len(c.peers), errUsage)
	}
	m, err := simnet.Real(t, dir)
	if err != nil {
		return err
	}
	c.logger.Printf("n%d starts on %s, with raft %s", id, c.peers[id-1], raftVersion)
	return serve(t, m, config{id: id, peers: c.peers, logf: c.logger.Printf})
}

func (c command) put(t *sched.Task, key, value string) error {
	return c.retry(t, func(client *client, _ int) error { return client.put(t, key, value) })
}

func (c command) get(t *sched.Task, key string) error {
	return c.retry(t, func(client *client, attempt int) error {
		value, err := client.get(t, attempt%len(c.peers), key)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintln(c.stdout, value)
		return err
	})
}

// retry calls try until it succeeds or the time given by -wait has passed. It does not repeat a
// request that is too large, or a put that may have taken effect.
func (c command) retry(t *sched.Task, try func(client *client, attempt int) error) error {
	m, err := simnet.Real(t, "")
	if err != nil {
		return err
	}
	client := newClient(m, c.peers, 2*time.Second)
	deadline := t.Now().Add(c.wait)
	for attempt := 0; ; attempt++ {
		err := try(client, attempt)
		permanent := errors.Is(err, errUnknownOutcome) || errors.Is(err, errTooLarge)
		if err == nil || permanent || t.Now().After(deadline) {
			return err
		}
		if err := t.Sleep(tick); err != nil {
			return err
		}
	}
}
