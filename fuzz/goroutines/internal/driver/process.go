package driver

import (
	"unsafe"

	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/list"
	"github.com/baton/baton/sched"
)

// A Process is one call of [Run]: a first goroutine, with the goroutines and timers that descend from
// it. All their tasks are children of one scope. The first goroutine's task is the only one that is
// not a daemon, so the scope ends with it.
type Process struct {
	shared *gohooks.Process
	group  *group
	config Config
	scope  *sched.Task

	main      *routine
	mainEnded bool
	routines  list.List[*routine] // those whose goroutines have not ended, oldest first
	timers    list.List[*timer]   // those that are set on the loop
	active    int                 // the routines that are neither blocked nor asleep

	idle  idleWaits
	spin  spinCount
	races int // how many races the detector had reported at the last look
}

func newProcess(g *group, config Config) *Process {
	p := &Process{shared: hooks.NewProcess(g.shared), group: g, config: config, races: raceCount()}
	p.shared.Owner = unsafe.Pointer(p)
	p.shared.Alone = config.Alone
	p.shared.RecordStacks = g.isNarrated()
	return p
}

func processOf(shared *gohooks.Process) *Process { return (*Process)(shared.Owner) }

func (p *Process) start(scope *sched.Task, main func()) {
	p.scope = scope
	// The scope's ID gives a restarted process other random numbers than it had before.
	p.adopt(hooks.Start(p.shared, scope.ID(), main), sched.Entry(p.config.Entry))
}

// adopt gives a new goroutine its task.
func (p *Process) adopt(g *gohooks.Goroutine, opts ...sched.Option) {
	r := &routine{shared: g, process: p}
	g.Owner = unsafe.Pointer(r)
	if p.main == nil {
		p.main = r
	}
	r.link.Value = r
	p.routines.PushBack(&r.link)
	p.active++
	p.scope.Go(r.run, opts...)
}

// stop ends every goroutine that is left, and every timer. It may be called again.
func (p *Process) stop() {
	if p.shared.Stopped {
		return
	}
	p.shared.Stopped = true
	g := p.group
	g.poll()
	for t := range p.timers.All {
		t.cancel()
	}
	var held []gohooks.Lock
	for r := range p.routines.All {
		held = append(held, r.kill()...)
		g.poll() // Its place in the queue for a lock may have gone to another goroutine.
	}
	hooks.KillPulls(p.shared)

	g.orderAfterGoroutines()
	for _, lock := range held {
		release(lock)
	}
	g.poll()
}

// Left returns the tasks of the goroutines that have not ended, oldest first.
func (p *Process) Left() []*sched.Task {
	var tasks []*sched.Task
	for r := range p.routines.All {
		tasks = append(tasks, r.task)
	}
	return tasks
}
