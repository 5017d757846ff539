package driver

import (
	"sync"
	"unsafe"

	"github.com/baton/baton/fuzz/internal/runner"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/sched"
)

// A group is the processes that are running on one loop. It belongs to that loop.
type group struct {
	shared    *gohooks.Group
	loop      *sched.Loop
	run       *runner.Run // nil outside a scenario
	processes int

	// objects holds what the goroutines have touched, by address. That keeps each of them alive, so
	// that no address is used for two objects, whenever the collector runs.
	objects     map[unsafe.Pointer]*object
	lockWaiters int // the goroutines that are blocked on a lock

	polling      bool
	pollIsPosted bool
	taskHasRun   bool // since a goroutine was last resumed; see races.go
}

var (
	groupsMu sync.Mutex
	groups   = map[*sched.Loop]*group{} // guarded by groupsMu
)

// joinGroup returns the group of t's loop, which the caller must leave.
func joinGroup(t *sched.Task) *group {
	groupsMu.Lock()
	defer groupsMu.Unlock()
	g := groups[t.Loop()]
	if g == nil {
		g = &group{shared: hooks.NewGroup(), loop: t.Loop(), run: runner.Of(t), objects: map[unsafe.Pointer]*object{}}
		groups[g.loop] = g
		if g.run != nil {
			g.run.SetObserver(g.observe)
		}
	}
	g.processes++
	return g
}

func (g *group) leave() {
	groupsMu.Lock()
	defer groupsMu.Unlock()
	g.processes--
	if g.processes > 0 {
		return
	}
	delete(groups, g.loop)
	if g.run != nil {
		g.run.SetObserver(nil)
	}
}

// observe follows what the scenario's own tasks do. One of them may wake a goroutine, by closing a
// channel or canceling a context, and the runtime cannot tell the loop at that moment.
func (g *group) observe(_ sched.EventKind, task *sched.Task) {
	g.orderWithTasks(task)
	if !g.pollIsPosted && !g.polling && hooks.HasNews(g.shared) {
		g.pollIsPosted = true
		_ = g.loop.Post(func() { // A loop that refuses is closing, and has nothing left to wake.
			g.pollIsPosted = false
			g.poll()
		})
	}
}

// poll acts on the goroutines that have been started or woken, and the timers that have changed.
func (g *group) poll() {
	g.polling = true
	for ready := hooks.NextReady(g.shared); ready != nil; ready = hooks.NextReady(g.shared) {
		if r := routineOf(ready); r != nil {
			r.wake()
		} else {
			processOf(ready.Process).adopt(ready, sched.Entry(ready.Entry), sched.Daemon())
		}
	}
	for changed := hooks.NextTimer(g.shared); changed != nil; changed = hooks.NextTimer(g.shared) {
		processOf(changed.Process).reschedule(changed)
	}
	g.polling = false
}

// syncClock shows the goroutines the loop's time, and returns it in Unix nanoseconds.
func (g *group) syncClock() int64 {
	g.shared.Now = g.loop.Now().UnixNano()
	return g.shared.Now
}

func (g *group) isNarrated() bool { return g.run != nil && g.run.HasNarration() }
