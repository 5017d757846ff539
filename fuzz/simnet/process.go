package simnet

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/baton/baton/internal/choices"
	"github.com/baton/baton/sched"
)

var errExited = errors.New("simnet: the machine's program has ended")

// reapEvery is how long a crashed program's cleanups may wait before they are canceled too.
const reapEvery = time.Millisecond

// A process is one run of a host's program, and its [Machine]. Once it is gone it
// stays so, and nothing that was opened through it has any effect.
type process struct {
	host   *Host
	job    *sched.Job
	task   *sched.Task
	random *rand.Rand
	gone   error // nil, ErrCrashed or errExited

	resume   func()
	pausedBy *blow       // nil if the test did it
	returned *sched.Task // the program's scope, once its function has returned
	failure  error       // from before a crash

	open      resources
	listeners map[int]*listener
	sockets   map[int]*socket
	dialled   map[int]*conn
}

func (h *Host) boot() {
	w, id := h.world, h.world.newDie(h.name).id
	h.boots++
	p := &process{
		host: h, task: w.task, random: rand.New(rand.NewPCG(choices.Mix(w.seed, id), choices.Mix(id, h.boots))),
		listeners: map[int]*listener{}, sockets: map[int]*socket{}, dialled: map[int]*conn{},
	}
	h.process, h.down = p, false
	defer h.callOffRestart(h.standIn)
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
	err := t.Scope(func(t *sched.Task) error {
		defer func() { p.returned = t }()
		return p.host.program(t, p)
	}, sched.Name("main"))
	if p.crashed() {
		return p.failure // the rest comes from code that would never have run
	}
	return err
}

// failureSoFar returns what has gone wrong beyond doubt. An error that is still inside the
// program may be one that it would have handled, so of those it takes only panics.
func (p *process) failureSoFar(t *sched.Task) error {
	failures := slices.DeleteFunc(t.Failures(), func(err error) bool {
		_, panicked := errors.AsType[*sched.PanicError](err)
		return t != p.returned && !panicked && !errors.Is(err, sched.ErrGoexit)
	})
	for child := range t.Children() {
		failures = append(failures, p.failureSoFar(child))
	}
	return errors.Join(failures...)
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
		p.gone, p.failure = ErrCrashed, p.failureSoFar(p.task)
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
	if p.crashed() {
		cancelAll(p.task) // or a cleanup that tries until it is canceled would keep time from moving
	}
	return p.gone
}

func (p *process) WallClock() time.Time {
	return p.host.world.loop.Now().Add(p.host.offset + p.host.jump)
}
func (p *process) Rand() *rand.Rand { return p.random }
