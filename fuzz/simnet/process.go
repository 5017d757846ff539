package simnet

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/baton/baton/internal/mix"
	"github.com/baton/baton/sched"
)

var errExited = errors.New("simnet: the machine's program has ended")

// cancelInterval is how long a crashed program's cleanups may wait before they are canceled too.
const cancelInterval = time.Millisecond

// A process is one run of a host's program, and is that run's [Machine]. A process ends permanently
// when it exits or crashes. From then on, nothing that was opened through it has any effect.
type process struct {
	host   *Host
	job    *sched.Job  // nil until the program first suspends or ends
	task   *sched.Task // the host's task; the world's task until run begins
	random *rand.Rand
	endErr error // nil while the process runs, then errExited or ErrCrashed

	resume   func()      // non-nil during a pause
	pausedBy *timedFault // nil unless Chaos is responsible for the pause

	returnedScope      *sched.Task // the program's scope, once the program's function has returned
	failureBeforeCrash error

	resources resources
	listeners map[int]*listener // by local port
	sockets   map[int]*socket   // by local port
	dialed    map[int]*conn     // by local port
}

// newProcess returns a process for the host's current boot. Its random numbers depend only on the
// world's seed, the host's name and the number of boots.
func newProcess(h *Host) *process {
	id := hashNames(h.name)
	return &process{
		host:      h,
		task:      h.world.task,
		random:    rand.New(rand.NewPCG(mix.Two(h.world.seed, id), mix.Two(id, h.boots))),
		listeners: map[int]*listener{},
		sockets:   map[int]*socket{},
		dialed:    map[int]*conn{},
	}
}

func (p *process) WallClock() time.Time { return p.host.world.loop.Now().Add(p.host.clockError()) }
func (p *process) Rand() *rand.Rand     { return p.random }

func (p *process) ended() bool   { return p.endErr != nil }
func (p *process) crashed() bool { return errors.Is(p.endErr, ErrCrashed) }

// run is the body of the host's task.
func (p *process) run(t *sched.Task) error {
	p.task = t
	if p.host.boots > 1 {
		p.host.logEvent("restarts")
	}
	defer p.exit()
	err := t.Scope(func(t *sched.Task) error {
		defer func() { p.returnedScope = t }()
		return p.host.program(t, p)
	}, sched.Name("main"))
	if p.crashed() {
		// Any later error comes from code that a real crash would not have let run.
		return p.failureBeforeCrash
	}
	return err
}

// checkpoint begins every call on the machine. Unlike Task.Checkpoint, it also fails if the process
// has ended.
func (p *process) checkpoint(t *sched.Task, op string, object *sched.Object) error {
	if t.Loop() != p.host.world.loop {
		panic(fmt.Sprintf("simnet: %s with a task of another loop: a world belongs to the loop that made it", op))
	}
	if err := t.Checkpoint(op, object); err != nil {
		return err
	}
	if p.crashed() {
		// A cleanup that retries until it is canceled would keep virtual time from advancing, so
		// the timer in cancelUntilCompleted would never fire.
		cancelTree(p.task)
	}
	return p.endErr
}

// exit ends the process and closes what it left open, as an operating system does. It closes first,
// so that the peers are notified.
func (p *process) exit() {
	if p.ended() {
		return
	}
	p.resources.closeAll()
	p.endErr = errExited
	p.host.unpause()
}

// crash ends the process and cancels its tasks. It ends the process before it closes what is open,
// so that the peers are not notified.
func (p *process) crash() {
	if p.ended() {
		return
	}
	p.failureBeforeCrash = p.certainFailures(p.task)
	p.endErr = ErrCrashed
	p.cancelUntilCompleted()
	p.resources.closeAll()
	p.host.unpause()
}

// certainFailures returns the failures in t's subtree that would have failed the host even without
// a crash. These are panics, calls of Goexit, and the errors of a program whose function has
// returned. The program might still have handled any other error.
func (p *process) certainFailures(t *sched.Task) error {
	failures := t.Failures()
	if t != p.returnedScope {
		failures = slices.DeleteFunc(failures, isOrdinaryError)
	}
	for child := range t.Children() {
		failures = append(failures, p.certainFailures(child))
	}
	return errors.Join(failures...)
}

// isOrdinaryError reports whether err comes from neither a panic nor a call of Goexit.
func isOrdinaryError(err error) bool {
	_, panicked := errors.AsType[*sched.PanicError](err)
	return !panicked && !errors.Is(err, sched.ErrGoexit)
}

// cancelUntilCompleted cancels the process's tasks repeatedly until they have all completed. Once
// is not enough, because each cleanup starts in a new shielded scope.
func (p *process) cancelUntilCompleted() {
	if p.job != nil && p.job.Status() == sched.Completed {
		return
	}
	cancelTree(p.task)
	p.host.world.loop.AfterFunc(cancelInterval, p.cancelUntilCompleted)
}

// cancelTree cancels t and all its descendants, including shielded ones.
func cancelTree(t *sched.Task) {
	t.Cancel(ErrCrashed)
	for child := range t.Children() {
		cancelTree(child)
	}
}
