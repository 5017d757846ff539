package simnet

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/baton/baton/internal/chance"
	"github.com/baton/baton/sched"
)

var errExited = errors.New("simnet: the machine's program has ended")

// reapEvery is how long a crashed program's cleanups may wait before they are cancelled too.
const reapEvery = time.Millisecond

// A process is one run of a host's program, and its [Machine]. Once it is gone it
// stays so, and nothing that was opened through it has any effect.
type process struct {
	host   *Host
	job    *sched.Job
	task   *sched.Task
	random *rand.Rand
	gone   error // nil, ErrCrashed or errExited
	resume func()

	open      resources
	listeners map[int]*listener
	sockets   map[int]*socket
}

func (h *Host) boot() {
	w, id := h.world, h.world.newDie(h.name).id
	h.boots++
	p := &process{
		host: h, task: w.task, random: rand.New(rand.NewPCG(chance.Mix(w.seed, id), chance.Mix(id, h.boots))),
		listeners: map[int]*listener{}, sockets: map[int]*socket{},
	}
	h.process, h.down = p, false
	h.takeIn()
	if p.job = w.task.Go(p.run, h.opts...); p.job.Status() == sched.Completed {
		p.exit() // it may have been refused
	}
}

func (p *process) run(t *sched.Task) error {
	if p.task = t; p.host.boots > 1 {
		p.host.note("restarts")
	}
	defer p.exit()
	failedFirst := false
	err := t.Scope(func(t *sched.Task) (err error) {
		returned := false
		defer func() { failedFirst = !p.crashed() && (!returned || err != nil && t.Err() == nil) }()
		err, returned = p.host.program(t, p), true
		return err
	}, sched.Name("main"))
	if p.crashed() && !failedFirst {
		return nil // it comes from code that would never have run
	}
	return err
}

func (p *process) crashed() bool { return errors.Is(p.gone, ErrCrashed) }

// exit closes what is open, as an operating system does.
func (p *process) exit() {
	if p.gone == nil {
		p.closeAll()
		p.gone = errExited
		p.host.unpause()
	}
}

func (p *process) crash() {
	if p.gone == nil {
		p.gone = ErrCrashed
		p.reap()
		p.closeAll()
		p.host.unpause()
	}
}

func (p *process) closeAll() {
	for _, c := range p.open.all() {
		_ = c.Close() // one may have closed another
	}
}

// reap goes on until the task has ended, since each cleanup starts in a new shield.
func (p *process) reap() {
	if p.job == nil || p.job.Status() != sched.Completed {
		cancelAll(p.task)
		p.host.world.loop.AfterFunc(reapEvery, p.reap)
	}
}

func cancelAll(t *sched.Task) {
	t.Cancel(ErrCrashed)
	for child := range t.Children() {
		cancelAll(child)
	}
}

// begin is the checkpoint of each call on the machine.
func (p *process) begin(t *sched.Task, op string, object *sched.Object) error {
	if t.Loop() != p.host.world.loop {
		panic(fmt.Sprintf("simnet: %s with a task of another loop: a world belongs to the loop that made it", op))
	}
	if err := t.Checkpoint(op, object); err != nil {
		return err
	}
	return p.gone
}

func (p *process) WallClock() time.Time { return p.host.world.loop.Now().Add(p.host.offset) }
func (p *process) Rand() *rand.Rand     { return p.random }
