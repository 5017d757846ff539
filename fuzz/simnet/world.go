package simnet

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/sched"
)

// A World is a set of hosts and the network between them. It belongs to its loop, and
// so do its hosts. None of their methods is a checkpoint, unless it takes a task.
type World struct {
	task   *sched.Task
	loop   *sched.Loop
	source choices.Source
	link   Link
	drive  Drive
	began  time.Time
	seed   uint64 // of the latencies and the hosts' generators

	hosts  []*Host
	byName map[string]*Host
	parsed map[string]address

	datagrams flights[datagram]
	segments  flights[segment]
}

// New returns an empty world, whose hosts will be children of t. In a scenario of
// package fuzz, its faults are choices of that run. Elsewhere they follow from
// config.Seed; give the loop [sched.WithVirtualTime].
func New(t *sched.Task, config Config) (*World, error) {
	link, linkErr := config.Link.over(defaultLink)
	drive, driveErr := config.Drive.over(defaultDrive)
	if err := errors.Join(linkErr, driveErr); err != nil {
		return nil, err
	}
	w := &World{
		task: t, loop: t.Loop(), link: link, drive: drive, began: t.Now(),
		byName: map[string]*Host{}, parsed: map[string]address{},
	}
	if w.source, _ = t.Value(choices.Key{}).(choices.Source); w.source == nil {
		w.source = seeded{rand.New(rand.NewPCG(choices.Mix(config.Seed, 0), 0)), t}
	}
	const seeds = 1 << 21 // three bytes of a token
	seeding := w.newDie("seed")
	if w.seed = seeding.draw("World", seeds, func(random *rand.Rand) uint64 { return random.Uint64N(seeds) }); w.seed != 0 {
		w.explain("latencies and the hosts' random numbers have the seed %d", w.seed)
	}
	return w, nil
}

// A Program is what a host runs. It is called again, with a new machine, each time the
// host restarts, so what it keeps anywhere but on the disk should be its own variables.
// When it has ended, whatever it left open is closed.
type Program func(t *sched.Task, m Machine) error

// Start adds a host and starts program on it, in a scope of a task that has the host's
// name and the given options. Give a server [sched.Daemon], or the world's task waits for
// it forever. If program fails, so does that task, like any other child. The program's
// children are the scope's, so [sched.Supervise] and [sched.Collect] do nothing here, and a
// task that it detaches is no longer the host's.
//
// It panics if the name is taken, or is not made of letters, digits, '-', '_' and '.'.
func (w *World) Start(name string, program Program, opts ...sched.Option) *Host {
	switch {
	case program == nil:
		panic("simnet: Start with a nil program")
	case !isHostName(name):
		panic(fmt.Sprintf("simnet: Start(%q): a host's name has only letters, digits, '-', '_' and '.', and is not a local address", name))
	case w.byName[name] != nil:
		panic(fmt.Sprintf("simnet: Start(%q): the world already has that host; to run its program again, use Restart", name))
	}
	h := &Host{world: w, name: name, index: len(w.hosts), program: program}
	h.opts = append([]sched.Option{sched.Name(name), sched.Label(choices.HostLabel, name)}, opts...)
	h.disk = newStorage(h)
	w.hosts, w.byName[name] = append(w.hosts, h), h
	h.boot()
	return h
}

func (w *World) elapsed() time.Duration { return w.loop.Now().Sub(w.began) }

// explain says what the latest draw stands for.
func (w *World) explain(format string, args ...any) { w.source.Explain(fmt.Sprintf(format, args...)) }

// note tells of something that is no host's doing.
func (w *World) note(format string, args ...any) {
	w.source.Note(w.task, fmt.Sprintf(format, args...), false)
}

// struck tells of a fault that befalls has given. One that is certain was not drawn.
func (w *World) struck(rate float64, format string, args ...any) {
	if rate < 1 {
		w.explain(format, args...)
	} else if w.source.WantsDetails() {
		w.source.Note(w.task, fmt.Sprintf(format, args...), true)
	}
}
