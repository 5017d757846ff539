package simnet

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/sched"
)

// A World is a set of hosts and the network between them. A world and its hosts belong to one loop,
// and are not safe for concurrent use. Only their methods that take a task are checkpoints.
type World struct {
	task      *sched.Task // the parent of the hosts' tasks
	loop      *sched.Loop
	source    choices.Source
	link      Link  // Config.Link, with defaults filled in
	drive     Drive // Config.Drive, with defaults filled in
	startTime time.Time
	seed      uint64 // the source of all latencies and of the hosts' random numbers

	hosts       []*Host
	hostsByName map[string]*Host
	addresses   map[string]address // the cache of parseAddress

	freeDatagrams freeList[datagram]
	freeSegments  freeList[segment]
}

// New returns an empty world, whose hosts will be children of t. In a scenario of package fuzz,
// the world's faults are choices of that run. Elsewhere they are derived from config.Seed, and the
// loop should be created with [sched.WithVirtualTime].
func New(t *sched.Task, config Config) (*World, error) {
	link := config.Link.withDefaults(defaultLink)
	drive := config.Drive.withDefaults(defaultDrive)
	if err := errors.Join(link.validate(), drive.validate()); err != nil {
		return nil, err
	}
	w := &World{
		task:        t,
		loop:        t.Loop(),
		source:      choiceSource(t, config.Seed),
		link:        link,
		drive:       drive,
		startTime:   t.Now(),
		hostsByName: map[string]*Host{},
		addresses:   map[string]address{},
	}
	w.drawSeed()
	return w, nil
}

func (w *World) drawSeed() {
	const numSeeds = 1 << 21 // A seed takes at most three bytes of a token.
	stream := w.newChoiceStream("seed")
	w.seed = stream.draw("World", numSeeds, func(random *rand.Rand) uint64 { return random.Uint64N(numSeeds) })
	if w.seed != 0 {
		w.explainDraw("latencies and the hosts' random numbers have the seed %d", w.seed)
	}
}

// A Program is what a host runs. It is called again, with a new machine, each time the host
// restarts. It should therefore keep its state on the disk or in local variables, since any other
// memory would survive a crash. When the program ends, whatever it left open is closed.
type Program func(t *sched.Task, m Machine) error

// Start adds a host and starts program on it, in a scope of a task that has the host's name and the
// given options. Give a server [sched.Daemon], or the world's task waits for it forever. If program
// fails, the host's task fails like any other child. The program's children belong to the scope, so
// [sched.Supervise] and [sched.Collect] have no effect here. A task that the program detaches no
// longer belongs to the host.
//
// Start panics if the name is taken, or is not made of letters, digits, '-', '_' and '.'.
func (w *World) Start(name string, program Program, opts ...sched.Option) *Host {
	switch {
	case program == nil:
		panic("simnet: Start with a nil program")
	case !isHostName(name):
		panic(fmt.Sprintf("simnet: Start(%q): a host's name has only letters, digits, '-', '_' and '.', "+
			"and is not a local address", name))
	case w.hostsByName[name] != nil:
		panic(fmt.Sprintf("simnet: Start(%q): the world already has that host; "+
			"to run its program again, use Restart", name))
	}
	h := &Host{
		world:   w,
		name:    name,
		index:   len(w.hosts),
		program: program,
		opts:    append([]sched.Option{sched.Name(name), sched.Label(choices.HostLabel, name)}, opts...),
	}
	h.disk = newStorage(h)
	w.hosts = append(w.hosts, h)
	w.hostsByName[name] = h
	h.boot()
	return h
}

// elapsed returns the time since the world was created.
func (w *World) elapsed() time.Duration { return w.loop.Now().Sub(w.startTime) }
