package driver

import (
	"unsafe"

	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/list"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// A routine is an adopted goroutine and the task that stands for it. The goroutine runs only while
// the task is running, inside hooks.Resume.
type routine struct {
	shared  *gohooks.Goroutine
	process *Process
	task    *sched.Task
	link    list.Node[*routine] // in process.routines

	state  state
	wakeUp sched.WaitList[struct{}] // where the task waits while the goroutine is blocked
	wakeAt int64                    // when it wakes, if it is asleep

	// announced is the first object of the task's latest checkpoint. The goroutine may go on to block
	// on another object, in an operation that is no scheduling point.
	announced unsafe.Pointer
	objects   []*sched.Object // a buffer for the objects of a checkpoint
}

// A state says whether a goroutine can run, and if not, why.
type state uint8

const (
	active state = iota
	asleep
	blocked
	blockedOnLock
	ended
)

// routineOf returns nil for a goroutine that has no task yet.
func routineOf(shared *gohooks.Goroutine) *routine { return (*routine)(shared.Owner) }

// setState keeps the counts of the states up to date.
func (r *routine) setState(next state) {
	r.count(-1)
	r.state = next
	r.count(1)
}

// count adds delta to the count of the routines in r's state, if there is one.
func (r *routine) count(delta int) {
	switch r.state {
	case active:
		r.process.active += delta
	case blockedOnLock:
		r.process.group.lockWaiters += delta
	}
}

// run is the body of the task.
func (r *routine) run(t *sched.Task) error {
	p := r.process
	r.task = t
	hooks.Represent(r.shared)
	endedAlone := false
	defer func() {
		hooks.Represent(nil)
		// A failure or a cancellation ends all the goroutines at once, as it would a real process.
		// This is deferred because a run that has failed may make the task exit at a checkpoint.
		if !endedAlone {
			p.stop()
		}
	}()
	if p.group.run != nil {
		p.group.run.NarrateGoroutine(t)
	}

	// A task starts at once, inside Go, where a search can choose only between it and its starter.
	err := t.Yield()
	for err == nil && r.state != ended {
		err = r.step()
	}
	if err != nil || p.shared.Stopped {
		return err
	}
	if r != p.main {
		endedAlone = true
		return nil
	}
	p.mainEnded = true
	if p.config.AfterMain != nil {
		return p.config.AfterMain(p)
	}
	return nil
}

// kill ends the goroutine where it is, and returns the locks that it held.
func (r *routine) kill() []gohooks.Lock {
	r.setState(ended)
	r.link.Remove()
	if run := r.process.group.run; run != nil && r.task != nil {
		run.OmitFromStory(r.task)
	}
	return hooks.Kill(r.shared)
}

// step runs the goroutine until it stops, and then does what the stop asks for.
func (r *routine) step() error {
	// A wait that has been granted succeeds even in a task that has since been canceled.
	if r.task.Err() != nil {
		return r.task.Yield() // This returns the cancellation in the form that sched gives it.
	}
	p, g := r.process, r.process.group
	if p.spinsForTimer(g.syncClock()) {
		return r.unsupported("it waits for time to pass without blocking", stacks.Here())
	}
	if err := r.checkOutsiders(); err != nil {
		return err
	}

	g.orderBeforeGoroutine()
	hooks.Resume(r.shared)

	r.noteStop()
	r.checkRaces()
	if err := r.checkOutsiders(); err != nil {
		return err
	}
	g.poll()
	g.updateHolders()
	p.idle.stepsLeft--
	p.endIdleWaits()
	return r.serveStop()
}

// noteStop records the state in which the goroutine has stopped. That must precede a poll, which may
// find that it has already been woken again.
func (r *routine) noteStop() {
	switch g := r.shared; g.Stop {
	case gohooks.StopBlocked:
		if isLockOp(g.Op) {
			r.setState(blockedOnLock)
		} else {
			r.setState(blocked)
		}
	case gohooks.StopSleep:
		if g.Number > 0 {
			r.wakeAt = later(r.process.group.shared.Now, g.Number)
			r.setState(asleep)
		}
	case gohooks.StopExit:
		r.setState(ended)
		r.link.Remove()
	}
}
